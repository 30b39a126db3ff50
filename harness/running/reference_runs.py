"""Estimate the truths that a study's processes lack, unless an earlier run has stored them."""

import math
import warnings
from typing import Any

import numpy as np

from sigmalab.harness.compute.reference import Layout, ReferenceRuns, ReferenceTask, estimate_reference
from sigmalab.harness.provenance.identity import Identity
from sigmalab.harness.running.pool import Pool
from sigmalab.harness.running.progress import progress
from sigmalab.harness.study.study import Study
from sigmalab.processes import Process

#: What is stored, by each process's own label: the estimate, and all that it was made from.
StoredReferences = dict[str, dict[str, Any]]
#: Fewer observations than this are drawn in less time than workers take to start.
_FEW = 2_000_000


def _lacking_truth(study: Study) -> list[Process]:
    """Return the processes that a reference run serves, and warn of those that it cannot."""
    lacking = [each for each in study.processes.values() if np.isnan(np.sum(each.mean) + np.sum(each.sigma2))]
    for process in lacking:
        if process.observation_shape:
            warnings.warn(
                f"reference is for scalar output, so the truth of {process.label} stays unknown.", stacklevel=2
            )
    return [process for process in lacking if not process.observation_shape]


def _estimate(process: Process, study: Study, pool: Pool, shown: bool) -> ReferenceRuns:
    assert study.reference
    layout = Layout.of(study.reference)
    tasks = [ReferenceTask(process, study.seed, layout, run) for run in range(layout.runs)]
    here = pool.local and pool.optional and study.reference < _FEW
    means = np.full((layout.runs, layout.batches), math.nan)
    with progress(f"reference for {process.label}", layout.runs, shown) as advance:
        for run, of_run in enumerate(pool.run(tasks, here, ordered=True)):
            means[run] = of_run
            advance(1)
    return estimate_reference(means, layout.batch_size)


def references_for(
    study: Study, identity: Identity, stored: StoredReferences, pool: Pool, shown: bool
) -> StoredReferences:
    """Return an entry for each process that lacks a truth. A stored one stands if it was made from the same."""
    found = {}
    for process in _lacking_truth(study) if study.reference else ():
        # A comment, or another label in the results, changes nothing that the estimate depends on.
        provenance = identity.methods["process"][process.label].provenance
        origin = [study.seed, study.reference, provenance.stream, provenance.definition]
        if stored.get(process.label, {}).get("origin") == origin:
            found[process.label] = stored[process.label]
        else:
            found[process.label] = {"origin": origin, "estimate": _estimate(process, study, pool, shown)._asdict()}
    return found


def estimates_in(stored: StoredReferences) -> dict[str, ReferenceRuns]:
    return {label: ReferenceRuns(**entry["estimate"]) for label, entry in stored.items()}
