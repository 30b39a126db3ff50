"""The classical stopping rules, as one compiled loop that reads a run until its rule is met."""

import enum
import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from sigmalab.conf.jit import kernel
from sigmalab.estimators.independent.iid import as_proportion
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.procedures.sequential.runs import Runs
from sigmalab.estimators.result import Fit, Flag, critical_value
from sigmalab.estimators.steps.warmup import flagged

#: The t quantiles are tabled up to so many df. Past that Fisher's expansion is good to about 1e-11.
_TABLED_DF = 1000


class Rule(enum.IntEnum):
    SEQUENTIAL = enum.auto()
    CHOW_ROBBINS = enum.auto()
    TWO_STAGE = enum.auto()
    PROPORTION = enum.auto()
    BATCH_MEANS = enum.auto()


#: What a rule is to reach. `guard` over k is added to S², and `score` asks for Wilson's half-length.
GOAL = np.dtype(
    [("rule", int), ("half_width", float), ("relative", float), ("guard", float), ("score", bool), ("growth", float)]
)
#: How far a rule has read, and what it saw at its last look. `shift` and `squares` are Welford's mean and sum of
#: squares, about `origin`, the first value. `spread` is what the half-length rests on: σ̂² with any guard.
PROGRESS = np.dtype(
    [
        ("count", int),
        ("origin", float),
        ("shift", float),
        ("squares", float),
        ("sigma2", float),
        ("spread", float),
        ("df", float),
        ("batch_size", float),
        ("next_look", float),
        ("met", bool),
        ("not_binary", bool),
    ]
)


def unread(runs: int, first_look: int) -> Array:
    """Return the progress of so many runs, before any is read."""
    progress = np.zeros(runs, PROGRESS)
    progress["batch_size"], progress["next_look"] = np.nan, first_look
    return progress


@functools.lru_cache(maxsize=16)
def critical_values(level: float, student: bool) -> Array:
    """Return z, and after it for t intervals the tabled quantiles from 1 df on."""
    quantiles = critical_value(np.arange(1.0, _TABLED_DF + 1), level) if student else []
    return np.append(-ndtri((1 - level) / 2), quantiles)


@kernel
def _critical(table: Array, df: float) -> float:
    z = table[0]
    if table.size == 1:
        return z
    if df < table.size:
        return table[int(df)]
    first = (z**2 + 1) / 4
    second = (5 * z**4 + 16 * z**2 + 3) / 96
    third = (3 * z**6 + 19 * z**4 + 17 * z**2 - 15) / 384
    return z + z * (first + (second + third / df) / df) / df


@kernel
def scan(runs: Array, progress: Array, goals: Array, table: Array, at_end: bool) -> None:
    """Read each run on from where it had got to, until the goal is met. With `at_end`, no more data will follow."""
    goal = goals[0]
    rule, half_width, relative, guard, score = goal.rule, goal.half_width, goal.relative, goal.guard, goal.score
    for row in range(len(runs)):
        x, state = runs[row], progress[row]
        k, shift, squares = state.count, state.shift, state.squares
        while k < x.size and not state.met:
            step = x[k] - x[0] - shift
            k += 1
            shift += step / k
            squares += step * (x[k - 1] - x[0] - shift)
            if k < state.next_look and not (at_end and k == x.size):
                continue
            if rule == Rule.TWO_STAGE and state.spread > 0:  # the first stage has fixed the size
                state.met = k >= state.next_look
                continue

            sigma2 = squares / k if rule == Rule.PROPORTION else squares / (k - 1)
            df, next_look = k - 1, k + 1.0
            if rule == Rule.BATCH_MEANS:
                b = max(int(2 * k ** (1 / 3) + 1e-9), 2)  # the nudge keeps the root of a cube whole
                m = k // b
                means = (x[: b * m] - x[0]).reshape(b, m).sum(axis=1) / m
                sigma2, df, next_look = m * means.var() * b / (b - 1), b - 1, np.ceil(goal.growth * k)
                state.batch_size = m

            spread, critical = sigma2 + guard / k, _critical(table, df)
            half, target = critical * math.sqrt(spread / k), half_width + relative * abs(x[0] + shift)
            if score:
                ratio = critical**2 / k
                half = math.sqrt(ratio * spread + ratio**2 / 4) / (1 + ratio)
            if rule == Rule.TWO_STAGE and spread > 0:
                next_look = np.ceil(spread * (critical / target) ** 2)
            state.sigma2, state.spread, state.df, state.next_look = sigma2, spread, df, next_look
            state.met = 0 < half <= target  # no variation yet is no evidence of precision
        if rule == Rule.PROPORTION:
            for value in x[state.count : k]:
                state.not_binary |= value != 0 and value != 1
        state.count, state.origin, state.shift, state.squares = k, x[0], shift, squares


@dataclass(frozen=True)
class Scanner:
    """A classical rule with its target, whose options mean what they do in `Stopping`. A target not in use is 0."""

    rule: str
    half_width: float
    relative: float
    level: float
    interval: str
    growth: float

    def follow(self, runs: Runs, cut: int, minimum: int) -> Fit:
        """Skip `cut` observations of each run, and read on until the rule is met, with a first look at `minimum`."""
        progress = unread(runs.replications, minimum)

        def look(part: Runs, places: list[int], length: int) -> tuple[Array, int]:
            drawn, own = part.at_least(length), progress[places]
            at_end = drawn.n == runs.budget
            self._scan(drawn.after(cut), own, at_end)
            progress[places] = own
            going_on = ~own["met"] & (not at_end)
            soonest = own["next_look"].min(where=going_on, initial=runs.budget)
            return going_on, max(cut + int(soonest), drawn.n + 1)

        runs.read_on(cut + minimum, look)
        fit = self._fit(progress, runs.unit, Flag.BUDGET.where(~progress["met"]))
        fit.warmup, fit.total_sample_size = cut, cut + progress["count"]
        if cut:
            fit.flags |= np.array([flagged(cut, cut + count).flags for count in progress["count"]])
        return fit

    def fit_whole(self, paths: Paths) -> Fit:
        """Return the answers at a single look, at the end of these paths."""
        progress = unread(paths.rows, paths.n)
        self._scan(paths, progress, at_end=True)
        return self._fit(progress, paths.unit, flags=0)

    def _scan(self, paths: Paths, progress: Array, at_end: bool) -> None:
        guard = 1 / paths.unit / paths.unit if self.rule == "chow_robbins" else 0
        half_width, score = self.half_width / paths.unit, self.interval == "wilson"
        goal = np.array([(Rule[self.rule.upper()], half_width, self.relative, guard, score, self.growth)], GOAL)
        scan(paths.x, progress, goal, critical_values(self.level, self.interval == "t"), at_end)

    def _fit(self, end: Array, unit: float, flags: Array | int) -> Fit:
        df = end["df"] if self.interval == "t" else math.inf
        fit = Fit(end["origin"] + end["shift"], end["sigma2"], df, end["count"], end["batch_size"], flags=flags)
        if self.rule == "proportion":
            return as_proportion(fit, ~end["not_binary"] & (unit == 1), score=self.interval == "wilson")
        fit.error = np.sqrt(end["spread"] / end["count"])
        return fit
