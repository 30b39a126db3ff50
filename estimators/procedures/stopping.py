"""Stopping rules: sample until the interval is short enough."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
from scipy.special import ndtri

from sigmalab.conf.jit import kernel
from sigmalab.conf.parameters import AtLeastTwo, Count, Fraction, Positive, checked, checked_level
from sigmalab.estimators.base import Estimator
from sigmalab.estimators.independent.iid import as_proportion
from sigmalab.estimators.paths import Array, Paths, observations
from sigmalab.estimators.procedures.auto import Auto
from sigmalab.estimators.result import Estimate, Fit, Flag, critical_value, single

SEQUENTIAL, CHOW_ROBBINS, TWO_STAGE, PROPORTION, BATCH_MEANS = range(5)
RULES = ("sequential", "chow_robbins", "two_stage", "proportion", "batch_means")
#: The slots of a scan's state. SPREAD is what the half-width rests on; NEXT is the next size worth a look.
COUNT, MEAN, SQUARES, SIGMA2, SPREAD, DF, BATCH_SIZE, NEXT, MET = range(9)


@functools.lru_cache(maxsize=16)
def _critical_values(level: float, student: bool) -> Array:
    """z, followed for t intervals by the quantiles at 1 … 1000 df."""
    return np.append(-ndtri((1 - level) / 2), critical_value(np.arange(1.0, 1001), level) if student else [])


@kernel
def _critical(table: Array, df: float) -> float:
    z = table[0]
    if table.size == 1:
        return z
    if df < table.size:
        return table[int(df)]
    # Fisher's expansion, good to about 1e-11 here.
    return (
        z
        + z
        * (
            (z**2 + 1) / 4
            + ((5 * z**4 + 16 * z**2 + 3) / 96 + (3 * z**6 + 19 * z**4 + 17 * z**2 - 15) / (384 * df)) / df
        )
        / df
    )


@kernel
def _scan(x: Array, state: Array, rule: int, table: Array, goal: tuple[float, float, float, bool], end: bool) -> None:
    """Read x on from state[COUNT] until the rule is met. With `end`, no more data will follow."""
    half_width, relative, guard, score = goal
    k, mean, squares = int(state[COUNT]), state[MEAN], state[SQUARES]
    while k < x.size and not state[MET]:
        step = x[k] - x[0] - mean  # Welford's update, about the first value
        k += 1
        mean += step / k
        squares += step * (x[k - 1] - x[0] - mean)
        if k < state[NEXT] and not (end and k == x.size):
            continue
        target = half_width + relative * abs(x[0] + mean)
        if rule == TWO_STAGE and state[SPREAD] > 0:  # the first stage has fixed the size
            state[MET] = k >= state[NEXT]
            continue
        sigma2, df, next_look = squares / (k - (rule != PROPORTION)), k - 1, k + 1.0
        if rule == BATCH_MEANS:
            b = max(int(2 * k ** (1 / 3) + 1e-9), 2)
            m = k // b
            means = (x[: b * m] - x[0]).reshape(b, m).sum(axis=1) / m
            sigma2, df, next_look, state[BATCH_SIZE] = m * means.var() * b / (b - 1), b - 1, np.ceil(1.1 * k), m
        spread, critical = sigma2 + guard / k, _critical(table, df)
        half = critical * math.sqrt(spread / k)
        if score:
            ratio = critical**2 / k
            half = math.sqrt(ratio * spread + ratio**2 / 4) / (1 + ratio)
        if rule == TWO_STAGE and spread > 0:
            next_look = np.ceil(spread * (critical / target) ** 2)
        state[SIGMA2], state[SPREAD], state[DF], state[NEXT] = sigma2, spread, df, next_look
        state[MET] = 0 < half <= target  # no variation yet is no evidence of precision
    state[COUNT], state[MEAN], state[SQUARES] = k, mean, squares


@dataclass(frozen=True)
class Stopping(Estimator):
    """Read observations until the half-length at `level` is within `half_width`, or `relative` × |mean|.

    `sequential` looks after every observation from `minimum` on; `chow_robbins` adds 1/k to S²; `two_stage` fixes the
    size at ⌈(zS/ε)²⌉ after `minimum`; `proportion` is for 0/1 data; `batch_means` is for one correlated run, and looks
    at ⌊2k^⅓⌋ batches each time k has grown by a tenth; `auto` looks as often, and also waits until the estimator
    `auto` no longer calls the run too short. `interval` defaults to t for those two, and else to z.

    Parameters
    ----------
    rule
        When to look, and at what; as above.
    half_width, relative
        The target: a half-length (0.1 by default), or its share of |mean|.
    minimum
        The observations read before the first look.
    interval
        "z", "t", or for proportions "wilson".
    level
        The level of the half-length: 0.95, or in a study each of its levels.
    warmup
        What to cut from the start first: a count, a fraction, or "mser5".

    Examples
    --------
    >>> Stopping(half_width=0.1, minimum=10)([0, 1] * 500).sample_size
    98
    """

    name = "stopping"
    shown = ("rule", "half_width", "relative")
    either = ("half_width", "relative")
    rule: Literal["sequential", "chow_robbins", "two_stage", "proportion", "batch_means", "auto"] = "sequential"
    half_width: Positive | None = None
    relative: Positive | None = None
    minimum: AtLeastTwo = 100
    interval: Literal["z", "t", "wilson"] | None = None
    level: Fraction | None = None

    def __post_init__(self) -> None:
        if self.level is not None:
            checked_level(self.level)
        super().__post_init__()

    def _settle(self) -> None:
        if self.half_width is None and self.relative is None:
            self._set("half_width", 0.1)
        if self.interval == "wilson" and self.rule != "proportion":
            raise ValueError(f"interval=wilson needs rule=proportion, not rule={self.rule}.")

    @property
    def _student(self) -> bool:
        return self.interval == "t" or (self.interval is None and self.rule in ("batch_means", "auto"))

    def least(self) -> int:
        return max(self.minimum, Auto().least()) if self.rule == "auto" else self.minimum

    def _scanner(self, unit: float) -> tuple[Array, Callable[[Array, Array, bool], None]]:
        """A fresh state, and a function that advances one over the data so far."""
        state = np.zeros(MET + 1)
        state[BATCH_SIZE], state[NEXT] = np.nan, self.least()
        if self.rule == "auto":
            return state, functools.partial(self._scan_by_auto, unit)
        rule, table = RULES.index(self.rule), _critical_values(self.level or 0.95, self._student)
        guard = 1 / unit / unit if rule == CHOW_ROBBINS else 0.0
        goal = ((self.half_width or 0.0) / unit, self.relative or 0.0, guard, self.interval == "wilson")
        return state, lambda x, state, end: _scan(x, state, rule, table, goal, end)

    def _auto(self, x: Array) -> Fit:
        return Auto(interval="t" if self._student else "z").apply(Paths(x[None]))

    def _scan_by_auto(self, unit: float, x: Array, state: Array, end: bool) -> None:
        while not state[MET] and (state[NEXT] <= x.size or (end and state[COUNT] < x.size)):
            k = min(int(state[NEXT]), x.size)
            fit = self._auto(x[:k])
            low, high = map(single, fit.interval(self.level or 0.95))
            target = (self.half_width or 0) / unit + (self.relative or 0) * abs(single(fit.point))
            state[COUNT], state[NEXT] = k, math.ceil(1.1 * k)
            state[MET] = 0 < (high - low) / 2 <= target and not single(fit.flags)

    def fit(self, paths: Paths) -> Fit:
        fresh, scan = self._scanner(paths.unit)
        states = np.tile(fresh, (paths.rows, 1))
        for x, state in zip(paths.x, states, strict=True):
            scan(x, state, True)
        end = states.T
        if self.rule == "auto":
            fit = Fit.stack([self._auto(x[: int(k)]) for x, k in zip(paths.x, end[COUNT], strict=True)])
            fit.flags |= Flag.BUDGET * (end[MET] == 0)
            return fit
        df = end[DF] if self._student else math.inf
        fit = Fit(paths.x[:, 0] + end[MEAN], end[SIGMA2], df, end[COUNT], end[BATCH_SIZE])
        fit.flags = Flag.BUDGET * (end[MET] == 0)
        if self.rule == "proportion":
            return as_proportion(fit, paths, score=self.interval == "wilson")
        fit.error = np.sqrt(end[SPREAD] / end[COUNT])
        return fit

    @property
    def shifts(self) -> bool:
        return self.relative is None and self.rule != "proportion"

    def for_levels(self, levels: tuple[float, ...]) -> list[Self]:
        # When to stop depends on the level, so each of a study's levels gets a rule of its own.
        return [self] if self.level else [replace(self, level=level) for level in levels]

    @property
    def label(self) -> str:
        return replace(self, level=None).label if self.level == 0.95 else super().label


def run_until(
    simulate: Callable[[np.random.Generator], Any],
    rng: np.random.Generator | int | None = None,
    *,
    budget: int = 1_000_000,
    **options: Any,
) -> Estimate:
    """Call `simulate(rng)` until a stopping rule is met or `budget` observations are drawn.

    Parameters
    ----------
    simulate
        Takes a generator, and returns one observation or an array of the next few.
    rng
        A NumPy generator, or a seed.
    budget
        The most observations to draw.
    **options
        Those of `Stopping`.

    Examples
    --------
    >>> e = run_until(lambda rng: rng.normal(), rng=1, half_width=0.1)
    >>> e.half_length(0.95) <= 0.1
    True
    """
    rule, budget, rng = (
        Stopping.create("sigmalab.stopping", **options),
        checked("budget", budget, Count),
        np.random.default_rng(rng),
    )
    if not isinstance(rule.warmup, int):
        raise ValueError(f"warmup={rule.warmup} needs the whole run in advance: give a count.")
    rule.require(budget)
    state, scan = rule._scanner(1.0)
    x, drawn = np.empty(1024), 0
    while drawn < budget and not state[MET]:
        values = observations(np.atleast_1d(simulate(rng)), "what simulate returned")[: budget - drawn]
        if not values.size:
            raise ValueError("simulate returned no observations.")
        if rule.rule == "proportion" and np.any(values * (1 - values)):
            raise ValueError(
                f"rule=proportion needs 0 or 1, and simulate returned {values[values * (1 - values) != 0][0]}."
            )
        if drawn + values.size > x.size:
            x = np.resize(x, 2 * (drawn + values.size))
        x[drawn : drawn + values.size] = values
        drawn += values.size
        scan(x[rule.warmup : drawn], state, False)
    return rule(x[:drawn])
