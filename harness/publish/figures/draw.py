"""Draw panels of series as one figure."""

from collections import Counter
from collections.abc import Sequence

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from sigmalab.harness.publish.figures.drawing.canvas import Canvas, Width
from sigmalab.harness.publish.figures.drawing.edges import line_height
from sigmalab.harness.publish.figures.drawing.legend import Explanations, symbol
from sigmalab.harness.publish.figures.drawing.painter import Keywords, Painter
from sigmalab.harness.publish.figures.drawing.panel import BARS, AxisChoices, Panel
from sigmalab.harness.publish.typeset import for_text, with_maths

MOST_SERIES = 60
FAILURES_KEY = "failed replications"
#: A single column holds up to this many series, or rows with names of up to this many characters.
_MOST_SERIES_IN_A_COLUMN = 8
_LONGEST_NAME_IN_A_COLUMN = 24
#: In inches: the height of a named row for each point of the font's size, and of a panel apart from its rows.
_ROW_PER_POINT = 0.019
_ABOUT_THE_ROWS = 0.95
#: A row of that height has room for so many series.
_SERIES_IN_A_ROW = 2
#: In inches: the width of the numbers that the rows' names take the place of.
_TICK_LABELS = 0.3
_GREYS: list[Keywords] = [
    {"color": "0.15", "linewidth": 0.8},
    {"color": "0.6", "linewidth": 1.6},
    {"color": "0.8", "linewidth": 2.6},
]


def _canvas(panels: Sequence[Panel], width: Width, share_y: bool) -> Canvas:
    names, processes = panels[0].rows, [panel.process for panel in panels]
    series = max(len(panel.series) for panel in panels)
    if (count := max(len(names), series)) > MOST_SERIES:
        raise ValueError(f"{count} estimators are too many for a figure: pick cells with `sigmalab plot --where`.")
    if not names:
        width = width or ("double" if series > _MOST_SERIES_IN_A_COLUMN else None)
        return Canvas(len(panels), width, share_y=share_y, processes=processes)

    width = width or ("double" if max(map(len, names)) > _LONGEST_NAME_IN_A_COLUMN else None)
    row_height = _ROW_PER_POINT * mpl.rcParams["font.size"] * max(series / _SERIES_IN_A_ROW, 1)
    height = _ABOUT_THE_ROWS + row_height * len(names)
    canvas = Canvas(len(panels), width, panel_height=height, share_y=True, processes=processes)
    canvas.axes[0].set_yticks(range(len(names)), names)
    canvas.axes[0].set_ylim(len(names) - 0.4, -0.6)
    canvas.axes_height = row_height * len(names)
    canvas.reserve_beside(max(map(canvas.inches_of, names)) - _TICK_LABELS * canvas.columns)
    for ax in canvas.axes:
        ax.grid(axis="y", color="0.93", linewidth=0.5)
        ax.set_axisbelow(True)
    return canvas


def _reference_looks(panels: Sequence[Panel]) -> dict[str, Keywords]:
    labels = dict.fromkeys(reference.label for panel in panels for reference in panel.references if reference.label)
    nominal_first = sorted(labels, key=lambda label: label != "nominal")  # so that it looks the same in every figure
    return {label: _GREYS[index % len(_GREYS)] for index, label in enumerate(nominal_first)}


def _count_failures(
    panels: Sequence[Panel], painters: Sequence[Painter], canvas: Canvas, explanations: Explanations
) -> None:
    """Write the failures at each point. Where a panel has no room for that, the legend gives each series' greatest."""
    greatest = Counter[str]()
    for series in (series for panel in panels for series in panel.series):
        greatest[series.label] = max(greatest[series.label], int(series.points.failures.max()))
    if not greatest.total():
        return
    explanations.key[FAILURES_KEY] = symbol(r"$\dagger$", 7)
    lanes = [painter.write_failures() for painter in painters]
    if not panels[0].rows:
        canvas.reserve_under_titles(line_height() * max(count or 0 for count in lanes))
    if None in lanes:
        explanations.series = {
            f"{label} († up to {greatest[label]:,})" if greatest[label] else label: sample
            for label, sample in explanations.series.items()
        }
        explanations.note("Not every panel has room for its failures: the tables count them in each cell.")


def _plain(label: str) -> str:
    return for_text(with_maths(label))


def _subject(panels: Sequence[Panel]) -> str:
    subject = _plain(panels[0].ylabel)
    axes = dict.fromkeys(_plain(panel.xlabel) for panel in panels if not (panel.rows or panel.bare_x))
    if axes:
        # A label that is a word loses its capital. One that is a symbol keeps it.
        subject += " against " + " or ".join(
            axis[0].lower() + axis[1:] if axis[1:2].isalpha() else axis for axis in axes
        )
    processes = [panel.process for panel in panels]
    if len(panels) > 1 and len(set(processes)) == len(panels):
        subject += ", with a panel for each process"
    return subject + "."


def _caption(panels: Sequence[Panel]) -> str:
    """Return a few sentences on what is drawn. They are read off the panels, so they name nothing else."""
    points = [series.points for panel in panels for series in panel.series]
    references = [reference for panel in panels for reference in panel.references]
    sentences = [_subject(panels)]
    if any(np.isfinite(each.y).any() for each in points):
        sentences.append(f"Markers are simulated values, with bars of ±{BARS} Monte Carlo standard errors.")
    if any(np.isfinite(each.exact).any() for each in points):
        sentences.append(
            f"The {'marks without bars' if panels[0].rows else 'solid lines'} are {panels[0].theory} values."
        )
    if any(reference.band is not None for reference in references):
        sentences.append("A value in the grey band cannot be told from the nominal one.")
    return " ".join(sentences)


def draw(
    panels: Sequence[Panel], width: Width = None, *, share_y: bool = False, choices: AxisChoices | None = None
) -> Figure:
    """Return the figure of some panels. Call it inside `styled`."""
    canvas, explanations = _canvas(panels, width, share_y), Explanations()
    if panels[0].shared:
        explanations.note(f"Throughout: {panels[0].shared}.")
    painters = [
        Painter(ax, panel, canvas, choices or AxisChoices(), explanations)
        for ax, panel in zip(canvas.axes, panels, strict=True)
    ]
    reference_looks = _reference_looks(panels)
    for painter in painters:
        painter.paint(reference_looks)
    _count_failures(panels, painters, canvas, explanations)

    titles, value_labels = [panel.title for panel in panels], [panel.ylabel for panel in panels]
    if panels[0].rows:
        canvas.label(titles, value_labels, "")
    else:
        canvas.label(titles, [panel.xlabel for panel in panels], value_labels)
    canvas.figure.caption = _caption(panels)
    return canvas.finish(explanations)
