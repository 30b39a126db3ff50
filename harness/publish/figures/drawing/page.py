"""Where and how a figure is drawn, whatever it shows: its style, its width or the user's axes, and its looks."""

import contextlib
import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

import sigmalab.conf
from sigmalab.conf.common.parameters import Range
from sigmalab.harness.publish.figures.saving import latex_faults
from sigmalab.harness.publish.typeset import for_figure, users_text

Width = Literal["single", "double"] | Annotated[float, Range(2, 30)] | None
Style = str | Path | Mapping[str, object] | None
Sharing = Literal["all", "row", "col", "none"]
#: Keywords for matplotlib.
Keywords = dict[str, Any]
INCHES = {"single": 3.4, "double": 7.0}
#: What a back end or a notebook sets, which is no choice of style.
_NOT_STYLE = ("backend", "interactive", "figure.figsize", "figure.dpi", "figure.autolayout")


@dataclass(frozen=True)
class Page:
    width: Width = None
    #: The user's own, if any were given.
    axes: Sequence[Axes] = ()
    #: Which panels have one scale. By default, those of one coverage do.
    sharey: Sharing | None = None
    #: Whether the key and the notes are in the picture, as well as in its caption.
    notes: bool = True
    #: Notes about the result, which any figure of it has.
    caveats: Sequence[str] = ()
    looks: Mapping[str, Keywords] = field(default_factory=dict)

    def look_of(self, names: Sequence[str]) -> Keywords:
        """Return the user's keywords for what goes by these names. Those under a later name win."""
        own = {key: value for name in names for key, value in self.looks.get(name, {}).items()}
        return own | {"label": for_figure(users_text(str(own["label"])))} if "label" in own else own


def as_axes(given: object) -> list[Axes]:
    """Return the user's axes in a row, from one Axes or from any array of them."""
    axes = [] if given is None else list(np.ravel(np.array(given, object)))
    if given is not None and not (axes and all(isinstance(ax, Axes) for ax in axes)):
        raise ValueError("ax must be a matplotlib Axes, or a list or array with one for each panel.")
    if len(set(axes)) < len(axes) or len({ax.figure.figure for ax in axes}) > 1:
        raise ValueError("ax must hold different Axes of one figure.")
    return axes


def _with_tuples(value: object) -> object:
    """Return a value with tuples for its lists, since YAML has none and a pattern of dashes needs them."""
    return tuple(map(_with_tuples, value)) if isinstance(value, list) else value


def as_looks(given: object) -> dict[str, Keywords]:
    """Check the user's looks, and give their keywords matplotlib's full names. A colour alone is a look too."""
    if not isinstance(given, Mapping | None):
        raise ValueError("looks must map estimators to keywords, as in {bm: {color: crimson, marker: o}}.")
    looks = {}
    for name, look in (given or {}).items():
        keywords = look if isinstance(look, Mapping) else {"color": look}
        try:
            own = normalize_kwargs({key: _with_tuples(value) for key, value in keywords.items()}, Line2D)
            Line2D([], [], **own)
        except (AttributeError, TypeError, ValueError) as error:
            raise ValueError(f"matplotlib refuses the look of {name}: {str(error).splitlines()[0]:.200}") from None
        looks[str(name)] = own
    return looks


@functools.cache
def our_style() -> dict[Any, Any]:
    file = Path(sigmalab.conf.__file__).with_name("paper.mplstyle")
    return dict(mpl.rc_params_from_file(file, use_default_template=False))


def current_style() -> dict[Any, Any]:
    settings = dict.items(mpl.rcParams)  # reading rcParams itself would start a back end
    return {key: value for key, value in settings if key not in _NOT_STYLE}


@contextlib.contextmanager
def styled(style: Style, marks_only: bool = False) -> Iterator[None]:
    """Enter our style. Over it goes whatever the user has changed in rcParams, and over that goes `style`.

    On the user's axes we set the `marks_only`, so that our words match theirs.
    """
    changed = {key: value for key, value in current_style().items() if value != mpl.rcParamsDefault.get(key)}
    prefixes = ("lines.", "axes.prop_cycle") if marks_only else ""
    with mpl.rc_context({key: value for key, value in our_style().items() if key.startswith(prefixes)} | changed):
        try:
            matplotlib.style.use(style or {})  # type: ignore[arg-type]
        except OSError:
            raise ValueError(f"style={style} is neither a .mplstyle file nor a style that matplotlib knows.") from None
        except KeyError as error:
            raise ValueError(
                f"style has a setting that matplotlib does not know: {str(error).split()[0][1:]}."
            ) from None
        with latex_faults():
            yield
