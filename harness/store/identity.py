"""What stored work was computed from, and whether a study may build on it."""

import json
from typing import TYPE_CHECKING, Any

from sigmalab.conf.component import Component, is_plugin
from sigmalab.conf.digest import code_digest
from sigmalab.conf.parameters import show

if TYPE_CHECKING:
    from sigmalab.harness.study.study import Study
    from sigmalab.processes import Process

Identity = dict[str, Any]
#: What an identity says of one method.
Entry = dict[str, str]


def identity_of(study: "Study") -> Identity:
    """Methods are keyed by their own labels, in the order of their axes; `label` is what the results call them."""
    from sigmalab.harness.study.streams import fingerprint  # reading results needs no process, and so no compiler

    digests = {cls: code_digest(cls) for cls in {type(method) for method in study.methods if is_plugin(method)}}

    def entry(label: str, method: Component) -> Entry:
        return {"label": label, "source": method.source} | (
            {"code": digests[type(method)]} if is_plugin(method) else {}
        )

    def paths(process: "Process") -> Entry:
        return {"stream": fingerprint(process)} | (
            {"columns": str(process.observation_shape[0])} if process.observation_shape else {}
        )

    identity = {
        "process": {p.label: entry(label, p) | paths(p) for label, p in study.processes.items()},
        "estimator": {e.label: entry(label, e) for label, e in study.estimators.items()},
        **{key: getattr(study, key) for key in ("n", "level", "reps", "seed", "exact")},
    }
    return json.loads(json.dumps(identity))


def vectors_of(identity: Identity) -> list[bool]:
    """For each process, whether its output is vectors."""
    return ["columns" in entry for entry in identity["process"].values()]


def keys_of(identity: Identity) -> list[tuple[str, str, int]]:
    """The cells of a stored study, in the order of its arrays."""
    return [(p, e, n) for p in identity["process"] for e in identity["estimator"] for n in identity["n"]]


def differences(stored: Identity, wanted: Identity) -> list[str]:
    """Why `wanted` is not the stored study or a larger one; empty if it is. Its methods' code is another matter."""
    found = []
    if stored["seed"] != wanted["seed"]:
        found.append(f"its seed is {stored['seed']}, not {wanted['seed']}")
    for axis in ("process", "estimator", "n", "level"):
        if dropped := [show(value) for value in stored[axis] if value not in wanted[axis]]:
            more = f" and {len(dropped) - 3} more" if len(dropped) > 3 else ""
            found.append(f"this grid would drop its {axis} {', '.join(dropped[:3])}{more}")
    if stored["reps"] > wanted["reps"]:
        found.append(f"reps={wanted['reps']} would drop some of its {stored['reps']} replications")
    if stored["exact"] and not wanted["exact"]:
        found.append("exact=false would drop its exact values")
    return found


def _comparable(old: Entry, new: Entry) -> bool:
    """Whether both have a digest of a plug-in's code, from the same version of Python. Format 1 has only its file's."""
    return "code" in old and old["code"].partition(":")[0] == new.get("code", "").partition(":")[0]


def edited(old: Entry, new: Entry) -> bool:
    """Whether a plug-in's code is known to have changed."""
    if _comparable(old, new):
        return old["code"] != new["code"]
    return bool(old.get("source") and new["source"]) and old["source"] != new["source"]


def in_doubt(old: Entry, new: Entry) -> bool:
    """Whether a method may have changed in a way that a few replications would not show."""
    untraced = "code" in new and not _comparable(old, new) and not (new["source"] and old.get("source"))
    return edited(old, new) or untraced or old.get("stream") != new.get("stream")
