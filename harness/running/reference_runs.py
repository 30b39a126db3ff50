"""Estimate the truths that a study's processes lack, unless an earlier run has stored them."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from sigmalab.harness.compute.reference import (
    Layout,
    ReferenceQuantile,
    ReferenceRuns,
    ReferenceTask,
    estimate_reference,
    quantiles_lacking,
)
from sigmalab.harness.provenance.identity import Identity
from sigmalab.harness.running.pool import Pool
from sigmalab.harness.running.progress import progress
from sigmalab.harness.study.study import Study
from sigmalab.processes import Process

#: What is stored, by each process's own label: the estimate, and all that it was made from.
StoredReferences = dict[str, dict[str, Any]]
#: Fewer observations than this are drawn in less time than workers take to start.
_FEW = 2_000_000


def _lacking_truth(study: Study) -> Iterator[tuple[Process, list[float]]]:
    """Yield each process that a reference run serves, with the quantiles it lacks. Warn of those that it cannot."""
    for process in study.processes.values():
        lacks_a_moment = np.isnan(np.sum(process.mean) + np.sum(process.sigma2))
        if not process.observation_shape:
            quantiles = {p for each in study.estimators.values() for p in quantiles_lacking(each, process)}
            if lacks_a_moment or quantiles:
                yield process, sorted(quantiles)
        elif lacks_a_moment:
            warnings.warn(
                f"reference is for scalar output, so the truth of {process.label} stays unknown.", stacklevel=2
            )


def _estimate(process: Process, quantiles: list[float], study: Study, pool: Pool, shown: bool) -> ReferenceRuns:
    assert study.reference
    layout = Layout.of(study.reference)
    tasks = [ReferenceTask(process, study.seed, layout, run, quantiles) for run in range(layout.runs)]
    here = pool.local and pool.optional and study.reference < _FEW
    runs = []
    with progress(f"reference for {process.label}", layout.runs, shown) as advance:
        for run in pool.run(tasks, here, ordered=True):
            runs.append(run)
            advance(1)
    return estimate_reference(runs, layout.batch_size)


def references_for(
    study: Study, identity: Identity, stored: StoredReferences, pool: Pool, shown: bool
) -> StoredReferences:
    """Return an entry for each process that lacks a truth. A stored one stands if it was made from the same."""
    found, earlier = {}, estimates_in(stored)
    for process, quantiles in _lacking_truth(study) if study.reference else ():
        # A comment, or another label in the results, changes nothing that the estimate depends on.
        label, provenance = process.label, identity.methods["process"][process.label].provenance
        origin = [study.seed, study.reference, provenance.stream, provenance.definition]
        is_same = stored.get(label, {}).get("origin") == origin
        if is_same and set(quantiles) <= {each.p for each in earlier[label].quantiles}:
            found[label] = stored[label]
        else:
            found[label] = {"origin": origin, "estimate": _estimate(process, quantiles, study, pool, shown)._asdict()}
    return found


def estimates_in(stored: StoredReferences) -> dict[str, ReferenceRuns]:
    estimates = {label: ReferenceRuns(**entry["estimate"]) for label, entry in stored.items()}
    return {
        label: each._replace(quantiles=[ReferenceQuantile(*quantile) for quantile in each.quantiles])
        for label, each in estimates.items()
    }
