"""Choosing the batch size or bandwidth m: from the options, from n, from a known process or from the data."""

import bisect
import functools
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, Protocol

import numpy as np

from sigmalab.conf.common.descriptions import Doc, Wording
from sigmalab.conf.common.formula import floor_at, size_formula, variables_in
from sigmalab.conf.common.parameters import AtLeastTwo, Count
from sigmalab.estimators.forms.form import Size
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import UndefinedError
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
#: A formula for a size may also name a rule, as in min(auto, 0.1*n).
SizeFormula = Annotated[str, size_formula(*_RULE_WORDS)]
Batches = Annotated[
    AtLeastTwo | None,
    Doc(f"The number of batches b, so that m = ⌊n/b⌋. It is {DEFAULT_BATCHES} unless batch_size is given."),
    Wording(symbol="$b$"),
]
BatchSize = Annotated[
    Count | Rule | SizeFormula | None,
    Doc(
        'The batch size m: a count, a formula in n such as "n^(2/3)", or a rule such as "auto". It replaces `batches`.'
    ),
    Wording(symbol="$m$", formula="$m$ = {}", values=_RULE_WORDS),
]
Bandwidth = Annotated[
    Count | float | Rule | SizeFormula | None,
    Doc(
        'The bandwidth m: a number from 1 to n, a formula in n such as "n/10", or a rule such as "andrews". It '
        "replaces `batches`."
    ),
]
NEEDS_TRUTH = "needs a process's true γ and σ²: on plain data use batch_size=auto."
NO_CONSTANTS = "has no leading bias term of order 1/m or 1/m², or too weak a one"
#: A rule that needs more than n to go by needs at least so many observations.
_FEWEST_FOR_A_RULE = 4


class Moments(Protocol):
    """What the optimal size needs of a process."""

    @property
    def sigma2(self) -> Array | float: ...
    @property
    def gamma(self) -> Array | float: ...
    def second_lag_moment(self) -> float: ...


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
    #: The constants that the rules for a size go by, or None if the method has none.
    asymptotics: Asymptotics | None = None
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
        if self.asymptotics is None and self._needs_more_than_n:
            raise ValueError(
                f"it {NO_CONSTANTS}, so batch_size={m} has nothing to weigh against the variance: give a number, or "
                "a formula in n."
            )

    @property
    def has_size(self) -> bool:
        return self.batches is not None or self.batch_size is not None

    @functools.cached_property
    def rules(self) -> set[str]:
        """The rules that `batch_size` names, alone or in a formula."""
        return variables_in(self.batch_size) - {"n"} if isinstance(self.batch_size, str) else set()

    @functools.cached_property
    def from_data(self) -> bool:
        return bool(self.rules & FROM_DATA.keys())

    @property
    def _needs_more_than_n(self) -> bool:
        return self.from_data or "optimal" in self.rules

    @functools.cached_property
    def _formula(self) -> str:
        return self.batch_size if isinstance(self.batch_size, str) and self.batch_size not in _RULE_WORDS else ""

    def _evaluated(self, n: int, **sizes: float) -> int:
        """Return the floor of `batch_size`, given the sizes of the rules in it that need more than n."""
        roots = {name: root.of(n) for name, root in _ROOTS.items() if name in self.rules}
        return floor_at(str(self.batch_size), n, **roots, **sizes)

    def least(self) -> int:
        """Return the fewest observations that have a size. What a formula in n needs is left to `obstacle`."""
        m = self.smallest
        if self.batches:
            return max(self.batches * m, self.shortest(m))
        if isinstance(self.batch_size, int | float):
            return self.shortest(self.batch_size)
        if self.batch_size in _ROOTS:
            return max(m ** _ROOTS[self.batch_size].power, 2 * m, self.shortest(m))
        return max(_FEWEST_FOR_A_RULE, 2 * m, self.shortest(m)) if self._needs_more_than_n else 2

    def obstacle(self, n: int) -> str:
        """Return why the size that follows from n cannot be used on a run of n, or "" if it can."""
        if self.batches:
            m = n // self.batches
        elif isinstance(self.batch_size, str) and not self._needs_more_than_n:
            m = self._evaluated(n)
        else:
            return ""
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
        return None if self._needs_more_than_n else Size.of(n, self._evaluated(n))

    def within_bounds(self, m: float, n: int) -> Size:
        """Return the size nearest to m that the method allows, and that leaves two batches."""
        m = min(max(m, self.smallest), n // 2)
        if self.shortest(m) > n:
            m = self.smallest + max(bisect.bisect_right(range(self.smallest, int(m) + 1), n, key=self.shortest) - 1, 0)
        return Size.of(n, m)

    def sizes(self, paths: Paths) -> list[Size]:
        """Return each replication's size. All its chains and columns get the one size."""
        n = paths.n
        if size := self.fixed(n):
            return [size] * paths.replications
        if "optimal" in self.rules or self.asymptotics is None:
            raise UndefinedError(f"batch_size=optimal {NEEDS_TRUTH}")
        pilot = Pilot(self.pilot_paths(paths) if self.pilot_paths else paths, n, self.asymptotics, self.pilot_lags(n))
        by_rule = {rule: self._by_rule(rule, pilot) for rule in self.rules & FROM_DATA.keys()}
        if not self._formula:
            return by_rule[str(self.batch_size)]
        each = ({rule: sizes[row].m for rule, sizes in by_rule.items()} for row in range(paths.replications))
        return [self.within_bounds(self._evaluated(n, **sizes), n) for sizes in each]

    def _by_rule(self, rule: str, pilot: Pilot) -> list[Size]:
        with np.errstate(over="ignore", invalid="ignore"):  # a ratio is infinite where the pilot's σ² is 0
            sizes = np.fmin(FROM_DATA[rule](pilot), pilot.n)
        wanted = (sizes if self.continuous else np.floor(sizes)).tolist()
        allowed = {m: self.within_bounds(m, pilot.n) for m in set(wanted)}
        return [allowed[m] for m in wanted]

    def optimal(self, truth: Moments, n: int, label: str) -> int:
        """Return the m of least asymptotic MSE for a known process. The method's label is for the errors."""
        if not self.has_size:
            raise UndefinedError(f"{label} has no batch size.")
        if self.asymptotics is None:
            raise UndefinedError(f"{label} {NO_CONSTANTS}, and so no optimal size.")
        if not self.asymptotics.own:
            raise UndefinedError(f"{label} has no leading bias term, and so no optimal size: use auto.")
        if np.ndim(truth.sigma2) and self.asymptotics.order > 1:
            raise UndefinedError(f"{label} has no optimal size for vectors: use auto.")
        moment = truth.gamma if self.asymptotics.order == 1 else truth.second_lag_moment()
        moments, sigma2 = np.atleast_2d(moment).diagonal(), np.atleast_2d(truth.sigma2).diagonal()
        if np.isnan([moments, sigma2]).any():
            raise UndefinedError(f"{label} needs the true γ and σ², which the process does not give.")
        if np.isinf([moments, sigma2]).any():
            raise UndefinedError(f"{label} has no optimal size, as the constant of its bias is not finite here.")
        if not sigma2.all():
            return self.within_bounds(n, n).m
        ratio = math.hypot(*(moments / sigma2)) / math.sqrt(sigma2.size)
        return self.within_bounds(round(min(float(self.asymptotics.best_size(ratio, n)), n)), n).m

    def with_optimal(self, m: int, n: int) -> int | str:
        """Return `batch_size` with this m in place of the rule `optimal`."""
        if self.from_data:
            return re.sub(r"\boptimal\b", str(m), str(self.batch_size))
        return self.within_bounds(self._evaluated(n, optimal=m), n).m
