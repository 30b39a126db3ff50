"""Draw panels of series as one figure."""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from sigmalab.harness.publish.figures.drawing.canvas import Canvas, say_empty
from sigmalab.harness.publish.figures.drawing.edges import line_height
from sigmalab.harness.publish.figures.drawing.legend import Explanations, plain, symbol
from sigmalab.harness.publish.figures.drawing.page import Keywords, Page
from sigmalab.harness.publish.figures.drawing.painter import BAND_KEY, BAR_KEY, Painter
from sigmalab.harness.publish.figures.drawing.panel import BARS, AxisChoices, Panel
from sigmalab.harness.publish.figures.drawing.scale import ValueScale
from sigmalab.harness.publish.tables.footnotes import listed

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


def _canvas(panels: Sequence[Panel], page: Page) -> Canvas:
    names, processes = panels[0].rows, [panel.process for panel in panels]
    series = max(len(panel.series) for panel in panels)
    if (count := max(len(names), series)) > MOST_SERIES:
        raise ValueError(f"{count} estimators are too many for a figure: pick cells with `sigmalab plot --where`.")
    is_wide = max(map(len, names)) > _LONGEST_NAME_IN_A_COLUMN if names else series > _MOST_SERIES_IN_A_COLUMN
    page = replace(page, width=page.width or ("double" if is_wide else None))
    across = panels[0].across
    if not names:
        return Canvas(len(panels), page, most_columns=across, processes=processes)

    row_height = _ROW_PER_POINT * mpl.rcParams["font.size"] * max(series / _SERIES_IN_A_ROW, 1)
    height = _ABOUT_THE_ROWS + row_height * len(names)
    canvas = Canvas(len(panels), page, panel_height=height, named_rows=True, most_columns=across, processes=processes)
    if not canvas.is_users:
        canvas.axes_height = row_height * len(names)
    canvas.reserve_beside(max(map(canvas.inches_of, names)) - _TICK_LABELS * canvas.columns)
    for ax in canvas.axes:
        ax.set_yticks(range(len(names)), names)
        ax.set_ylim(len(names) - 0.4, -0.6)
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


def _in_lower_case(label: str) -> str:
    """Return a label without its capital if it is a word. One that is a symbol, such as MSE, keeps it."""
    return label[0].lower() + label[1:] if label[1:2].islower() else label


def _subject(panels: Sequence[Panel]) -> str:
    first, *others = dict.fromkeys(plain(panel.ylabel) for panel in panels)
    subject = listed([first, *map(_in_lower_case, others)])
    axes = dict.fromkeys(plain(panel.xlabel) for panel in panels if not (panel.rows or panel.bare_x))
    if axes:
        subject += " against " + " or ".join(map(_in_lower_case, axes))
    processes = [panel.process for panel in panels]
    if len(panels) > 1 and len(set(processes)) == len(panels):
        subject += ", with a panel for each process"
    return subject + "."


def _caption(panels: Sequence[Panel]) -> dict[str, str]:
    """Return a few sentences on what is drawn. They are read off the panels, so they name nothing else."""
    series = [each for panel in panels for each in panel.series]
    points = [each.points for each in series]
    sentences = {"subject": _subject(panels)}
    if any(np.isfinite(each.y + each.error).any() for each in points):
        sentences[BAR_KEY] = f"Markers are simulated values, with bars of ±{BARS} Monte Carlo standard errors."
    if any(np.isfinite(each.exact).any() for each in points):
        lines = "lines" if any("linestyle" in each.own for each in series) else "solid lines"
        theory = panels[0].theory
        sentences[theory] = f"The {'marks without bars' if panels[0].rows else lines} are {theory} values."
    if any(reference.band is not None for panel in panels for reference in panel.references):
        sentences[BAND_KEY] = "A value in the grey band cannot be told from the nominal one."
    return sentences


def _with_looks(panels: Sequence[Panel], page: Page) -> list[Panel]:
    """Return the panels with the user's looks. A label that several series would get does not replace theirs."""
    aliases = {label: names for panel in panels for label, names in panel.aliases.items()}
    drawn = {label for panel in panels for label in (*panel.rows, *(series.label for series in panel.series))}
    looks = {label: page.look_of([*aliases.get(label, ()), label]) for label in drawn}
    given = {label: own.pop("label", label) for label, own in looks.items()}
    counts = Counter(given.values())
    labels = {old: new if counts[new] == 1 or new == old else f"{new} ({old})" for old, new in given.items()}
    return [
        replace(
            panel,
            series=[replace(series, label=labels[series.label], own=looks[series.label]) for series in panel.series],
            rows=[labels[row] for row in panel.rows],
            row_looks={
                place: own
                for place, row in enumerate(panel.rows)
                if (own := panel.row_looks.get(place, {}) | looks[row])
            },
        )
        for panel in panels
    ]


def _by_scale(painters: Sequence[Painter], canvas: Canvas) -> list[list[Painter]]:
    """Return the groups of panels that have one scale."""

    def go_together(one: Painter, other: Painter) -> bool:
        by_default = canvas.page.sharey is None and one.panel.scale and one.panel.scale == other.panel.scale
        return bool(by_default) or canvas.have_one_scale(one.ax, other.ax)

    groups: list[list[Painter]] = []
    for painter in painters:
        joined = [group for group in groups if any(go_together(painter, other) for other in group)]
        groups = [group for group in groups if group not in joined] + [[*itertools.chain(*joined), painter]]
    return groups


def draw(panels: Sequence[Panel], page: Page | None = None, choices: AxisChoices | None = None) -> Figure:
    """Return the figure of some panels. Call it inside `styled`."""
    page, choices = page or Page(), choices or AxisChoices()
    panels = _with_looks(panels, page)
    canvas, explanations = _canvas(panels, page), Explanations(caption=_caption(panels))
    if panels[0].shared:
        explanations.note(f"Throughout: {panels[0].shared}.")
    explanations.caption |= {remark: remark for remark in panels[0].remarks}
    painters = [
        Painter(ax, panel, canvas, choices, explanations) for ax, panel in zip(canvas.axes, panels, strict=True)
    ]
    for painter in painters:
        if painter.panel.is_empty:
            say_empty(painter.ax, painter.panel.why_empty, keep_rows=bool(painter.panel.rows))
    reference_looks = _reference_looks(panels)
    for group in _by_scale([painter for painter in painters if not painter.panel.is_empty], canvas):
        scale = ValueScale.of([painter.panel for painter in group], choices)
        lows, highs = zip(*(painter.paint(scale, reference_looks) for painter in group), strict=True)
        for painter in group:
            painter.finish(scale, (min(lows), max(highs)) if len(group) > 1 else None)
    _count_failures(panels, painters, canvas, explanations)

    titles, value_labels = [panel.title for panel in panels], [panel.ylabel for panel in panels]
    if panels[0].rows:
        canvas.label(titles, value_labels, "")
    else:
        canvas.label(titles, [panel.xlabel for panel in panels], value_labels)
    if panels[0].across and not canvas.is_users:
        canvas.figure.align_ylabels()
    return canvas.finish(explanations)
