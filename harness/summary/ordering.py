"""The order of the standings, by any of their columns."""

from collections.abc import Mapping, Sequence

import numpy as np

from sigmalab.conf.common.parameters import checked, unknown
from sigmalab.estimators.paths import Array
from sigmalab.harness.summary.pairing import error_of_difference

SCORE = "interval_score"
#: The columns that standings can be ordered by.
ORDERS = (
    SCORE,
    "worst_coverage",
    "coverage",
    "near_nominal",
    "relative_length",
    "relative_rmse",
    "cost",
    "failure_rate",
)
#: The column that says where an estimator's coverage is worst.
WORST_ON = "worst_on"
#: Values this many standard errors apart can be told apart.
APART = 2

Columns = Mapping[str, Array]


def column_names(given: str | Sequence[str], key: str, what: str, known: Sequence[str]) -> list[str]:
    """Check the names of some columns, which may be one text with commas between them."""
    names = [name.strip() for text in checked(key, given, tuple[str, ...]) for name in text.split(",")]
    for name in names or [""]:
        if name not in known:
            raise unknown(what, name, known)
    return list(dict.fromkeys(names))


class Ordering:
    """Orders estimators by one column, and those that it cannot tell apart by the next."""

    def __init__(self, columns: Columns, names: Sequence[str], level: float) -> None:
        shortfalls = {
            "worst_coverage": columns["worst_level"] - columns["worst_coverage"],
            "coverage": np.abs(columns["coverage"] - level),
            "near_nominal": -columns["near_nominal"],
        }
        #: Both are by column and estimator. Less is better.
        self._losses = np.array([shortfalls.get(name, columns[name]) for name in names])
        self._errors = np.nan_to_num([columns[f"{name}_mcse"] for name in names])
        #: An estimator that lacks a cell has no score, and its other columns are not over the same cells.
        self.has_place = ~np.isnan(self._losses).any(axis=0) & ~np.isnan(columns[SCORE])

    def order(self) -> Array:
        """Return the estimators' indices from the best to the worst, and then those that have no place."""
        return np.array([*self._sorted(np.flatnonzero(self.has_place), 0), *np.flatnonzero(~self.has_place)])

    def _sorted(self, members: Array, column: int) -> list[int]:
        waiting = members[np.argsort(self._losses[column, members], kind="stable")]
        if column == len(self._losses) - 1:
            return waiting.tolist()
        ordered = []
        while waiting.size:
            is_level = np.logical_and.accumulate(self._alike(waiting[0], waiting)[column])
            ordered += self._sorted(waiting[is_level], column + 1)
            waiting = waiting[~is_level]
        return ordered

    def _alike(self, one: int, others: Array) -> Array:
        """Return, by column, which of some estimators cannot be told from this one."""
        gaps = np.abs(self._losses[:, others] - self._losses[:, [one]])
        return gaps <= APART * error_of_difference(self._errors[:, others], self._errors[:, [one]])

    def ties(self, order: Array) -> Array:
        """Return, for each estimator, whether no column can tell it from the next in the order."""
        tied = np.zeros(order.size, bool)
        for place in range(self.has_place.sum() - 1):
            tied[order[place]] = self._alike(order[place], order[[place + 1]]).all()
        return tied
