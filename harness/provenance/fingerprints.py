"""A few numbers that show how a method behaves. They are the same in every study, whatever its seed, n and levels.

Results store them, so that two versions of a method are told apart even where no cell of theirs can be compared.
Changing the paths or the numbers here would part all stored results from new ones.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from sigmalab.conf.common.component import Component
from sigmalab.estimators import Estimator
from sigmalab.estimators.result import UndefinedError
from sigmalab.harness.compute.blocks import Block
from sigmalab.harness.compute.records import Records, packed, unpacked
from sigmalab.harness.errors import RunError
from sigmalab.harness.provenance.agreement import close, same_records
from sigmalab.harness.study.streams import sample_path
from sigmalab.harness.study.study import Cell, Key
from sigmalab.processes import MM1, VAR1, Process

#: Tables of numbers, by what they were taken on. A method has none for a trial that it gives no answer to.
Fingerprint = dict[str, list[list[float]]]

_PATH, _SCALARS, _VECTORS = "path", "scalars", "vectors"
#: The queue is correlated and skewed, and it regenerates, so nearly every estimator has an answer for it.
_TRIAL_PROCESSES: dict[str, Process] = {_SCALARS: MM1(rho=0.7), _VECTORS: VAR1(dimension=2, phi=0.5)}
#: An estimator gets the first of these run lengths that is enough for it.
_LENGTHS = (400, 4_000, 40_000)
#: So few replications cost next to nothing, and this level is the one that every method has an interval at.
_REPS, _LEVEL, _SEED = 3, 0.95, 0
#: A path is summed up by its first few cosine coefficients, each of which depends on all its values and their order.
_COEFFICIENTS = 4


@dataclass(frozen=True)
class FingerprintTask:
    processes: list[Process]
    estimators: list[Estimator]

    @property
    def methods(self) -> list[Component]:
        return [*self.processes, *self.estimators]

    def __call__(self) -> dict[str, dict[str, Fingerprint]]:
        """Return the fingerprints by role, and by each method's own label."""
        trials = sorted({_VECTORS if process.observation_shape else _SCALARS for process in self.processes})
        # What a method says about paths that are not the study's would only puzzle its user.
        with warnings.catch_warnings(action="ignore"):
            return {
                "process": {process.label: _of_process(process) for process in self.processes},
                "estimator": {estimator.label: _of_estimator(estimator, trials) for estimator in self.estimators},
            }


def _of_process(process: Process) -> Fingerprint:
    n = _LENGTHS[0]
    try:
        path = sample_path(process, n, seed=_SEED, rep=0).ravel()
    except Exception:  # a plug-in need not work at every n
        return {}
    cosines = np.cos(np.outer(np.arange(_COEFFICIENTS), np.linspace(0, np.pi, path.size)))
    return {_PATH: [[float(np.abs(path).mean()), *(cosines @ path / path.size).tolist()]]}


def _of_estimator(estimator: Estimator, trials: list[str]) -> Fingerprint:
    fingerprint = {}
    for trial in trials:
        cell = _shortest_cell(_TRIAL_PROCESSES[trial], estimator)
        if cell is None:
            continue
        # One block for each replication, since a slow block hands in fewer than it was given.
        blocks = [Block([cell], cell.levels, _SEED, rep, rep + 1) for rep in range(_REPS)]
        try:
            fingerprint[trial] = packed(np.hstack([block().cells[cell.key].table for block in blocks])).tolist()
        except RunError:  # it may need a file that it has only for the study's own n
            continue
    return fingerprint


def _shortest_cell(process: Process, estimator: Estimator) -> Cell | None:
    for n in _LENGTHS:
        try:
            resolved = estimator.for_process(process, n)
            resolved.require_level(n, _LEVEL)
        except UndefinedError:
            continue
        return Cell((0, 0, 0), process, resolved, n, Key(process.label, estimator.label, n), (_LEVEL,), "")
    return None


def differ(one: Fingerprint, other: Fingerprint) -> bool:
    """Return whether two fingerprints differ by more than rounding, in some trial that both have."""
    for trial in () if one == other else one.keys() & other.keys():
        first, second = np.array(one[trial]), np.array(other[trial])
        if trial == _PATH:
            same = close(first, second, scale=np.abs(first).max())
        else:
            same = same_records(Records(unpacked(first, levels=1)), Records(unpacked(second, levels=1)))
        if not same.all():
            return True
    return False
