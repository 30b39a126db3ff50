"""How processes and estimators are named and drawn."""

import json
import re
import zlib
from collections import Counter
from typing import Any

import matplotlib as mpl
import xarray as xr

from sigmalab.harness.compute.measures import COMPARISONS, MEASURES
from sigmalab.harness.publish.markup import latex_text

_MARKERS = "osD^vP<X>ph*d"
_DASHES = [(1, 1.5), (4, 2), (6, 1.5, 1, 1.5), (2.5, 1.5), (8, 2, 1, 2, 1, 2)]
#: The most common estimators get the clearest looks.
_FIRST = {"iid": 0, "bm": 1, "obm": 2, "spectral": 3}
_PROCESSES = {"ar1": "AR(1)", "ma1": "MA(1)", "mm1": "M/M/1", "ear1": "EAR(1)", "geo_g1": "Geo/G/1", "arma": "ARMA"}
_SPELT = {
    "bartlett": "Bartlett",
    "parzen": "Parzen",
    "tukey_hanning": "Tukey–Hanning",
    "chow_robbins": "Chow–Robbins",
    "bernoulli": "Bernoulli",
}
SYMBOLS = {
    "phi": r"$\varphi$",
    "theta": r"$\theta$",
    "rho": r"$\rho$",
    "n": "$n$",
    "p": "$p$",
    "q": "$q$",
    "half_width": r"$\varepsilon$",
    "batches": "$b$",
    "batch_size": "$m$",
}
AXES = {
    "n": "Run length $n$",
    "batches": "Number of batches $b$",
    "batch_size": "Batch size $m$",
    "half_width": r"Target half-width $\varepsilon$",
    "level": "Nominal coverage",
}


def plain(text: str) -> str:
    """A user's text, which must not be read as mathematics."""
    return latex_text(text) if mpl.rcParams["text.usetex"] else text.replace("$", r"\$")


def axis_label(name: str) -> str:
    if measure := (MEASURES | COMPARISONS).get(name):
        return measure.axis
    return AXES.get(name) or SYMBOLS.get(name) or plain(name.replace("_", " ").capitalize())


def without(label: str, *options: str) -> str:
    """A label with some of its options left out."""
    name, bracket, rest = label.partition("(")
    if not bracket or not rest.endswith(")"):
        return label
    kept = [part for part in rest[:-1].split(", ") if part.split("=")[0] not in options]
    return f"{name}({', '.join(kept)})" if kept else name


def pretty(label: str) -> str:
    """ar1(phi=0.9) as AR(1), φ = 0.9. A label of another form stays as it is."""
    match = re.fullmatch(r"(\w+)(?:\((\w+=.*)\))?", label)
    if not match:
        return plain(label)
    parts = [_PROCESSES.get(match[1]) or plain(match[1])]
    for part in match[2].split(", ") if match[2] else []:
        option, _, value = part.partition("=")
        if option in ("window", "weight", "distribution", "rule", "output", "kind"):
            parts.append(plain(_SPELT.get(value) or value.replace("_", " ")))
        elif option == "batch_size" and value in ("sqrt", "cbrt"):
            parts.append(r"$m = \sqrt{n}$" if value == "sqrt" else "$m = n^{1/3}$")
        elif len(value) > 20:  # a matrix, which a title has no room for
            parts.append(f"{plain(option)} #{zlib.crc32(value.encode()) % 0x10000:04x}")
        elif value == "true":
            parts.append(plain(option))
        else:
            parts.append(f"{SYMBOLS.get(option) or plain(option)} = {plain(re.sub(r'^-(?=[0-9])', '−', value))}")
    return ", ".join(parts)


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
