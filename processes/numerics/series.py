"""The sum of an infinite series whose terms may swing, or fall only as a power."""

import math
from collections.abc import Callable

import numpy as np

from sigmalab.processes.numerics.generator import Array
from sigmalab.processes.numerics.toeplitz import smooth_fall

#: These many terms are tried in turn. With fewer, a slow part might not show.
_COUNTS = (2**20, 2**23)
#: The tail is judged from partial sums at this many lengths, each twice the last.
_DOUBLINGS = 8
#: A sum is known when two figures for it differ by this share of it, or by the rounding in the sum of its terms.
_SETTLED, _ROUNDING = 1e-9, 1e-14
#: With all the terms that are tried, this much is enough.
_GOOD_ENOUGH = 1e-6
#: The terms follow a power when the growth from one doubling to the next is steady to within this.
_STEADY = 1e-3
#: Terms that stay above this share of the largest do not fall to 0. If they swing, their sum has no value.
_FALLEN = 0.5
#: A part of the tail that keeps more than this share at each doubling cannot be told from 1/k.
_NO_FALL = 0.9999


def _faded_sum(terms: Array) -> float:
    """Sum the terms with their later half faded out, which leaves nothing of a swing."""
    half = terms.size // 2
    return float(terms[:half].sum() + np.sum(terms[half:] * smooth_fall(half)))


def _limits(sums: Array) -> list[Array]:
    """Return the sums, and Wynn's ever better sequences for their limit. Each is rid of one more geometric error."""
    columns = [np.zeros(sums.size + 1), sums]
    with np.errstate(all="ignore"):
        while columns[-1].size > 2:
            columns.append(columns[-2][1:-1] + 1 / np.diff(columns[-1]))
    return columns[1::2]


def _last_change(limits: Array) -> float:
    return abs(limits[-1] - limits[-2]) if np.isfinite(limits[-2:]).all() else math.inf


def _diverges(steps: Array) -> bool:
    """Return whether each doubling adds no less than the last, as it does for terms that fall no faster than 1/k."""
    with np.errstate(all="ignore"):
        growth = steps[-3:] / steps[-4:-1]
    earlier_fall, fall = -np.diff(growth)
    is_steady = np.ptp(growth) <= _STEADY
    is_about_to_die = fall > max(earlier_fall, _GOOD_ENOUGH)  # as a very slow exponential is
    return bool(is_steady and growth[-1] >= 1 - _GOOD_ENOUGH and not is_about_to_die)


def _growing_part(steps: Array) -> float:
    """Fit geometric sequences to the last steps, by Prony's method. Return the last step of those that do not fall."""
    order = steps.size // 2
    windows = np.lib.stride_tricks.sliding_window_view(steps[-2 * order :], order + 1)
    recurrence = np.linalg.lstsq(windows[:, :-1], windows[:, -1])[0]
    ratios = np.roots([1, *-recurrence[::-1]])
    first_steps = np.linalg.lstsq(np.vander(ratios, increasing=True).T, steps[-order:])[0]
    last_steps = first_steps * ratios ** (order - 1)
    return float(abs(last_steps[np.abs(ratios) > _NO_FALL].sum()))


def infinite_sum(first_terms: Callable[[int], Array]) -> float:
    """Return the sum of a series, given its first terms. It is ±∞ if it diverges, and NaN if that cannot be told.

    A power in the tail leaves an error that falls geometrically as the terms are doubled, and that is extrapolated.
    """
    for count, tolerance in zip(_COUNTS, (_SETTLED, _GOOD_ENOUGH), strict=True):
        terms = first_terms(count)
        rounding = _ROUNDING * np.abs(terms).sum()
        sums = np.array([_faded_sum(terms[: count >> shift]) for shift in reversed(range(_DOUBLINGS))])
        steps = np.diff(sums)
        is_falling = np.abs(terms[count // 2 :]).max() <= _FALLEN * np.abs(terms[: count // 2]).max()
        if is_falling and abs(steps[-1]) <= rounding:
            return float(sums[-1]) if abs(sums[-1]) > rounding else 0.0
        if abs(steps[-1]) > rounding and _diverges(steps):
            return math.copysign(math.inf, steps[-1])
        # The extrapolation would as readily take out an error that grows, and give a limit where there is none.
        if is_falling and abs(steps[-1]) < abs(steps[-2]) and _growing_part(steps) <= _SETTLED * np.abs(sums).max():
            best = min(_limits(sums), key=_last_change)
            if _last_change(best) <= tolerance * np.abs(sums).max():
                return float(best[-1]) if abs(best[-1]) > max(_last_change(best), rounding) else 0.0
    return math.nan
