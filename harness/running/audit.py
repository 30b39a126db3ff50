"""Before a run builds on stored work, find the methods that no longer give it.

It checks the answers, not the code, and so sees helpers, globals, data files and library upgrades alike.
"""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from sigmalab.conf.common.component import Component, is_plugin, plugins_in
from sigmalab.harness.compute import exact
from sigmalab.harness.compute.records import Failure, Outcome, Replicated, Solved, Theory, first
from sigmalab.harness.provenance.agreement import same_theory
from sigmalab.harness.provenance.identity import Identity
from sigmalab.harness.provenance.judge import Verdict, compare_code, judge
from sigmalab.harness.provenance.methods import Method
from sigmalab.harness.running.pool import Pool
from sigmalab.harness.running.probes import Differences, Picks, Prober
from sigmalab.harness.store.folder import Work
from sigmalab.harness.study.study import Cell, Key, Study


class Suspect(NamedTuple):
    """A process or an estimator, under any options."""

    role: str
    name: str

    def __str__(self) -> str:
        return f"the {self.role} {self.name}"


def _method(component: Component) -> Suspect:
    """Name a method by the plug-ins that it holds too, so that an edit to one does not touch the others."""
    held = [plugin.name for plugin in plugins_in(component) if plugin is not type(component)]
    return Suspect(component.role, " with ".join([component.name, *held]))


def _methods(cell: Cell) -> set[Suspect]:
    return {_method(cell.process), _method(cell.estimator)}


def _cells_of(methods: set[Suspect], cells: dict[Key, Cell]) -> set[Key]:
    """Return the cells whose process or estimator is among `methods`."""
    return {key for key, cell in cells.items() if _methods(cell) & methods}


def listed(methods: set[Suspect]) -> str:
    return " and ".join(map(str, sorted(methods)))


def _culprits(found: Differences, cells: dict[Key, Cell], doubted: set[Suspect]) -> set[Suspect]:
    """Return the methods behind the cells that differ."""
    by_process: dict[str, list[Cell]] = defaultdict(list)
    for key in found.checked:
        by_process[key.process].append(cells[key])
    culprits = set()
    for label in {key.process for key in found.cells}:
        own = by_process[label]
        process = own[0].process
        differing = [cell for cell in own if cell.key in found.cells]
        # Our own estimators bear witness to a plug-in's paths. With none, the sign is that every point has moved.
        witnesses = [cell.key for cell in own if not is_plugin(cell.estimator)]
        all_moved = all(cell.key in found.moved for cell in own)
        if is_plugin(process) or _method(process) in doubted:
            paths_differ = all(key in found.cells for key in witnesses) if witnesses else all_moved
        else:
            paths_differ = all_moved and len({cells[key].estimator.name for key in witnesses}) > 1
        if paths_differ:
            culprits.add(_method(process))
        if not paths_differ or not witnesses:
            culprits |= {_method(cell.estimator) for cell in differing}
    return culprits


class Audit:
    """Checks pieces of stored work, marking their stale cells, and gathers what it finds in them all."""

    def __init__(self, study: Study, identity: Identity, pool: Pool) -> None:
        self.study = study
        self.identity = identity
        self.pool = pool
        self.changed: set[Suspect] = set()
        self.unrepeatable: set[Suspect] = set()
        #: The first exception in the work that stays.
        self.failure: Failure | None = None
        #: The exact measures that theory now gives, by the labels of the process and the estimator.
        self._known_exactly: dict[tuple[str, str], set[str]] = {}

    def _cells(self, levels: tuple[float, ...]) -> dict[Key, Cell]:
        """Return the study's cells, at the levels at which some work was stored."""
        cells = (
            cell._replace(levels=tuple(level for level in cell.levels if level in levels)) for cell in self.study.cells
        )
        return {cell.key: cell for cell in cells if cell.levels}

    def _versions(self, work: Work, cells: dict[Key, Cell]) -> Iterator[tuple[Suspect, Method | None, Method]]:
        """Yield each method of these cells with its stored record, if the work has one, and its present one."""
        labelled = {(key.process, _method(cell.process)) for key, cell in cells.items()}
        labelled |= {(key.estimator, _method(cell.estimator)) for key, cell in cells.items()}
        for label, method in labelled:
            yield method, work.identity.methods[method.role].get(label), self.identity.methods[method.role][label]

    def check(self, work: Work) -> None:
        """Check a few replications of every cell, and all of those whose methods may have been edited."""
        levels = tuple(work.identity.level)
        cells, picks, theory = _survey(work, self._cells(levels))
        prober = Prober(cells, levels, self.study.seed, self.pool)
        versions = list(self._versions(work, cells))
        doubted = {
            each for each, old, new in versions if not old or judge(old, new, to_the_letter=True) is not Verdict.SAME
        }

        found = Differences()
        prober.sample(picks, found)
        changed, random = self._blame(found, prober, doubted)
        if suspects := _cells_of(doubted, cells) - _cells_of(changed | random, cells):
            found = Differences(found.checked - _cells_of(changed, cells))
            prober.everything(_replications_of(work, suspects), found)
            rarely_changed, rarely_random = self._blame(found, prober, doubted)
            changed |= rarely_changed
            random |= rarely_random
        # Where the answers cannot be compared, an edit is all that there is to go by.
        edited = {
            each
            for each, old, new in versions
            if old and compare_code(old.provenance, new.provenance) is Verdict.DIFFERENT
        }
        changed |= edited & {method for key in _cells_of(random, cells) for method in _methods(cells[key])}
        standing = {key: theory[key] for key in theory.keys() - _cells_of(changed, cells)}
        changed |= self._changed_theory(standing, cells, levels, doubted)

        work.stale = _cells_of(changed, cells)
        self.changed |= changed
        self.unrepeatable |= random - changed
        if levels == self.study.level:
            steady = prober.failures.keys() - _cells_of(changed | random, cells)
            self.failure = first(self.failure, *(prober.failures[key] for key in steady))

    def reusable(self, outcomes: Iterable[Outcome]) -> Iterator[Outcome]:
        """Yield stored work, without the exact values of any cell for which theory now gives more."""
        cells = self._cells(self.study.level)
        for outcome in outcomes:
            if isinstance(outcome, Solved):
                stored = outcome.cells.items()
                yield Solved({key: theory for key, theory in stored if self._is_whole(key, theory, cells.get(key))})
            else:
                yield outcome

    def _is_whole(self, key: Key, theory: Theory, cell: Cell | None) -> bool:
        known = _known(theory)
        if not known >= self._known_exactly.get((key.process, key.estimator), set()):
            return False
        if cell is None:
            return True
        if exact.takes_products(cell, self.study.exact_at_any_n) and not exact.has_law(theory):
            return False
        return "variance" in known or not exact.has_variance_by_traces(cell)

    def _blame(self, found: Differences, prober: Prober, doubted: set[Suspect]) -> tuple[set[Suspect], set[Suspect]]:
        """Return the methods that have changed, and those that never give the same answer twice."""
        cells = prober.cells
        again = prober.unrepeatable(found)
        plugins = {_method(method) for method in self.study.methods if is_plugin(method)}
        # On a process that differs from itself, any estimator does.
        random = {_method(cells[key].process) for key in again.cells if not is_plugin(cells[key].estimator)}
        random |= _culprits(again, cells, set()) & plugins
        steady = {key for key in found.checked if not _methods(cells[key]) & random}
        rest = Differences(steady, {key: now for key, now in found.cells.items() if key in steady}, found.moved)
        return _culprits(rest, cells, doubted), random

    def _changed_theory(
        self, theory: dict[Key, Theory], cells: dict[Key, Cell], levels: tuple[float, ...], doubted: set[Suspect]
    ) -> set[Suspect]:
        """Return the methods whose exact values differ.

        Those in doubt are solved again in full. Of others only the cheap values are, at the smallest n.
        """
        solvable = {key: cells[key] for key in sorted(theory) if exact.has_theory(cells[key])}
        smallest: dict[tuple[str, str], Key] = {}
        for key in solvable:
            smallest.setdefault((key.process, key.estimator), key)
        suspects = _cells_of(doubted, solvable)
        cheap = _solve([cells[key] for key in smallest.values()], levels, cheap=True)
        whole = _solve([cells[key] for key in suspects], levels, any_n=self.study.exact_at_any_n)
        self._known_exactly |= {pair: _known(cheap[key]) for pair, key in smallest.items()}
        changed = set()
        for key, values in (cheap | whole).items():
            if not _still_holds(cells[key], theory[key], values):
                cell = cells[key]
                changed.add(_method(cell.process if is_plugin(cell.process) else cell.estimator))
        return changed

    def warn(self) -> None:
        if self.unrepeatable:
            warnings.warn(
                f"the stored replications of {listed(self.unrepeatable)} cannot be checked, as the same input gives "
                "another answer each time, and are used as they are. Draw from a parameter `rng`, not from a global "
                "generator.",
                stacklevel=6,
            )


def _survey(work: Work, known: dict[Key, Cell]) -> tuple[dict[Key, Cell], Picks, dict[Key, Theory]]:
    """Return those of the known cells that the work holds, a few of their replications, and their exact values."""
    cells: dict[Key, Cell] = {}
    picks = Picks()
    theory: dict[Key, Theory] = {}
    for outcome in work.read():
        for key in [key for key in outcome.cells if key in known]:
            cells[key] = known[key]
            if isinstance(outcome, Solved):
                theory[key] = outcome.cells[key]
            else:
                picks.offer(known[key], outcome.start, outcome.cells[key])
    return cells, picks, theory


def _solve(cells: list[Cell], levels: tuple[float, ...], cheap: bool = False, any_n: bool = False) -> dict[Key, Theory]:
    in_order = sorted(cells, key=lambda cell: (cell.key.process, cell.n))  # so that neighbours share autocovariances
    return exact.ExactTask(in_order, levels, cheap, any_n)().cells


def _still_holds(cell: Cell, stored: Theory, now: Theory) -> bool:
    """Return whether exact values are the same. Either may be from products, and so off by their error."""
    if exact.dense_size(cell) <= exact.SMALL:
        return same_theory(stored, now)
    rough = {name: stored[name] for name in _known(stored) & _known(now) & exact.FROM_PRODUCTS}
    rest = {name: values for name, values in stored.items() if name not in exact.FROM_PRODUCTS}
    return same_theory(rest, now) and exact.agree(rough, now, 2 * exact.ACCURACY)


def _known(theory: Theory) -> set[str]:
    return {name for name, values in theory.items() if not np.isnan(values).all()}


def _replications_of(work: Work, keys: set[Key]) -> Iterator[Replicated]:
    for outcome in work.read():
        if isinstance(outcome, Replicated):
            yield Replicated(outcome.start, {key: cell for key, cell in outcome.cells.items() if key in keys})
