"""The classical stopping rules, as one compiled loop that reads a run until its rule is met."""

import enum
import functools
import math

import numpy as np
from scipy.special import ndtri

from sigmalab.conf.jit import kernel
from sigmalab.estimators.paths import Array
from sigmalab.estimators.result import critical_value

#: A rule that looks at a whole estimate does so each time the run has grown by this factor.
GROWTH = 1.1
#: The t quantiles are tabled up to so many df. Past that Fisher's expansion is good to about 1e-11.
_TABLED_DF = 1000


class Rule(enum.IntEnum):
    SEQUENTIAL = enum.auto()
    CHOW_ROBBINS = enum.auto()
    TWO_STAGE = enum.auto()
    PROPORTION = enum.auto()
    BATCH_MEANS = enum.auto()


#: What a rule is to reach. `guard` over k is added to S², and `score` asks for Wilson's half-length.
GOAL = np.dtype([("rule", int), ("half_width", float), ("relative", float), ("guard", float), ("score", bool)])
#: How far a rule has read, and what it saw at its last look. `shift` and `squares` are Welford's mean and sum of
#: squares, about the first value. `spread` is what the half-length rests on: σ̂² with any guard.
PROGRESS = np.dtype(
    [
        ("count", int),
        ("shift", float),
        ("squares", float),
        ("sigma2", float),
        ("spread", float),
        ("df", float),
        ("batch_size", float),
        ("next_look", float),
        ("met", bool),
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
                sigma2, df, next_look = m * means.var() * b / (b - 1), b - 1, np.ceil(GROWTH * k)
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
        state.count, state.shift, state.squares = k, shift, squares
