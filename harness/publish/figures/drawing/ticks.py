"""Axis scales and ticks: plain numbers in one notation, as many as fit."""

from typing import NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis

from sigmalab.estimators.paths import Array
from sigmalab.harness.publish.figures.drawing.canvas import POINTS_PER_INCH

#: Ticks are written out from this size on, up to the second if all are powers of ten and else up to the third.
_SMALLEST_IN_FULL = 5e-5
_LARGEST_POWER_IN_FULL = 1e5
_LARGEST_IN_FULL = 1e6
#: Ticks get commas between their thousands if one is as large as this.
_COMMAS_FROM = 1e4
_LONGEST_LABEL = 10
#: In ems: the width of a character, the least gap between labels side by side, and the least step between stacked ones.
_CHARACTER = 0.6
_GAP = 0.7
_STEP = 2.2
#: A sweep is geometric if it spans this factor, and its widest step is this many times its narrowest.
_GEOMETRIC_SPAN = 8
_GEOMETRIC_STEPS = 2
_LINEAR_TICKS_PER_INCH = 2.5


class _TickLabel(NamedTuple):
    text: str
    characters: int


def spans(values: Array, factor: float) -> bool:
    """Say whether the values are positive, and the largest at least `factor` times the smallest."""
    values = values[np.isfinite(values)]
    return bool(values.size and values.min() > 0 and values.max() >= factor * values.min())


def with_minus(text: str) -> str:
    return text.replace("-", "−")


def short(value: float) -> str:
    """Return a value in few characters, to write in a figure."""
    if np.isinf(value):
        return r"$\infty$" if value > 0 else r"$-\infty$"
    significant = 2 if abs(value) < 10 else 3
    mantissa, _, power = f"{value:.{significant}g}".partition("e")
    if not power:
        return with_minus(mantissa)
    if 1 <= abs(value) < _LARGEST_POWER_IN_FULL:
        return with_minus(f"{value:,.0f}")
    return rf"${float(mantissa):.2g}{{\times}}10^{{{int(power)}}}$"


def _scientific(mantissa: str, power: int) -> _TickLabel:
    if mantissa == "1":
        return _TickLabel(f"$10^{{{power}}}$", 3)
    return _TickLabel(rf"${mantissa}{{\times}}10^{{{power}}}$", len(mantissa) + 5)


def _labels(ticks: Array) -> list[_TickLabel]:
    if ticks.min() > 0:
        powers = np.floor(np.log10(ticks) + 1e-9).astype(int)  # the logarithm of 1000 may come out just under 3
        mantissas = [f"{mantissa:.6g}" for mantissa in ticks / 10.0**powers]
        largest = _LARGEST_POWER_IN_FULL if set(mantissas) == {"1"} else _LARGEST_IN_FULL
        if ticks.min() <= _SMALLEST_IN_FULL or ticks.max() >= largest:
            return list(map(_scientific, mantissas, powers))
    form = ",.8g" if np.abs(ticks).max() >= _COMMAS_FROM else ".8g"
    texts = [with_minus(format(tick, form)) for tick in ticks]
    return [_TickLabel(text, len(text)) for text in texts]


def _set_if_they_fit(axis: Axis, ticks: Array, inches: float) -> bool:
    """Set the ticks if their labels have room along an axis of this length, and say whether they had."""
    labels = _labels(ticks)
    characters = np.array([label.characters for label in labels])
    forward = axis.get_transform().transform
    places = forward(ticks) * inches / np.ptp(forward(np.array(axis.get_view_interval())))
    ems = _CHARACTER * (characters[1:] + characters[:-1]) / 2 + _GAP if isinstance(axis, XAxis) else _STEP
    needed = ems * mpl.rcParams["font.size"] / POINTS_PER_INCH
    if characters.max() > _LONGEST_LABEL or np.any(np.diff(places) < needed):
        return False
    axis.set_ticks(ticks, [label.text for label in labels])
    axis.set_minor_formatter(ticker.NullFormatter())
    return True


def log_ticks(axis: Axis, inches: float) -> None:
    """Set the densest round ticks that fit: between the powers of ten too, where the range is short."""
    low, high = sorted(axis.get_view_interval())
    powers = np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    choices = [np.outer(10**powers, mantissas).ravel() for mantissas in ((1, 2, 3, 5), (1, 2, 5), (1, 3), (1,))]
    choices += [10 ** powers[powers % step == 0] for step in (2, 3, 5)]
    for ticks in choices:
        inside = ticks[(low <= ticks) & (ticks <= high)]
        if inside.size > 1 and _set_if_they_fit(axis, inside, inches):
            return


def linear_ticks(axis: Axis, inches: float) -> None:
    most = max(int(_LINEAR_TICKS_PER_INCH * inches), 3)
    axis.set_major_locator(ticker.MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]))


def _is_geometric(values: Array) -> bool:
    steps = np.diff(values)
    return steps.size > 1 and spans(values, _GEOMETRIC_SPAN) and steps.max() > _GEOMETRIC_STEPS * steps.min()


def x_scale(ax: Axes, x: Array, inches: float, log: bool | None = None) -> None:
    """Scale x, by default logarithmically for a geometric sweep. Each value that was run gets a tick, if they fit."""
    values = np.unique(x[np.isfinite(x)])
    if log is None:
        log = _is_geometric(values)
    elif log and not spans(values, 1):
        raise ValueError("a logarithmic x axis needs values above 0.")
    if log:
        ax.set_xscale("log")
    round_numbers = all(float(f"{value:.4g}") == value for value in values)
    if values.size and round_numbers and _set_if_they_fit(ax.xaxis, values, inches):
        ax.xaxis.set_minor_locator(ticker.NullLocator())
    elif log:
        log_ticks(ax.xaxis, inches)
    else:
        linear_ticks(ax.xaxis, inches)
