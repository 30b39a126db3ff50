"""A figure of a journal's width that carries its own style, with panels and a legend below them."""

import contextlib
import io
import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Any, Literal

import matplotlib as mpl
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import ScalarFormatter

import sigmalab.conf
from sigmalab.conf.common.parameters import Range, checked
from sigmalab.harness.publish.figures.drawing.legend import Explanations, Handle, add_legends
from sigmalab.harness.publish.figures.saving import latex_faults
from sigmalab.harness.publish.typeset import for_figure

Width = Literal["single", "double"] | Annotated[float, Range(2, 30)] | None
Style = str | Path | Mapping[str, object] | None
INCHES = {"single": 3.4, "double": 7.0}
POINTS_PER_INCH = 72
MOST_PANELS = 48
#: What a back end or a notebook sets, which is no choice of style.
_NOT_STYLE = ("backend", "interactive", "figure.figsize", "figure.dpi", "figure.autolayout")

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


def _current_style() -> dict[Any, Any]:
    settings = dict.items(mpl.rcParams)  # reading rcParams itself would start a back end
    return {key: value for key, value in settings if key not in _NOT_STYLE}


@contextlib.contextmanager
def styled(style: Style) -> Iterator[None]:
    """Enter our style. Over it goes whatever the user has changed in rcParams, and over that goes `style`."""
    changed = {key: value for key, value in _current_style().items() if value != mpl.rcParamsDefault.get(key)}
    with mpl.rc_context():
        matplotlib.style.use(Path(sigmalab.conf.__file__).with_name("paper.mplstyle"))
        mpl.rcParams.update(changed)
        try:
            matplotlib.style.use(style or {})  # type: ignore[arg-type]
        except OSError:
            raise ValueError(f"style={style} is neither a .mplstyle file nor a style that matplotlib knows.") from None
        with latex_faults():
            yield


_notes_for_all: ContextVar[Sequence[str]] = ContextVar("notes", default=())


@contextlib.contextmanager
def noting(notes: Sequence[str]) -> Iterator[None]:
    """Put these notes under whatever figure is drawn meanwhile. They are about the result, whatever the kind."""
    token = _notes_for_all.set([for_figure(note) for note in notes])
    try:
        yield
    finally:
        _notes_for_all.reset(token)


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


class Canvas:
    """A figure with a grid of empty panels. Make one inside `styled`.

    If each panel's process is given, and a process has several panels, no row holds two processes.
    """

    def __init__(
        self,
        panels: int,
        width: Width,
        *,
        panel_height: float | None = None,
        share_y: bool = False,
        most_columns: int | None = None,
        processes: Sequence[str] = (),
    ) -> None:
        if panels > MOST_PANELS:
            raise ValueError(f"{panels} panels are too many for a figure: pick cells with `sigmalab plot --where`.")
        chosen = checked("width", width, Width) or ("single" if panels == 1 else "double")
        self.inches: float = INCHES[chosen] if isinstance(chosen, str) else chosen
        runs = [len(list(run)) for _, run in itertools.groupby(processes)]
        if max(runs, default=1) == 1:
            runs = [panels]
        self._places = _grid_places(runs, most_columns or max(int(self.inches / _NARROWEST_PANEL), 1))
        self.rows, self.columns = (max(indices) + 1 for indices in zip(*self._places, strict=True))

        panel_width = self.inches / self.columns
        panel_height = panel_height or min(max(_ASPECT * panel_width, _LOWEST_PANEL), _HIGHEST_PANEL)
        #: About how large each panel's axes will be, in inches, once the figure is laid out.
        self.axes_width = panel_width - _BESIDE_AXES
        self.axes_height = panel_height - _ABOVE_AND_BELOW_AXES

        self._layout = ConstrainedLayoutEngine()
        self.figure = PaperFigure(figsize=(self.inches, self.rows * panel_height), layout=self._layout)
        self.figure.rc = _current_style()
        self._renderer = FigureCanvasAgg(self.figure).get_renderer()
        grid = self.figure.subplots(self.rows, self.columns, squeeze=False, sharey=share_y)
        for place in set(itertools.product(range(self.rows), range(self.columns))) - set(self._places):
            grid[place].remove()
        self.axes: list[Axes] = [grid[place] for place in self._places]
        for ax in self.axes:
            ax.xaxis.set_major_formatter(_PlainTicks())
            ax.yaxis.set_major_formatter(_PlainTicks())
        self._title_gap = mpl.rcParams["axes.titlepad"]

    def reserve_beside(self, inches: float) -> None:
        """Note that the panels of a row give up this much of the figure's width, as to a colour bar."""
        self.axes_width -= inches / self.columns

    def reserve_under_titles(self, points: float) -> None:
        """Make this much room between each panel's axes and its title."""
        self._title_gap += points
        self.figure.set_figheight(self.figure.get_figheight() + self.rows * points / POINTS_PER_INCH)

    def label(self, titles: Sequence[str], xlabels: Sequence[str] | str, ylabels: Sequence[str] | str) -> None:
        """Name the panels and their axes. A label that all panels share goes only on the outer ones."""
        xlabels = [xlabels] * len(titles) if isinstance(xlabels, str) else xlabels
        ylabels = [ylabels] * len(titles) if isinstance(ylabels, str) else ylabels
        for ax, (row, column), title, xlabel, ylabel in zip(
            self.axes, self._places, titles, xlabels, ylabels, strict=True
        ):
            ax.set_title(self._broken(title, self.axes_width, mpl.rcParams["axes.titlesize"]), pad=self._title_gap)
            if len(set(xlabels)) > 1 or (row + 1, column) not in self._places:
                ax.set_xlabel(xlabel)
            if len(set(ylabels)) > 1 or column == 0:
                ax.set_ylabel(ylabel)

    def inches_of(self, text: str, size: float | str | None = None) -> float:
        """Return the width of a text."""
        probe = self.figure.text(0, 0, text, size=size)
        inches = probe.get_window_extent(self._renderer).width / self.figure.dpi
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
        """Add the legends and the notes below the panels, where they cover no data."""
        size = mpl.rcParams["legend.fontsize"]
        for note in _notes_for_all.get():
            explanations.note(note)

        def fitted(entries: Mapping[str, Handle]) -> dict[str, Handle]:
            return {self._broken(label, self.inches - _BESIDE_LABEL, size): each for label, each in entries.items()}

        series, key = fitted(explanations.series), fitted(explanations.key)
        blocks: list[Legend | Text] = [*add_legends(self.figure, self._renderer, series, key)]
        if explanations.notes:
            notes = self._broken(" ".join(explanations.notes), self.inches - _BESIDE_NOTE, size, separator=" ")
            blocks.append(self.figure.text(0, 0, notes, size=size, ha="center", va="top"))
        if blocks:
            self._stack_below(blocks)
        return self.figure

    def _stack_below(self, blocks: Sequence[Legend | Text]) -> None:
        heights = [block.get_window_extent(self._renderer).height / self.figure.dpi for block in blocks]
        added = sum(heights) + _BLOCK_GAP * (len(blocks) + 1)
        total = self.figure.get_figheight() + added
        self.figure.set_figheight(total)
        self._layout.set(rect=(0, added / total, 1, 1 - added / total))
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
    if not keep_rows:
        ax.set_yticks([])
