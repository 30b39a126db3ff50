"""How axes are labelled, and estimators drawn."""

import re
import zlib
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import matplotlib as mpl
import xarray as xr
from matplotlib.colors import to_rgba
from matplotlib.typing import ColorType

from sigmalab.harness.compute.measures import COMPARISONS, MEASURES, UNMEASURED, Variable
from sigmalab.harness.provenance.methods import Method
from sigmalab.harness.publish.figures.drawing.page import Keywords, our_style
from sigmalab.harness.publish.names import method_name, symbol_of
from sigmalab.harness.publish.typeset import for_figure, for_text, tex
from sigmalab.harness.store.view import View


class _Marker(NamedTuple):
    shape: str
    #: As a multiple of the style's marker size.
    size: float
    filled: bool = False


#: Markers that coincide must all show. So they differ in shape and size, and all but the smallest are hollow.
_MARKERS = [
    _Marker("o", 1.15),
    _Marker("s", 1.6),
    _Marker("D", 0.65, filled=True),
    _Marker("^", 1.3),
    _Marker("v", 1.3),
    _Marker("P", 1.5),
    _Marker("<", 1.3),
    _Marker("X", 1.5),
    _Marker(">", 1.3),
    _Marker("p", 1.9),
    _Marker("h", 0.9),
    _Marker("*", 1.9),
    _Marker("d", 1.5),
]
#: Once the shapes have run out they come again, tinted with this opacity.
_TINT = 0.4
_DASHES = [(1, 1.5), (4, 2), (6, 1.5, 1, 1.5), (2.5, 1.5), (8, 2, 1, 2, 1, 2)]
#: How many colours our style has.
_COLOURS = 8
#: The most common estimators get the clearest looks.
_COMMON = {"iid": 0, "bm": 1, "obm": 2, "spectral": 3}
#: Series that are not estimators take those looks too, with the palest colour last.
_FIRST_TURNS = (1, 2, 3, 0)
_AXIS_LABELS = {
    "n": "Run length $n$",
    "batches": "Number of batches $b$",
    "batch_size": "Batch size $m$",
    "half_width": r"Target half-width $\varepsilon$",
    "relative": "Relative precision",
    "m/n": "Relative size $m/n$",
    "warmup": "Warm-up cut",
    "level": "Nominal coverage",
}


def axis_label(name: str, is_users_own: bool = False) -> str:
    """Return the label of a measure or a factor. A user's own option gets only the symbol that ours would."""
    if isinstance(name, Variable):
        return for_figure(name.measure.axis)
    if not is_users_own and name in _AXIS_LABELS:
        return _AXIS_LABELS[name]
    if measure := (MEASURES | COMPARISONS | UNMEASURED).get(name):
        return measure.axis
    return for_figure(symbol_of(name) or (tex(name) if len(name) == 1 else name.replace("_", " ").capitalize()))


def colours() -> list[ColorType]:
    return mpl.rcParams["axes.prop_cycle"].by_key().get("color", ["black"])


def has_users_colours() -> bool:
    """Say whether the style has a colour cycle of its own, which is then taken in order."""
    return mpl.rcParams["axes.prop_cycle"] != our_style()["axes.prop_cycle"]


def colour_of(slot: int) -> ColorType:
    return colours()[slot % len(colours())]


def look(slot: int, own: Mapping[str, Any]) -> Keywords:
    """Return a line's keywords, with the user's `own` over ours.

    The cycles have coprime lengths, so markers and dashes differ without colour too.
    """
    colour, marker = own.get("color", colour_of(slot)), _MARKERS[slot % len(_MARKERS)]
    if "marker" in own:  # the user's shapes are all of one size, and hollow
        marker = _MARKERS[0]
    face: ColorType = colour if marker.filled else "none"
    if slot // len(_MARKERS) % 2 == 1:
        face = "none" if marker.filled else to_rgba(colour, _TINT)
    return {
        "color": colour,
        "marker": marker.shape,
        "markersize": marker.size * mpl.rcParams["lines.markersize"],
        "markerfacecolor": face,
        "linestyle": (0, _DASHES[slot % len(_DASHES)]),
        **own,
    }


def in_turn(index: int) -> int:
    """Return the slot of a series that is not an estimator."""
    return _FIRST_TURNS[index] if index < len(_FIRST_TURNS) and not has_users_colours() else index


def aliases(method: Method) -> list[str]:
    """Return the names under which a user may give a method a look, from the most general."""
    names = [method.name, for_text(method_name(method)), method.key, method.untagged, method.label]
    return [name for name in names if name]


def _most_swept(methods: Iterable[Method]) -> list[str]:
    """Return the numeric option that takes the most values in these methods' labels, if any has one."""
    settings = dict.fromkeys(setting for method in methods for setting in method.shown.options.items())
    counts = Counter(option for option, text in settings if re.fullmatch(r"-?[\d.e-]+", text))
    return [option for option, _ in counts.most_common(1)]


def _usual_slot(method: str) -> int:
    """Return the slot that a method has in every study, unless another takes its colour while some colour is spare."""
    if method in _COMMON:
        return _COMMON[method]
    return len(_COMMON) + zlib.crc32(method.encode()) % (len(_MARKERS) - len(_COMMON))


def slots(result: xr.Dataset) -> dict[str, int]:
    """Return each estimator's slot. They are given out over the whole study, so no selection of cells changes one."""
    method_of = View(result).all_methods("estimator") | View(result).methods("estimator")
    if has_users_colours():
        return {label: place for place, label in enumerate(method_of)}
    swept = _most_swept(method_of.values())
    # Methods come first, then their variants, and last the further points of a sweep, which share their line's look.
    first_of_method: dict[str, str] = {}
    first_of_variant: dict[str, str] = {}
    for label, method in method_of.items():
        first_of_method.setdefault(method.name, label)
        first_of_variant.setdefault(method.without(*swept).label, label)
    methods = sorted(first_of_method, key=lambda method: (method not in _COMMON, method))
    wishes = {first_of_method[method]: _usual_slot(method) for method in methods}

    given: dict[str, int] = {}
    free, colour_uses = list(range(len(method_of) + len(_MARKERS))), Counter[int]()

    def drawbacks(slot: int, wish: int | None) -> tuple[int, int, bool, bool]:
        round_of_shapes = slot // len(_MARKERS)
        return round_of_shapes, colour_uses[slot % _COLOURS], slot != wish, slot in _COMMON.values()

    for label in dict.fromkeys([*wishes, *first_of_variant.values(), *method_of]):
        _, slot = min((drawbacks(slot, wishes.get(label)), slot) for slot in free[: len(_MARKERS)])
        given[label] = slot
        free.remove(slot)
        colour_uses[slot % _COLOURS] += 1
    return given
