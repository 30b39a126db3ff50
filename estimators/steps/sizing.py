"""Choosing the batch size or bandwidth m: from the options, from n, from a known process or from the data."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

import numpy as np

from sigmalab.conf.descriptions import Doc, Wording
from sigmalab.conf.formula import Formula, floor_at
from sigmalab.conf.parameters import AtLeastTwo, Count
from sigmalab.estimators.forms.form import Size
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.steps.size_rules import FROM_DATA, Asymptotics, Pilot

DEFAULT_BATCHES = 20
Rule = Literal["sqrt", "cbrt", "optimal", "auto", "andrews", "newey_west", "politis_white"]
_RULE_WORDS = {
    "sqrt": r"$m$ = $\sqrt{n}$",
    "cbrt": "$m$ = $n^{1/3}$",
    "optimal": "optimal $m$",
    "auto": "automatic $m$",
    "andrews": "Andrews’ $m$",
    "newey_west": "Newey–West $m$",
    "politis_white": "Politis–White $m$",
}
Batches = Annotated[
    AtLeastTwo | None,
    Doc(f"The number of batches b, so that m = ⌊n/b⌋. It is {DEFAULT_BATCHES} unless batch_size is given."),
    Wording(symbol="$b$"),
]
BatchSize = Annotated[
    Count | Rule | Formula | None,
    Doc('The batch size m: a count, a formula such as "n^(2/3)", or a rule such as "auto".'),
    Wording(symbol="$m$", formula="$m$ = {}", values=_RULE_WORDS),
]
Bandwidth = Annotated[
    Count | float | Rule | Formula | None,
    Doc('The bandwidth m: a number from 1 to n, a formula such as "0.1*n", or a rule such as "andrews".'),
]
#: A rule that needs more than n to go by needs at least so many observations.
_FEWEST_FOR_A_RULE = 4


class _Root(NamedTuple):
    power: int

    def of(self, n: int) -> int:
        """Return the floor of the root, exactly."""
        m = round(n ** (1 / self.power))
        return m - 1 if m**self.power > n else m


_ROOTS = {"sqrt": _Root(2), "cbrt": _Root(3)}


def two_batches(m: float) -> int:
    return math.ceil(2 * m)


def newey_west_lags(n: int, factor: int = 4, power: float = 2 / 9) -> int:
    """Return how many lags Newey and West's rule sums. The defaults are theirs for Bartlett's window."""
    return int(factor * (n / 100) ** power)


@dataclass(frozen=True)
class Sizing:
    """An estimator's options for its size, with what it allows. With neither option, it has no size."""

    batches: int | None = None
    batch_size: float | str | None = None
    #: The constants that the rules for a size go by.
    asymptotics: Asymptotics = Asymptotics(order=1, bias=1, variance=2)  # noqa: RUF009
    #: The least m at which the formula means anything.
    smallest: int = 1
    #: Gives the least n for an m.
    shortest: Callable[[float], int] = two_batches
    #: Whether m may be fractional.
    continuous: bool = False
    #: Gives how many lags Newey and West's rule sums, for an n.
    pilot_lags: Callable[[int], int] = newey_west_lags
    #: Gives the series that a rule reads, if they are not the paths themselves.
    pilot_paths: Callable[[Paths], Paths] | None = None

    def __post_init__(self) -> None:
        m = self.batch_size
        if isinstance(m, int | float) and m < self.smallest:
            hint = f" For that share of the run, write {m}*n." if m < 1 else ""
            raise ValueError(f"batch_size={m} is not allowed: it must be at least {self.smallest}.{hint}")

    @property
    def has_size(self) -> bool:
        return self.batches is not None or self.batch_size is not None

    @property
    def from_data(self) -> bool:
        return self.batch_size in FROM_DATA

    @property
    def _formula(self) -> str:
        return self.batch_size if isinstance(self.batch_size, str) and self.batch_size not in _RULE_WORDS else ""

    def least(self) -> int:
        """Return the fewest observations that have a size. What a formula needs is left to `obstacle`."""
        m = self.smallest
        if self.batches:
            return max(self.batches * m, self.shortest(m))
        if isinstance(self.batch_size, int | float):
            return self.shortest(self.batch_size)
        if self.batch_size is None or self._formula:
            return 2
        for_the_rule = m ** _ROOTS[self.batch_size].power if self.batch_size in _ROOTS else _FEWEST_FOR_A_RULE
        return max(for_the_rule, 2 * m, self.shortest(m))

    def obstacle(self, n: int) -> str:
        """Return why a formula gives no usable size for a run of n, or "" if it does."""
        if not self._formula:
            return ""
        m = floor_at(self._formula, n)
        if m < self.smallest:
            return f"has m = {m:,} at n = {n:,}, and needs m of at least {self.smallest}"
        if n < self.shortest(m):
            return f"has m = {m:,} at n = {n:,}, which needs at least {self.shortest(m):,} observations"
        return ""

    def fixed(self, n: int) -> Size | None:
        """Return the size for a run of n, or None if that takes a known process or the data."""
        if self.batches:
            return Size(n, n // self.batches, self.batches)
        if self.batch_size is None:
            return Size(n)
        if not isinstance(self.batch_size, str):
            return Size.of(n, self.batch_size)
        if self.batch_size in _ROOTS:
            return Size.of(n, _ROOTS[self.batch_size].of(n))
        return Size.of(n, floor_at(self._formula, n)) if self._formula else None

    def within_bounds(self, m: float, n: int) -> Size:
        """Return the size nearest to m that the method allows, and that leaves two batches."""
        return Size.of(n, min(max(m, self.smallest), n // 2))

    def chosen(self, paths: Paths) -> list[Size]:
        """Return the size that the rule takes from each replication. All its chains and columns get the one size."""
        n = paths.n
        pilot = Pilot(self.pilot_paths(paths) if self.pilot_paths else paths, n, self.asymptotics, self.pilot_lags(n))
        with np.errstate(over="ignore", invalid="ignore"):  # a ratio is infinite where the pilot's σ² is 0
            sizes = np.fmin(FROM_DATA[str(self.batch_size)](pilot), n)
        wanted = (sizes if self.continuous else np.floor(sizes)).tolist()
        allowed = {m: self.within_bounds(m, n) for m in set(wanted)}
        return [allowed[m] for m in wanted]

    def optimal(self, moments: Array, sigma2: Array, n: int) -> int:
        """Return the m of least asymptotic MSE, from each column's true Σ|k|^order R_k and σ²."""
        if not sigma2.all():
            return self.within_bounds(n, n).m
        ratio = math.hypot(*(moments / sigma2)) / math.sqrt(sigma2.size)
        return self.within_bounds(round(min(float(self.asymptotics.best_size(ratio, n)), n)), n).m
