"""Stopping rules: sample until the interval is short enough."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal, Self, get_args

import numpy as np

from sigmalab.conf.common.component import is_plugin
from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.nesting import MethodLabel, any_method
from sigmalab.conf.common.parameters import AtLeastTwo, Positive, Range, Syntax, unknown
from sigmalab.estimators.base import Estimator, Truth
from sigmalab.estimators.diagnostics.checks import Basis
from sigmalab.estimators.paths import Array, Paths, Places
from sigmalab.estimators.procedures.automatic.auto import Auto
from sigmalab.estimators.procedures.sequential.procedure import USUAL_LEVEL, Level, Procedure, Relative
from sigmalab.estimators.procedures.sequential.runs import Runs
from sigmalab.estimators.procedures.sequential.scan import Scanner
from sigmalab.estimators.result import Fit, Flag, UndefinedError, single
from sigmalab.estimators.steps.warmup import fit_after, fixed_cut, shortest_run

Word = Literal["sequential", "chow_robbins", "two_stage", "proportion", "batch_means", "auto"]
WORDS = get_args(Word)
#: The rules that look after every observation.
_AT_EVERY_STEP = ("sequential", "chow_robbins", "proportion")
_USUAL_HALF_WIDTH, _USUAL_GROWTH = 0.1, 1.1
_ANY_ESTIMATOR = any_method(Estimator, "obm")


def _as_estimator(value: object) -> str | None:
    """Read a rule that is none of the words. A misspelt name may have been meant as one of them."""
    if type(value) is str and value.isidentifier() and value not in Estimator.registry:
        raise unknown("rule", value, dict.fromkeys([*WORDS, *sorted(Estimator.registry)]))
    label = _ANY_ESTIMATOR.read(value)
    return label if isinstance(label, MethodLabel) else None


Rule = Annotated[
    Word | Annotated[str, Syntax(_ANY_ESTIMATOR.words, _as_estimator)],
    Wording(
        method="Sequential {}",
        values={
            "sequential": "Sequential",
            "chow_robbins": "Chow–Robbins",
            "two_stage": "Two-stage",
            "proportion": "Proportion",
            "batch_means": "Sequential NBM ($2k^{1/3}$ batches)",
            "auto": "Sequential auto",
        },
    ),
]


@dataclass(frozen=True)
class Stopping(Procedure):
    """Read observations until the interval's half-length is short enough.

    Below, k is the number of observations read so far, S² is their sample variance, z is the normal critical value, and
    ε is the half-length that is wanted.

    With an estimator as its rule, it looks at the first `minimum` observations, and looks again each time the run has
    grown by the factor `growth`. It stops when that estimator's interval is short enough and the estimator does not
    call the run too short. The classical rules are these:

    - "sequential" looks after every observation, and stops when zS/√k ≤ ε.
    - "chow_robbins" does the same with S² + 1/k in place of S².
    - "two_stage" takes S from the first `minimum` observations, and stops at ⌈(zS/ε)²⌉.
    - "proportion" is the sequential rule for 0/1 data.
    - "batch_means" is for one correlated run. As the run grows, it looks at ⌊2k^⅓⌋ batch means.

    Parameters
    ----------
    rule
        One of the words above; or any estimator or its label, such as "auto" or "obm(batches=10)".
    half_width, relative
        The target: a half-length (0.1 by default), or a share of the point estimate's size, such as 0.15 or "15%".
    minimum
        The number of observations that are read before the first look.
    interval
        "z", "t", or for proportions "wilson". By default an estimator keeps its own, "batch_means" has t, and the other
        rules have z.
    level
        The confidence level of the half-length. By default it is 0.95, or in a study each of the study's levels.
    growth
        After a look at k observations, the next look is at ⌈growth × k⌉, and at least at k + 1.

    References
    ----------
    - Govindarajulu (2004): an account of Stein's two-stage rule, and of the rule of Chow and Robbins.
    - Glynn and Whitt (1991): why the number of batches should grow with the run.

    Examples
    --------
    >>> Stopping(half_width=0.1, minimum=10)([0, 1] * 500).sample_size
    98
    >>> Stopping("iid", relative="15%", growth=2)([0, 1] * 500).sample_size
    200
    """

    name = "stopping"
    display_name = "Stopping rule"
    known_by = "rule"
    shown = ("rule", "half_width", "relative")
    either = ("half_width", "relative")
    nesting = ("rule",)

    rule: Rule = "sequential"
    half_width: Annotated[Positive | None, Wording(symbol=r"$\varepsilon$")] = None
    relative: Relative = None
    minimum: Annotated[AtLeastTwo, Wording(number="at least {} observations")] = 100
    interval: Literal["z", "t", "wilson"] | None = None
    level: Level = None
    growth: Annotated[float, Range(1), Wording(number="growth {}")] = _USUAL_GROWTH

    def _settle(self) -> None:
        if self.half_width is None and self.relative is None:
            self._set("half_width", _USUAL_HALF_WIDTH)
        if isinstance(self.rule, MethodLabel) and self.rule in WORDS and is_plugin(self.rule.method):
            raise ValueError(f"rule={self.rule} means the built-in rule: rename your estimator to use it as one.")
        if isinstance(self.estimator, Procedure):
            raise ValueError(f"rule={self.rule} decides for itself when to stop: use it as an estimator of its own.")
        if self.interval == "wilson" and self.rule != "proportion" and not self.estimator:
            raise ValueError(f"interval=wilson needs rule=proportion, not rule={self.rule}.")
        has_fixed_looks = self.rule == "two_stage" or (self.rule in _AT_EVERY_STEP and isinstance(self.warmup, int))
        if has_fixed_looks and self.growth != _USUAL_GROWTH:
            raise ValueError(f"growth does not apply to rule={self.rule}. For S² as the run grows, give rule=iid.")

    @cached_property
    def estimator(self) -> Estimator | None:
        """The estimator that is asked at each look. The classical rules have none."""
        method = Auto() if self.rule == "auto" else getattr(self.rule, "method", None)
        if method is None or self.interval is None:
            return method
        if "interval" not in method.options:
            raise ValueError(f"interval={self.interval} does not apply to rule={self.rule}, which has no such option.")
        return type(method)(**method.options | {"interval": self.interval})

    # The way through.

    def follow(self, runs: Runs) -> Fit:
        if not self.estimator and isinstance(self.warmup, int):
            return self._scanner.follow(runs, self.warmup, self.minimum)
        if self.rule == "two_stage":
            return Fit.stack([self._two_stages(run) for run in runs.each()])
        return self._look_as_it_grows(runs)

    def _look_as_it_grows(self, runs: Runs) -> Fit:
        answers: list[tuple[Places, Fit]] = []
        skipped = fixed_cut(self.warmup, 0)  # the looks are counted from the end of a warm-up that is a count

        def look(part: Runs, places: list[int], length: int) -> tuple[Array, int]:
            paths = part.first(length)
            fit = fit_after(self.warmup, paths, self._fit_at_a_look) if self.warmup else self._fit_at_a_look(paths)
            going_on = ~np.broadcast_to(self._is_met(fit, paths.unit), len(places))
            if length == runs.budget or not going_on.all():
                fit.flags, fit.total_sample_size = fit.flags | Flag.BUDGET.where(going_on), length * runs.chains
                answers.append((places, fit))  # a run that goes on has its answer overwritten by a later one
            grown = math.ceil(min(self.growth * (length - skipped), runs.budget))
            return going_on, max(skipped + grown, length + 1)

        runs.read_on(self.first_look, look)
        return Fit.gather(answers, runs.replications)

    def _fit_at_a_look(self, kept: Paths) -> Fit:
        """Return the answers from what has been read and kept, as if that were the whole run."""
        if kept.n < self._least_kept:
            return Fit.blank(kept, Flag.SHORT_AFTER_CUT)
        if not self.estimator:
            return self._scanner.fit_whole(kept)
        try:
            method = self._resolved(kept.n * kept.chains)
        except UndefinedError:
            return Fit.blank(kept, Flag.SHORT_AFTER_CUT)
        return method.apply(kept)

    def _resolved(self, n: int) -> Estimator:
        """Return the estimator for a look at n observations. A size such as `optimal` goes by that n."""
        assert self.estimator
        if self._truth is not None:
            return self.estimator.for_process(self._truth, n)
        self.estimator.require(n)
        return self.estimator

    def _is_met(self, fit: Fit, unit: float) -> Array:
        low, high = fit.interval_or_nan(self.level or USUAL_LEVEL)
        half_length = np.subtract(high, low) / 2
        target = (self.half_width or 0) / unit + (self.relative or 0) * np.abs(fit.point)
        # No variation yet is no evidence of precision.
        return (half_length > 0) & (half_length <= target) & (np.bitwise_and(fit.flags, Flag.TOO_SHORT) == 0)

    def _two_stages(self, run: Runs) -> Fit:
        """Choose the cut from the first stage, which is the only look, and keep it."""
        first_stage = fit_after(self.warmup, run.first(self.first_look), self._fit_at_a_look)
        cut = int(single(first_stage.warmup))
        fit = self._scanner.follow(run, cut, max(self.first_look - cut, self._least_kept))
        fit.flags |= int(single(first_stage.flags)) & (Flag.CUT_AT_BOUND | Flag.LEAST_AT_BOUND)
        return fit

    @property
    def _scanner(self) -> Scanner:
        interval = self.interval or ("t" if self.rule == "batch_means" else "z")
        level = self.level or USUAL_LEVEL
        return Scanner(self.rule, self.half_width or 0, self.relative or 0, level, interval, self.growth)

    @cached_property
    def _least_kept(self) -> int:
        """The fewest observations of each chain that give an answer."""
        return shortest_run(self.estimator.warmup, self.estimator.least()) if self.estimator else 2

    def least(self) -> int:
        return max(math.ceil(self.minimum / self._chain_count), self._least_kept)

    @property
    def first_look(self) -> int:
        if isinstance(self.warmup, int):
            return self.warmup + self.least()
        return max(self.least(), shortest_run(self.warmup, self._least_kept))

    # What a study asks is mostly for the estimator to say.

    #: What is known of the process, once a study has told it.
    _truth = None

    def for_process(self, truth: Truth, n: int) -> Self:
        self.require_shape(n, np.size(truth.mean))
        if self.estimator:
            self.estimator.for_process(truth, self.kept_of(n) * self._chain_count)
        return self._with(_truth=truth)

    def require(self, n: int) -> None:
        super().require(n)
        if self.estimator:
            self.estimator.require(self.kept_of(n) * self._chain_count)

    def require_level(self, n: int, level: float) -> None:
        if self.estimator:
            kept = self.kept_of(n) * self._chain_count
            self._resolved(kept).require_level(kept, level)

    def target(self, truth: Truth) -> float:
        return self.estimator.target(truth) if self.estimator else super().target(truth)

    @property
    def error_basis(self) -> Basis:
        if self.estimator:
            return self.estimator.error_basis
        return Basis.CORRELATION if self.rule == "batch_means" else Basis.INDEPENDENCE

    @property
    def shifts(self) -> bool:
        return self.relative is None and (self.estimator.shifts if self.estimator else self.rule != "proportion")

    @property
    def _chain_count(self) -> int:
        return self.estimator.independent_runs if self.estimator else 1

    @property
    def uses_cycles(self) -> bool:  # type: ignore[override]
        return bool(self.estimator and self.estimator.uses_cycles)

    @property
    def uses_streams(self) -> bool:  # type: ignore[override]
        return bool(self.estimator and self.estimator.uses_streams)
