"""Stopping rules: sample until the interval is short enough."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from sigmalab.conf.descriptions import Wording
from sigmalab.conf.parameters import AtLeastTwo, Count, Fraction, Positive, checked, checked_level
from sigmalab.estimators.base import Estimator
from sigmalab.estimators.diagnostics.checks import Basis
from sigmalab.estimators.independent.iid import as_proportion
from sigmalab.estimators.paths import Array, Paths, observations
from sigmalab.estimators.procedures.automatic.auto import Auto
from sigmalab.estimators.procedures.sequential import scan
from sigmalab.estimators.result import Estimate, Fit, Flag, single

Rule = Annotated[
    Literal["sequential", "chow_robbins", "two_stage", "proportion", "batch_means", "auto"],
    Wording(
        values={
            "sequential": "Sequential",
            "chow_robbins": "Chow–Robbins",
            "two_stage": "Two-stage",
            "proportion": "Proportion",
            "batch_means": "Sequential NBM",
            "auto": "Sequential auto",
        }
    ),
]
_USUAL_LEVEL, _USUAL_HALF_WIDTH = 0.95, 0.1
#: Advances the progress of some runs over their data so far. Its last argument says whether that is all of it.
Reader = Callable[[Array, Array, bool], None]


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

    Examples
    --------
    >>> Stopping(half_width=0.1, minimum=10)([0, 1] * 500).sample_size
    98
    """

    name = "stopping"
    display_name = "Stopping rule"
    known_by = "rule"
    stops_early = True
    shown = ("rule", "half_width", "relative")
    either = ("half_width", "relative")

    rule: Rule = "sequential"
    half_width: Annotated[Positive | None, Wording(symbol=r"$\varepsilon$")] = None
    relative: Annotated[Positive | None, Wording(number="relative precision {}")] = None
    minimum: Annotated[AtLeastTwo, Wording(number="at least {}")] = 100
    interval: Literal["z", "t", "wilson"] | None = None
    level: Annotated[Fraction | None, Wording(number="level {}")] = None

    def __post_init__(self) -> None:
        if self.level is not None:
            checked_level(self.level)
        super().__post_init__()

    def _settle(self) -> None:
        if self.half_width is None and self.relative is None:
            self._set("half_width", _USUAL_HALF_WIDTH)
        if self.interval == "wilson" and self.rule != "proportion":
            raise ValueError(f"interval=wilson needs rule=proportion, not rule={self.rule}.")

    @property
    def _student(self) -> bool:
        return self.interval == "t" or (self.interval is None and self.rule in ("batch_means", "auto"))

    def least(self) -> int:
        return max(self.minimum, Auto().least()) if self.rule == "auto" else self.minimum

    def reader(self, unit: float) -> Reader:
        """Return the function that applies this rule to data in these units."""
        level, half_width, relative = self.level or _USUAL_LEVEL, (self.half_width or 0) / unit, self.relative or 0

        def by_auto(runs: Array, progress: Array, at_end: bool) -> None:
            for x, state in zip(runs, progress, strict=True):
                while not state["met"] and (state["next_look"] <= x.size or (at_end and state["count"] < x.size)):
                    k = min(int(state["next_look"]), x.size)
                    fit = self._auto(x[:k])
                    low, high = map(single, fit.interval(level))
                    precise = 0 < (high - low) / 2 <= half_width + relative * abs(single(fit.point))
                    state["count"], state["next_look"] = k, math.ceil(scan.GROWTH * k)
                    state["met"] = precise and not single(fit.flags)

        if self.rule == "auto":
            return by_auto
        guard = 1 / unit / unit if self.rule == "chow_robbins" else 0
        goal = np.array(
            [(scan.Rule[self.rule.upper()], half_width, relative, guard, self.interval == "wilson")], scan.GOAL
        )
        table = scan.critical_values(level, self._student)
        return lambda runs, progress, at_end: scan.scan(runs, progress, goal, table, at_end)

    def _auto(self, x: Array) -> Fit:
        return Auto(interval="t" if self._student else "z").apply(Paths(x[None]))

    def fit(self, paths: Paths) -> Fit:
        end = scan.unread(paths.rows, self.least())
        self.reader(paths.unit)(paths.x, end, True)
        out_of_budget = Flag.BUDGET.where(~end["met"])
        if self.rule == "auto":
            fit = Fit.stack([self._auto(x[:k]) for x, k in zip(paths.x, end["count"], strict=True)])
            fit.flags = fit.flags | out_of_budget
            return fit
        df = end["df"] if self._student else math.inf
        fit = Fit(paths.x[:, 0] + end["shift"], end["sigma2"], df, end["count"], end["batch_size"], flags=out_of_budget)
        if self.rule == "proportion":
            return as_proportion(fit, paths, score=self.interval == "wilson")
        fit.error = np.sqrt(end["spread"] / end["count"])
        return fit

    @property
    def error_basis(self) -> Basis:
        return Basis.CORRELATION if self.rule in ("batch_means", "auto") else Basis.INDEPENDENCE

    @property
    def shifts(self) -> bool:
        return self.relative is None and self.rule != "proportion"

    def for_levels(self, levels: tuple[float, ...]) -> list[Self]:
        # When to stop depends on the level, so each of a study's levels gets a rule of its own.
        return [self] if self.level else [replace(self, level=level) for level in levels]

    @property
    def label(self) -> str:
        return replace(self, level=None).label if self.level == _USUAL_LEVEL else super().label


def run_until(
    simulate: Callable[[np.random.Generator], ArrayLike],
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
    rule = Stopping.create("sigmalab.stopping", **options)
    budget, rng = checked("budget", budget, Count), np.random.default_rng(rng)
    if not isinstance(rule.warmup, int):
        raise ValueError(f"warmup={rule.warmup} needs the whole run in advance: give a count.")
    rule.require(budget)
    progress, read = scan.unread(1, rule.least()), rule.reader(1.0)
    x, drawn = np.empty(0), 0
    while drawn < budget and not progress["met"][0]:
        values = observations(np.atleast_1d(simulate(rng)), "what simulate returned")[: budget - drawn]
        if not values.size:
            raise ValueError("simulate returned no observations.")
        if rule.rule == "proportion" and (others := values[(values != 0) & (values != 1)]).size:
            raise ValueError(f"rule=proportion needs 0 or 1, and simulate returned {others[0]}.")
        if drawn + values.size > x.size:
            x = np.resize(x, 2 * (drawn + values.size))
        x[drawn : drawn + values.size] = values
        drawn += values.size
        read(x[None, rule.warmup : drawn], progress, False)
    return rule(x[:drawn])
