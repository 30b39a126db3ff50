"""How axes are labelled, and estimators drawn."""

import json
import re
import zlib
from collections import Counter
from typing import Any

import matplotlib as mpl
import xarray as xr

from sigmalab.harness.compute.measures import COMPARISONS, MEASURES
from sigmalab.harness.publish.names import SYMBOLS, full_names, without
from sigmalab.harness.publish.typeset import for_figure, one_line

_MARKERS = "osD^vP<X>ph*d"
_DASHES = [(1, 1.5), (4, 2), (6, 1.5, 1, 1.5), (2.5, 1.5), (8, 2, 1, 2, 1, 2)]
#: The most common estimators get the clearest looks.
_FIRST = {"iid": 0, "bm": 1, "obm": 2, "spectral": 3}
AXES = {
    "n": "Run length $n$",
    "batches": "Number of batches $b$",
    "batch_size": "Batch size $m$",
    "half_width": r"Target half-width $\varepsilon$",
    "m/n": "Relative size $m/n$",
    "warmup": "Warm-up cut",
    "level": "Nominal coverage",
}


def plain(text: str) -> str:
    """A user's text, which must not be read as mathematics."""
    return for_figure(one_line(text))


def axis_label(name: str) -> str:
    if measure := (MEASURES | COMPARISONS).get(name):
        return measure.axis
    return AXES.get(name) or for_figure(SYMBOLS.get(name) or name.replace("_", " ").capitalize())


def pretty(label: str, role: str = "process") -> str:
    return for_figure(full_names([label], role)[label])


def look(slot: int, size: float = 1.0) -> dict[str, Any]:
    """The cycles have coprime lengths, so that markers and dashes tell lines apart without colour."""
    colours = mpl.rcParams["axes.prop_cycle"].by_key().get("color", ["black"])
    colour, marker = colours[slot % len(colours)], _MARKERS[slot % len(_MARKERS)]
    # A diamond must not hide the square under it: those two estimators often agree.
    size *= mpl.rcParams["lines.markersize"] * {"s": 1.15, "D": 0.8, "*": 1.4}.get(marker, 1)
    face, dashes = "none" if slot // len(_MARKERS) % 2 else colour, (0, _DASHES[slot % len(_DASHES)])
    return {"color": colour, "marker": marker, "markersize": size, "markerfacecolor": face, "linestyle": dashes}


def in_turn(index: int) -> int:
    """The look of a series that is not an estimator."""
    return (index + 1) % 4 if index < 4 else index


def slots(result: xr.Dataset) -> dict[str, int]:
    """Each estimator's look. They are dealt over the whole study, so that no selection of cells changes one."""
    entries = json.loads(result.attrs["identity"])["estimator"]
    names = {entry["label"]: key.split("(")[0] for key, entry in entries.items()}
    settings = [re.findall(r"(\w+)=(-?[\d.e-]+)[,)]", label) for label in names]
    swept = Counter(option for option, _ in {pair for pairs in settings for pair in pairs}).most_common(1)
    # Methods come first, then their variants, and last the further points of a sweep, which share their line's look.
    methods: dict[str, str] = {}
    variants: dict[str, str] = {}
    for label, name in names.items():
        methods.setdefault(name, label)
        variants.setdefault(without(label, *dict(swept)), label)
    first = [methods[name] for name in sorted(methods, key=lambda name: (name not in _FIRST, name))]
    dealt: dict[str, int] = {}
    free, colours = list(range(len(names) + 2 * len(_MARKERS))), Counter[int]()
    for label in dict.fromkeys([*first, *variants.values(), *names]):
        # A method's own look is the same in every study, unless another has its colour while some colour is spare.
        own = _FIRST.get(names[label], 4 + zlib.crc32(names[label].encode()) % 9) if label in first else None
        near = free[: len(_MARKERS)]
        dealt[label] = min(near, key=lambda s: (s // len(_MARKERS), colours[s % 8], s != own, s < len(_FIRST)))
        free.remove(dealt[label])
        colours[dealt[label] % 8] += 1
    return dealt
