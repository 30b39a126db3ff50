"""A figure of a journal's width that carries its own style, with panels and a legend below them."""

import contextlib
import io
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import matplotlib as mpl
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend_handler import HandlerTuple
from matplotlib.ticker import ScalarFormatter

import sigmalab.conf
from sigmalab.conf.parameters import Range, checked
from sigmalab.harness.files import make_folder
from sigmalab.harness.ownership import write_ours

Width = Literal["single", "double"] | Annotated[float, Range(2, 30)] | None
Style = str | Path | Mapping[str, Any] | None
INCHES = {"single": 3.4, "double": 7.0}
MOST_PANELS = 48
#: What a back end or a notebook sets, which is no choice of style.
_NOT_STYLE = ("backend", "interactive", "figure.figsize", "figure.dpi", "figure.autolayout")


class PaperFigure(Figure):
    """Ticks are made, and fonts embedded, only when a figure is drawn: so it enters its style again then."""

    rc: Any

    def draw(self, renderer: Any) -> None:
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


@contextlib.contextmanager
def styled(style: Style) -> Iterator[None]:
    """Our style, under whatever the user has changed in rcParams, under `style`."""
    current: Any = dict.items(mpl.rcParams)  # reading rcParams itself would start a back end
    changed = {key: value for key, value in current if key not in _NOT_STYLE and value != mpl.rcParamsDefault.get(key)}
    with mpl.rc_context():
        matplotlib.style.use(Path(sigmalab.conf.__file__).with_name("paper.mplstyle"))
        mpl.rcParams.update(changed)
        try:
            matplotlib.style.use(style or {})  # type: ignore[arg-type]
        except OSError:
            raise ValueError(f"style={style} is neither a .mplstyle file nor a style that matplotlib knows.") from None
        yield


class Canvas:
    """Make one inside `styled`."""

    def __init__(
        self, panels: int, width: Width, height: float | None = None, share_y: bool = False, columns: int = 0
    ) -> None:
        if panels > MOST_PANELS:
            raise ValueError(f"{panels} panels are too many for a figure: pick cells with `sigmalab plot --where`.")
        chosen = checked("width", width, Width) or ("single" if panels == 1 else "double")
        self.inches: float = INCHES[chosen] if isinstance(chosen, str) else chosen
        most = max(int(self.inches / 2.2), 1)
        self.columns = columns or (2 if panels == 4 and most == 3 else min(panels, most))
        self.panel_inches = self.inches / self.columns
        rows = math.ceil(panels / self.columns)
        self.panel_height = height or min(max(0.7 * self.panel_inches, 2.15), 3.2)
        self.figure = PaperFigure(figsize=(self.inches, rows * self.panel_height), layout="constrained")
        self.figure.rc = {key: value for key, value in dict.items(mpl.rcParams) if key not in _NOT_STYLE}
        self._renderer = FigureCanvasAgg(self.figure).get_renderer()
        grid = self.figure.subplots(rows, self.columns, squeeze=False, sharey=share_y).ravel()
        for unused in grid[panels:]:
            unused.remove()
        self.axes: list[Axes] = list(grid[:panels])
        for axis in (axis for ax in self.axes for axis in (ax.xaxis, ax.yaxis)):
            axis.set_major_formatter(_PlainTicks())

    def label(self, titles: Sequence[str], xlabels: Sequence[str], ylabels: Sequence[str]) -> None:
        """A label that all panels share goes only on the outer ones."""
        for i, ax in enumerate(self.axes):
            ax.set_title(self.fitted(titles[i], self.panel_inches - 0.55, mpl.rcParams["axes.titlesize"]))
            if len(set(xlabels)) > 1 or i + self.columns >= len(self.axes):
                ax.set_xlabel(xlabels[i])
            if len(set(ylabels)) > 1 or i % self.columns == 0:
                ax.set_ylabel(ylabels[i])

    def inches_of(self, text: str, size: Any) -> float:
        probe = self.figure.text(0, 0, text, size=size)
        inches = probe.get_window_extent(self._renderer).width / self.figure.dpi
        probe.remove()
        return inches

    def fitted(self, text: str, inches: float, size: Any) -> str:
        """Break a long text after its commas."""
        if "\n" in text:
            return "\n".join(self.fitted(line, inches, size) for line in text.split("\n"))
        lines: list[str] = []
        for part in text.split(", "):
            if lines and self.inches_of(f"{lines[-1]}, {part}", size) <= inches:
                lines[-1] += f", {part}"
            else:
                lines.append(part)
        return ",\n".join(lines)

    def finish(self, legend: Mapping[str, Any], title: str = "") -> Figure:
        """Add the legend below the panels, where it covers no data, in as many columns as fit."""
        labels = [self.fitted(label, self.inches - 0.7, mpl.rcParams["legend.fontsize"]) for label in legend]
        for columns in sorted({math.ceil(len(legend) / rows) for rows in range(1, len(legend) + 1)}, reverse=True):
            box = self.figure.legend(
                list(legend.values()),
                labels,
                loc="outside lower center",
                ncols=columns,
                title=self.fitted(title, self.inches - 0.2, mpl.rcParams["font.size"]) or None,
                handler_map={tuple: HandlerTuple(None, 0)},
            )
            size = box.get_window_extent(self._renderer)
            if size.width / self.figure.dpi < self.inches - 0.1 or columns == 1:
                self.figure.set_figheight(self.figure.get_figheight() + size.height / self.figure.dpi + 0.05)
                break
            box.remove()
        return self.figure


def no_result(ax: Axes, keep_rows: bool = False) -> None:
    ax.text(0.5, 0.5, "no result", transform=ax.transAxes, ha="center", color="0.4")
    ax.set(xticks=[], **({} if keep_rows else {"yticks": []}))


def rendered(figure: Figure, formats: Sequence[str]) -> dict[str, bytes]:
    """The content of a file in each format."""
    with mpl.rc_context(getattr(figure, "rc", None)):
        if layout := figure.get_layout_engine():
            layout.execute(figure)
        figure.set_layout_engine(None)  # with any engine, even "none", each file would be drawn twice
    files = {}
    for suffix in formats:
        # With no date in it, the same figure is the same file.
        buffer, undated = io.BytesIO(), {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(suffix)
        figure.savefig(buffer, format=suffix, metadata=undated)
        files[suffix] = buffer.getvalue()
    return files


def write_files(files: Mapping[str, bytes], folder: Path, name: str) -> list[Path]:
    make_folder(folder, "--out")
    return [write_ours(folder / f"{name}.{suffix}", content) for suffix, content in files.items()]


def save(figure: Figure, folder: Path, name: str, formats: Sequence[str]) -> list[Path]:
    return write_files(rendered(figure, formats), folder, name)
