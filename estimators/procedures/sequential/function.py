"""A user's function as a sequential procedure."""

import inspect
import numbers
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Union

from sigmalab.conf.common.plugin import arguments, from_function
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.procedures.sequential.procedure import USUAL_LEVEL, Level, Percentage, Procedure
from sigmalab.estimators.procedures.sequential.runs import Runs
from sigmalab.estimators.result import Fit, Flag, returned
from sigmalab.estimators.steps.warmup import LEAST_ERROR, Cut, Warmup, cut_of, fixed_cut, flagged, is_from_data

#: A procedure may finish its step once the budget has run out, but one that asks so often will never stop.
_MOST_ASKS_PAST_BUDGET = 30


class _KeptAsking(BaseException):
    """This is no `Exception`, so that a loop which catches those still ends."""


class _Draw:
    """The `draw` that a function is given for one replication. It records what was read."""

    def __init__(self, run: Runs, warmup: Warmup) -> None:
        self._run, self._warmup = run, warmup
        #: The cut before the longest draw, and where that draw ends.
        self.cut, self.end = Cut(0, 0), 0
        self.total = 0
        self.asks_past_budget = 0

    def __call__(self, k: int) -> Array:
        """Return the first k observations after the warm-up, or all that the budget leaves."""
        if isinstance(k, bool) or not isinstance(k, numbers.Real) or not k >= 1 or k % 1 != 0:
            raise ValueError(f"draw({k!r:.40}) is not allowed: ask for a whole number of at least 1.")
        k, budget = int(k), self._run.budget
        cut = self._cut_from(min(k, budget))
        if cut.length + k > budget:
            self.asks_past_budget += 1
            if self.asks_past_budget > _MOST_ASKS_PAST_BUDGET:
                raise _KeptAsking
        end = min(cut.length + k, budget)
        self.total = max(self.total, end)
        if end - cut.length > self.end - self.cut.length:
            self.cut, self.end = flagged(cut.length, end, cut.flags & ~Flag.LARGE_CUT), end
        # The product is a copy, so the function may do as it likes with it.
        return self._run.first(end).x[0, cut.length :] * self._run.unit

    def _cut_from(self, length: int) -> Cut:
        if is_from_data(self._warmup):
            return cut_of(self._warmup, self._run.first(length).x[0])
        return Cut(fixed_cut(self._warmup, length), 0)

    @property
    def kept(self) -> Paths:
        """The longest draw."""
        return self._run.first(self.end).after(self.cut.length)


@dataclass(frozen=True)
class ProcedureFunction(Procedure):
    function: ClassVar[Callable[..., object]]
    declared_shifts: ClassVar[bool]

    level: Level = field(default=None, kw_only=True)

    def _settle(self) -> None:
        if self.warmup == LEAST_ERROR:
            raise ValueError(
                "warmup=least_error needs the error at each cut, which only the function can give: in it, call "
                'estimate(x, ..., warmup="least_error").'
            )

    def follow(self, runs: Runs) -> Fit:
        return Fit.stack([self._follow_one(run) for run in runs.each()])

    def _follow_one(self, run: Runs) -> Fit:
        draw, options = _Draw(run, self.warmup), arguments(self)
        if self.uses_streams:
            options["rng"] = run.at_least(1).streams[0](self.label)
        try:
            answer = type(self).function(draw, self.level or USUAL_LEVEL, **options)
        except _KeptAsking:
            return Fit(flags=Flag.BUDGET | Flag.KEPT_ASKING, total_sample_size=run.budget)
        if not draw.total:
            raise ValueError(f"{self.name} answered without calling draw(k).")
        kept = draw.kept
        fit = returned.read_number(self.name, answer, kept.mean, kept)
        fit.warmup, fit.total_sample_size = fit.warmup + draw.cut.length, draw.total
        fit.flags |= draw.cut.flags | (Flag.BUDGET if draw.asks_past_budget else 0)
        return fit

    def least(self) -> int:
        return 1

    @property
    def first_look(self) -> int:
        return 1

    @property
    def shifts(self) -> bool:
        return self.declared_shifts


def as_procedure(function: Callable[..., Any], shifts: bool, draws: bool, **members: Any) -> Any:
    """Register a function of (draw, level). With `draws`, it also takes a generator as `rng`."""
    parameters = inspect.signature(function, eval_str=True).parameters
    if tuple(parameters)[1:2] != ("level",):
        raise ValueError(f"the sequential estimator {function.__name__} must take (draw, level) first.")
    widened = {}
    if relative := parameters.get("relative"):
        declared = Any if relative.annotation is relative.empty else relative.annotation
        widened["relative"] = Union[Percentage, declared]  # noqa: UP007
    members |= {"declared_shifts": shifts, "uses_streams": draws}
    return from_function(ProcedureFunction, function, ("draw", "level"), ("rng",) if draws else (), widened, **members)
