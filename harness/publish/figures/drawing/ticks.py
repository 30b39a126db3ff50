"""Axis scales and ticks: plain numbers in one notation, as many as fit."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis


def spans(values: Any, factor: float) -> bool:
    """Whether the values are positive, and the largest at least `factor` times the smallest."""
    values = np.asarray(values, float)
    values = values[np.isfinite(values)]
    return bool(values.size and values.min() > 0 and values.max() >= factor * values.min())


def short(value: float) -> str:
    """A value to write in a figure, in few characters."""
    if np.isinf(value):
        return r"$\infty$"
    lead, e, power = f"{value:.{2 if abs(value) < 10 else 3}g}".partition("e")
    if e and not 0 < int(power) < 5:
        return rf"${float(lead):.2g}{{\times}}10^{{{int(power)}}}$"
    return (f"{value:,.0f}" if e else lead).replace("-", "−")


def _labels(ticks: Any) -> tuple[list[str], Any]:
    """The labels, and their widths in characters."""
    sizes = np.abs(ticks[ticks != 0])
    if sizes.size and ticks.min() > 0 and not (sizes.min() > 5e-5 and sizes.max() < 1e5):
        powers = np.floor(np.log10(ticks) + 1e-9).astype(int)
        leads = [f"{lead:.6g}" for lead in ticks / 10.0**powers]
        if set(leads) == {"1"} or not (sizes.min() > 5e-5 and sizes.max() < 1e6):
            leads = ["" if lead == "1" else rf"{lead}{{\times}}" for lead in leads]
            widths = [3 + max(len(lead) - 6, 0) for lead in leads]
            return [f"${lead}10^{{{power}}}$" for lead, power in zip(leads, powers, strict=True)], np.array(widths)
    labels = [format(tick, ",.8g" if sizes.size and sizes.max() >= 1e4 else ".8g").replace("-", "−") for tick in ticks]
    return labels, np.array([len(label) for label in labels])


def _fits(axis: Axis, ticks: Any, inches: float) -> bool:
    """Set the ticks if their labels have room along an axis of this length."""
    labels, widths = _labels(ticks)
    forward = axis.get_transform().transform
    places = forward(ticks) * inches / abs(np.diff(forward(np.array(axis.get_view_interval())))[0])
    em = mpl.rcParams["font.size"] / 72
    needed = em * (0.3 * (widths[1:] + widths[:-1]) + 0.7) if axis.axis_name == "x" else 2.2 * em  # type: ignore[attr-defined]
    if widths.max() > 10 or np.any(np.diff(places) < needed):
        return False
    axis.set_ticks(ticks, labels)
    axis.set_minor_formatter(ticker.NullFormatter())
    return True


def log_ticks(axis: Axis, inches: float) -> None:
    """Ticks between the powers of ten too, where the range is short."""
    low, high = sorted(axis.get_view_interval())
    powers = np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    choices = [np.outer(10**powers, leads).ravel() for leads in ((1, 2, 3, 5), (1, 2, 5), (1, 3), (1,))]
    for ticks in [*choices, *(10 ** powers[powers % step == 0] for step in (2, 3, 5))]:
        ticks = ticks[(low <= ticks) & (ticks <= high)]
        if ticks.size > 1 and _fits(axis, ticks, inches):
            return


def x_scale(ax: Axes, x: Any, inches: float, log: bool | None = None) -> None:
    """By default logarithmic for a geometric sweep. It has a tick at each value that was run if they fit."""
    values = np.unique(x[np.isfinite(x)])
    gaps = np.diff(values)
    if log is None:
        log = values.size > 2 and spans(values, 8) and gaps.max() > 2 * gaps.min()
    elif log and not spans(values, 1):
        raise ValueError("a logarithmic x axis needs values above 0.")
    if log:
        ax.set_xscale("log")
    round_numbers = all(float(f"{value:.4g}") == value for value in values)
    if values.size and round_numbers and _fits(ax.xaxis, values, inches):
        ax.xaxis.set_minor_locator(ticker.NullLocator())
    elif log:
        log_ticks(ax.xaxis, inches)
    else:
        linear_ticks(ax.xaxis, inches)


def linear_ticks(axis: Axis, inches: float) -> None:
    axis.set_major_locator(ticker.MaxNLocator(max(int(2.5 * inches), 3), steps=[1, 2, 2.5, 5, 10]))
