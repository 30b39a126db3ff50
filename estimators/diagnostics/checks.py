"""All the warnings about one column of a user's data. `estimate` and `sigmalab analyze` both get theirs here.

docs/warnings.md names the thresholds, and says how often each is met by sound data.
"""

import enum
from collections.abc import Sequence

from sigmalab.estimators.diagnostics import assumptions, faults, run_length, transients
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Estimate
from sigmalab.estimators.result.notes import Note, Remark, prefixed, too_short

#: The most notes on all the columns of a vector.
_MOST_ON_COLUMNS = 10


class Basis(enum.Enum):
    """What a method's interval rests on, which decides what is checked."""

    #: That the values are independent.
    INDEPENDENCE = enum.auto()
    #: The spread of independent runs.
    RUNS = enum.auto()
    #: An estimate of the correlation, for which the run must be long enough.
    CORRELATION = enum.auto()
    #: The same, by a method that has applied `auto`'s test of the length itself.
    TESTED_CORRELATION = enum.auto()


def _too_short(runs: Sequence[Array]) -> list[Note]:
    """Return what `auto` says of the runs' length."""
    chains = faults.aligned(runs)
    if chains.shape[1] < run_length.FEWEST_OBSERVATIONS:
        return []
    *_, needed = run_length.assess_rows(Paths(chains))
    in_all = int(run_length.needed_by_all(needed, len(runs)).item())
    return [too_short(in_all)] if in_all else []


def of_column(
    runs: Sequence[Array], basis: Basis, estimate: Estimate, names: Sequence[str] = (), quantile: float | None = None
) -> list[Note]:
    """Return the warnings about an estimate from these runs, whose warm-up is already cut.

    `names` are the runs' labels, and `quantile` says which one was estimated, if it was not the mean.
    """
    notes = faults.of_runs(runs, names) if len(runs) > 1 else faults.of_run(runs[0]) + faults.interleaved(runs[0])
    if counter := transients.of_counter(runs):  # which would set off all the others
        return notes + counter
    notes += transients.of_start(runs, estimate.warmup)

    if basis is Basis.RUNS:
        return notes + assumptions.close_runs(runs, estimate.standard_error, quantile)
    notes += assumptions.distant_runs(runs, estimate)
    # A plug-in does not say what it rests on, but an error that is the sample's own gives that away.
    if basis is Basis.INDEPENDENCE or (basis is Basis.CORRELATION and assumptions.is_naive(estimate)):
        correlated = assumptions.correlated(runs)
        return notes + _too_short(runs) + correlated if correlated else notes
    return notes + _too_short(runs) if basis is Basis.CORRELATION else notes


def of_vector(paths: Paths, basis: Basis, errors: Array) -> list[str]:
    """Return the warnings about the columns of one replication that bear on its region."""
    if paths.chains == 1 and basis is not Basis.INDEPENDENCE:
        return []
    notes = []
    for column, error in enumerate(errors):
        runs = list(paths.draws[0, :, :, column].copy())
        found = faults.of_runs(runs) if paths.chains > 1 else []
        if basis is Basis.INDEPENDENCE:
            found += assumptions.correlated(runs, assumptions.CHANCE / paths.columns)
        elif basis is Basis.RUNS:
            found += assumptions.close_runs(runs, error)
        notes += [prefixed(f"column {column}", note) for note in found]
    return notes[:_MOST_ON_COLUMNS]


#: The kinds of note that `of_vector` gives.
OF_VECTOR = (*faults.OF_RUNS, Remark.CORRELATED, Remark.CLOSE_RUNS)
