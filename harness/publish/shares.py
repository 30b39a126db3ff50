"""Measures that count replications, such as coverage: what chance allows them, and how sure a 0 or a 1 is."""

import bisect
import math

from sigmalab.harness.compute.measures import Kind, described
from sigmalab.harness.publish.tidy import CellRow
from sigmalab.harness.summary.cell_notes import is_in_doubt
from sigmalab.harness.summary.estimated_truth import error_from_truth

#: Coverage is marked when a binomial test puts it this far from nominal: three standard errors.
CHANCE, ERRORS = 0.0027, 3
#: The two-sided confidence of an exact bound, which is about that of two standard errors.
BOUND_LEVEL = 0.95


def is_binomial(measure: str) -> bool:
    """Say whether a measure is a share of the replications that has a nominal value."""
    return described(measure).kind is Kind.COVERAGE and measure != "coverage_conditional"


def is_share(measure: str) -> bool:
    """Say whether a measure is a share of the replications, with or without a nominal value."""
    return is_binomial(measure) or described(measure).kind is Kind.SHARE


def exact_bound(share: float, reps: int) -> float:
    """Return the far end of Clopper and Pearson's interval for a share of 0 or 1, and NaN for any other share.

    Such a share has a standard error of 0, which would pass for certainty.
    """
    if share not in (0, 1) or not reps:
        return math.nan
    lowest = ((1 - BOUND_LEVEL) / 2) ** (1 / reps)
    return lowest if share == 1 else 1 - lowest


def bound_text(share: float, reps: int, percent: bool = False) -> str:
    """Return "≥ 0.91" for 40 in 40, "≤ 0.09" for 0 in 40, and "" for any other share. It is rounded outwards."""
    bound = exact_bound(share, reps)
    if math.isnan(bound):
        return ""
    places = max(math.ceil(math.log10(reps)), 2)  # enough to show one replication
    sign, outwards = ("≥", math.floor) if share == 1 else ("≤", math.ceil)
    rounded = outwards(bound * 10**places) / 10**places
    return f"{sign} {100 * rounded:.{places - 2}f}" if percent else f"{sign} {rounded:.{places}f}"


def off_nominal(coverage: float, level: float, reps: int) -> bool:
    """Say whether a coverage differs from its level by more than chance."""
    from scipy.special import bdtr, bdtrc

    if math.isnan(coverage):
        return False
    hits = round(coverage * reps)
    return bool(2 * min(bdtr(hits, reps, level), bdtrc(hits - 1, reps, level)) < CHANCE)


def is_marked(row: CellRow, measure: str) -> bool:
    """Say whether a cell's share differs from its nominal value by more than chance, and by its whole MCSE."""
    if not is_binomial(measure) or is_in_doubt(row.get("note", "")):
        return False
    share, error, nominal = row[measure], row[f"{measure}_mcse"], described(measure).nominal(row["level"])
    if error_from_truth(share, error, row["reps"]) and abs(share - nominal) <= ERRORS * error:
        return False
    return off_nominal(share, nominal, row["reps"])


def chance_band(nominal: float, reps: int) -> tuple[float, float]:
    """Return the least and the greatest share of hits that are not `off_nominal`."""
    counts, middle = range(reps + 1), round(nominal * reps)
    first_within = bisect.bisect_left(counts, True, hi=middle, key=lambda k: not off_nominal(k / reps, nominal, reps))
    first_above = bisect.bisect_left(counts, True, lo=middle, key=lambda k: off_nominal(k / reps, nominal, reps))
    return first_within / reps, (first_above - 1) / reps
