"""A figure of a journal's width that carries its own style, with panels and a legend below them."""

import io
import itertools
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import ScalarFormatter

from sigmalab.conf.common.parameters import checked
from sigmalab.harness.publish.figures.drawing.legend import Explanations, Handle, add_legends
from sigmalab.harness.publish.figures.drawing.page import INCHES, Keywords, Page, Width, current_style
from sigmalab.harness.publish.typeset import for_figure

POINTS_PER_INCH = 72
MOST_PANELS = 48

#: A panel's height is this share of its width, within the limits below.
_ASPECT = 0.7
# The rest are in inches. A panel includes its title, its ticks and its labels.
_NARROWEST_PANEL = 2.2
_LOWEST_PANEL = 2.15
_HIGHEST_PANEL = 3.2
#: About how much of a panel's width and height is outside its axes.
_BESIDE_AXES = 0.6
_ABOVE_AND_BELOW_AXES = 0.65
#: The width that a legend's label, or a note, cannot use.
_BESIDE_LABEL = 0.7
_BESIDE_NOTE = 0.2
#: The space about each legend and note.
_BLOCK_GAP = 0.06
#: The last tick's label sticks out past its axes, and must not reach the edge of the figure.
_RIGHT_MARGIN = 0.08
#: In shares of the user's last axes: the left, bottom, width and height of a colour bar.
_BAR_INSET = (1.04, 0, 0.04, 1)


class PaperFigure(Figure):
    """Ticks are made, and fonts embedded, only when a figure is drawn: so it enters its style again then."""

    rc: dict[Any, Any]
    #: What it shows, in words. A PNG file carries this as its description.
    caption = ""

    def draw(self, renderer: RendererBase) -> None:
        with mpl.rc_context(self.rc):
            super().draw(renderer)

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with mpl.rc_context(self.rc):
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=130)
        return buffer.getvalue()


class _PlainTicks(ScalarFormatter):
    """Only the power of ten is set as mathematics. The ticks look the same as text, and parsing them is slow."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos).removeprefix(r"$\mathdefault{").removesuffix("}$")


def _grid_places(runs: Sequence[int], most_columns: int) -> list[tuple[int, int]]:
    """Return each panel's row and column. Each run of panels starts a row, and the longest fills its rows evenly."""
    longest = max(runs)
    columns = math.ceil(longest / math.ceil(longest / most_columns))
    places, first_row = [], 0
    for run in runs:
        places += [(first_row + index // columns, index % columns) for index in range(run)]
        first_row += math.ceil(run / columns)
    return places


def _split_outside_maths(text: str, separator: str) -> list[str]:
    pieces: list[str] = []
    for piece in text.split(separator):
        if pieces and len(re.findall(r"(?<!\\)\$", pieces[-1])) % 2 == 1:
            pieces[-1] += separator + piece
        else:
            pieces.append(piece)
    return pieces


def _place_of(ax: Axes) -> tuple[int, int]:
    spec = ax.get_subplotspec()
    return (spec.rowspan.start, spec.colspan.start) if spec else (0, 0)


class Canvas:
    """A grid of empty panels: in a figure of our own, or on the user's axes. Make one inside `styled`.

    If each panel's process is given, and a process has several panels, no row holds two processes. With `named_rows`
    the panels share the names down their sides, and their values go across.
    """

    def __init__(
        self,
        panels: int,
        page: Page,
        *,
        panel_height: float | None = None,
        named_rows: bool = False,
        most_columns: int | None = None,
        processes: Sequence[str] = (),
    ) -> None:
        if panels > MOST_PANELS:
            raise ValueError(f"{panels} panels are too many for a figure: pick cells with `sigmalab plot --where`.")
        self.page, self.is_users, self._named_rows = page, bool(page.axes), named_rows
        self._title_gap = mpl.rcParams["axes.titlepad"]
        self._layout = ConstrainedLayoutEngine()
        #: Texts are measured in this, which on the user's axes has no other use.
        self._ours = PaperFigure(layout=self._layout)
        self._ours.rc = current_style()
        self.axes: list[Axes] = list(page.axes)
        if self.is_users:
            self._take_axes(panels)
        else:
            self._make_axes(panels, panel_height, most_columns, processes)
        self.figure: Any = self.axes[0].figure.figure
        self._renderer = FigureCanvasAgg(self._ours).get_renderer()

    def _make_axes(self, panels: int, height: float | None, most_columns: int | None, processes: Sequence[str]) -> None:
        chosen = checked("width", self.page.width, Width) or ("single" if panels == 1 else "double")
        self.inches: float = INCHES[chosen] if isinstance(chosen, str) else chosen
        runs = [len(list(run)) for _, run in itertools.groupby(processes)]
        if max(runs, default=1) == 1:
            runs = [panels]
        self._places = _grid_places(runs, most_columns or max(int(self.inches / _NARROWEST_PANEL), 1))
        self.rows, self.columns = (max(indices) + 1 for indices in zip(*self._places, strict=True))

        panel_width = self.inches / self.columns
        height = height or min(max(_ASPECT * panel_width, _LOWEST_PANEL), _HIGHEST_PANEL)
        #: About how large each panel's axes will be, in inches, once the figure is laid out.
        self.axes_width = panel_width - _BESIDE_AXES
        self.axes_height = height - _ABOVE_AND_BELOW_AXES

        self._ours.set_size_inches(self.inches, self.rows * height)
        sharey = self._named_rows or self.page.sharey or False
        grid = self._ours.subplots(self.rows, self.columns, squeeze=False, sharey=sharey)
        for place in set(itertools.product(range(self.rows), range(self.columns))) - set(self._places):
            grid[place].remove()
        self.axes = [grid[place] for place in self._places]
        for ax in self.axes:
            ax.xaxis.set_major_formatter(_PlainTicks())
            ax.yaxis.set_major_formatter(_PlainTicks())

    def _take_axes(self, panels: int) -> None:
        if len(self.axes) != panels:
            needed = f"{panels} panels, so ax needs {panels}" if panels > 1 else "1 panel, so ax needs 1"
            raise ValueError(f"this figure has {needed} Axes, and not {len(self.axes)}.")
        self._places = [_place_of(ax) for ax in self.axes]
        self.rows, self.columns = (len(set(indices)) for indices in zip(*self._places, strict=True))
        dpi = self.axes[0].figure.dpi
        self.axes_width = min(ax.bbox.width for ax in self.axes) / dpi
        self.axes_height = min(ax.bbox.height for ax in self.axes) / dpi
        if not self._named_rows:
            for one, other in itertools.combinations(self.axes, 2):
                if self.page.sharey and self.have_one_scale(one, other) and not self._are_joined(one, other):
                    other.sharey(one)

    def _are_joined(self, one: Axes, other: Axes) -> bool:
        return (one.get_shared_x_axes() if self._named_rows else one.get_shared_y_axes()).joined(one, other)

    def have_one_scale(self, one: Axes, other: Axes) -> bool:
        """Say whether two panels' values have one scale, by `sharey` or because the user's axes are shared."""
        (row, column), (other_row, other_column) = (self._places[self.axes.index(ax)] for ax in (one, other))
        asked = {"all": True, "row": row == other_row, "col": column == other_column}
        return one is other or asked.get(str(self.page.sharey), False) or self._are_joined(one, other)

    def reserve_beside(self, inches: float) -> None:
        """Note that the panels of a row give up this much of the figure's width, as to a colour bar."""
        if not self.is_users:
            self.axes_width -= inches / self.columns

    def reserve_under_titles(self, points: float) -> None:
        """Make this much room between each panel's axes and its title."""
        self._title_gap += points
        self._ours.set_figheight(self._ours.get_figheight() + self.rows * points / POINTS_PER_INCH)

    def colour_bar(self, colours: ScalarMappable, label: str, **shape: Any) -> Colorbar:
        """Add a colour bar. Beside the user's axes it is an inset, which takes no room from them."""
        place: Keywords = {"cax": self.axes[-1].inset_axes(_BAR_INSET)} if self.is_users else {"ax": self.axes, **shape}
        return self.figure.colorbar(colours, label=label, **place)

    def label(self, titles: Sequence[str], xlabels: Sequence[str] | str, ylabels: Sequence[str] | str) -> None:
        """Name the panels and their axes, but for what the user has named. In our grid, a label is not repeated."""
        xlabels = [xlabels] * len(titles) if isinstance(xlabels, str) else xlabels
        ylabels = [ylabels] * len(titles) if isinstance(ylabels, str) else ylabels
        for ax, (row, column), title, xlabel, ylabel in zip(
            self.axes, self._places, titles, xlabels, ylabels, strict=True
        ):
            if not ax.get_title():
                ax.set_title(self._broken(title, self.axes_width, mpl.rcParams["axes.titlesize"]), pad=self._title_gap)
            if not ax.get_xlabel() and (
                self.is_users or len(set(xlabels)) > 1 or (row + 1, column) not in self._places
            ):
                ax.set_xlabel(xlabel)
            if not ax.get_ylabel() and (self.is_users or len(set(ylabels)) > 1 or column == 0):
                ax.set_ylabel(ylabel)

    def inches_of(self, text: str, size: float | str | None = None) -> float:
        """Return the width of a text."""
        probe = self._ours.text(0, 0, text, size=size)
        inches = probe.get_window_extent(self._renderer).width / self._ours.dpi
        probe.remove()
        return inches

    def _broken(self, text: str, inches: float, size: float | str, separator: str = ", ") -> str:
        """Break a text into lines of this width, after its commas or at another separator."""
        if "\n" in text:
            return "\n".join(self._broken(line, inches, size, separator) for line in text.split("\n"))
        if self.inches_of(text, size) <= inches:
            return text
        lines: list[str] = []
        for part in _split_outside_maths(text, separator):
            if lines and self.inches_of(lines[-1] + separator + part, size) <= inches:
                lines[-1] += separator + part
            else:
                lines.append(part)
        return f"{separator.strip()}\n".join(lines)

    def finish(self, explanations: Explanations) -> Figure:
        """Set the caption. In our own figure, add the legends and notes below the panels, where they cover no data."""
        for note in self.page.caveats:
            explanations.note(for_figure(note))
        earlier, caption = getattr(self.figure, "caption", ""), explanations.in_words()
        self.figure.caption = earlier if caption in earlier else f"{earlier} {caption}".strip()
        if self.is_users:
            return self.figure
        size = mpl.rcParams["legend.fontsize"]

        def fitted(entries: Mapping[str, Handle]) -> dict[str, Handle]:
            return {self._broken(label, self.inches - _BESIDE_LABEL, size): each for label, each in entries.items()}

        series, key = fitted(explanations.series), fitted(explanations.key if self.page.notes else {})
        blocks: list[Legend | Text] = [*add_legends(self.figure, self._renderer, series, key)]
        if explanations.notes and self.page.notes:
            notes = self._broken(" ".join(explanations.notes), self.inches - _BESIDE_NOTE, size, separator=" ")
            blocks.append(self.figure.text(0, 0, notes, size=size, ha="center", va="top"))
        self._stack_below(blocks)
        return self.figure

    def _stack_below(self, blocks: Sequence[Legend | Text]) -> None:
        heights = [block.get_window_extent(self._renderer).height / self.figure.dpi for block in blocks]
        added = sum(heights) + _BLOCK_GAP * (len(blocks) + bool(blocks))
        total = self.figure.get_figheight() + added
        self.figure.set_figheight(total)
        self._layout.set(rect=(0, added / total, 1 - _RIGHT_MARGIN / self.inches, 1 - added / total))
        top = added - _BLOCK_GAP
        for block, height in zip(blocks, heights, strict=True):
            if isinstance(block, Legend):
                block.set_bbox_to_anchor((0.5, top / total))
            else:
                block.set_position((0.5, top / total))
            top -= height + _BLOCK_GAP


def say_empty(ax: Axes, why: str = "no result", keep_rows: bool = False) -> None:
    """Write in an empty panel why it is so."""
    ax.text(0.5, 0.5, why, transform=ax.transAxes, ha="center", va="center", color="0.4")
    ax.set_xticks([])
    if keep_rows:
        return
    if len(ax.get_shared_y_axes().get_siblings(ax)) > 1:  # the others need their ticks
        ax.tick_params(left=False, labelleft=False)
    else:
        ax.set_yticks([])
