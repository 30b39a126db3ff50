"""What a figure explains below its panels: its series, the key to its other marks, and notes in words."""

import enum
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.legend_handler import HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.markers import CARETDOWNBASE, CARETLEFTBASE
from matplotlib.patches import Patch
from matplotlib.typing import ColorType

from sigmalab.harness.publish.typeset import for_text, with_maths

#: The sample that an entry shows. Those of a tuple stand side by side.
Handle = Artist | tuple[Artist, ...]
#: In inches: the least room at the sides of a legend, together.
_SIDES = 0.1
_MOST_COLOURS = 3
_MARKS: dict[Any, str] = {"x": "cross", "o": "ring", "s": "square", "D": "diamond", "_": "dash", "|": "dash"}
_MARKS |= {r"$\dagger$": "†", CARETDOWNBASE: "point", CARETLEFTBASE: "point"}
_MARKS |= {rf"$\{way}arrow$": "arrow" for way in ("up", "down", "left", "right")}


class Drawn(enum.IntEnum):
    """How much of a series a panel shows. The legend has the sample from the panel that shows the most."""

    FAILURES = enum.auto()
    POINTER = enum.auto()
    THEORY = enum.auto()
    LEVEL_LINE = enum.auto()
    MARKERS = enum.auto()
    JOINED_MARKERS = enum.auto()


def symbol(marker: str, size: float, colour: ColorType = "0.3") -> Line2D:
    """Return a sample of a marker alone. One that is a character, between dollars, is not outlined."""
    outline = 0 if marker.startswith("$") else None
    return Line2D([], [], color=colour, marker=marker, markersize=size, markeredgewidth=outline, linestyle="none")


def plain(text: str) -> str:
    """Return a figure's text in plain characters."""
    return for_text(with_maths(text)).replace(r"\$", "$")


def _mark_in_words(sample: Handle) -> str:
    if isinstance(sample, Patch):
        return "pale shade" if np.mean(to_rgb(sample.get_facecolor())) > 0.5 else "dark shade"
    if not isinstance(sample, Line2D):
        return "coloured line"
    if sample.get_linestyle() == "None":
        return _MARKS.get(sample.get_marker(), "marker")
    if sample.get_linestyle() != "-":
        return "dotted line" if sample.get_linestyle() == ":" else "dashed line"
    return "thin line" if sample.get_linewidth() < 1 else "thick line" if sample.get_linewidth() < 2 else "broad line"


@dataclass
class Explanations:
    series: dict[str, Handle] = field(default_factory=dict)
    #: The marks that belong to no one series.
    key: dict[str, Handle] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    #: Sentences for the caption alone, each under the label of any entry of the key that it stands for.
    caption: dict[str, str] = field(default_factory=dict)
    _drawn: dict[str, Drawn] = field(default_factory=dict)
    _colours: dict[str, list[ColorType]] = field(default_factory=dict)

    def offer(self, label: str, sample: Handle, drawn: Drawn) -> None:
        """Take this sample for a series, unless another panel has shown more of it."""
        if label and drawn > self._drawn.get(label, 0):
            self.series[label], self._drawn[label] = sample, drawn

    def add_colour(self, label: str, colour: ColorType) -> None:
        """Add a colour to the key's sample of a kind of line that is drawn in several."""
        colours = self._colours.setdefault(label, [])
        if colour not in colours:
            colours.append(colour)
        self.key[label] = tuple(Line2D([], [], color=each) for each in colours[:_MOST_COLOURS])

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def in_words(self) -> str:
        """Return the caption, which has the key and the notes too."""
        marks = [
            f"{label} ({_mark_in_words(sample)})" for label, sample in self.key.items() if label not in self.caption
        ]
        key = [f"Key: {'; '.join(marks)}."] if marks else []
        return " ".join(map(plain, [*self.caption.values(), *key, *self.notes]))


def _legend(figure: Figure, entries: Mapping[str, Handle], columns: int) -> Legend:
    side_by_side = {tuple: HandlerTuple(ndivide=None, pad=0)}
    samples: list[Any] = list(entries.values())  # matplotlib's annotation leaves tuples out
    labels = list(entries)
    return figure.legend(
        samples, labels, loc="upper center", ncols=columns, handler_map=side_by_side, borderpad=0, borderaxespad=0
    )


def _fits(legend: Legend, figure: Figure, renderer: RendererBase) -> bool:
    return legend.get_window_extent(renderer).width / figure.dpi < figure.get_figwidth() - _SIDES


def _in_fewest_rows(figure: Figure, renderer: RendererBase, entries: Mapping[str, Handle]) -> Legend:
    column_counts = {math.ceil(len(entries) / rows) for rows in range(1, len(entries) + 1)}
    for columns in sorted(column_counts - {1}, reverse=True):
        legend = _legend(figure, entries, columns)
        if _fits(legend, figure, renderer):
            return legend
        legend.remove()
    return _legend(figure, entries, 1)


def add_legends(
    figure: Figure, renderer: RendererBase, series: Mapping[str, Handle], key: Mapping[str, Handle]
) -> list[Legend]:
    """Add one line for the series and the key together if it fits, and else a block for each. They are not placed."""
    if series and key:
        together = _legend(figure, {**series, **key}, len(series) + len(key))
        if _fits(together, figure, renderer):
            return [together]
        together.remove()
    return [_in_fewest_rows(figure, renderer, entries) for entries in (series, key) if entries]
