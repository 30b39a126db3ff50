"""What stored work was computed from, and whether a study may build on it."""

import json
from typing import TYPE_CHECKING, Any

from sigmalab.conf.component import Component, plugins_in
from sigmalab.conf.digest import digests_of
from sigmalab.conf.parameters import show

if TYPE_CHECKING:
    from sigmalab.harness.study.study import Study

Identity = dict[str, Any]
#: What an identity says of one method.
Entry = dict[str, str]
#: An error names this many of the values that a study would drop.
_NAMED = 3


def identity_of(study: "Study") -> Identity:
    """Return a study's identity. Its methods go by their own labels, in the order of their axes.

    Each one's `label` is what the results call it.
    """
    # Reading results needs no method, and so no compiler.
    from sigmalab.estimators.procedures.sequential.procedure import Procedure
    from sigmalab.estimators.steps.targets import is_for_the_mean
    from sigmalab.harness.study.streams import stream_digest

    plugins = {plugin for method in study.methods for plugin in plugins_in(method)}
    digests = {plugin: digests_of(plugin) for plugin in plugins}

    def entry(label: str, method: Component) -> Entry:
        found = {"label": label, "source": method.source}
        if own := [digests[plugin] for plugin in plugins_in(method)]:
            found |= {kind: "".join(getattr(each, kind) for each in own) for kind in own[0]._fields}
        return found

    identity: Identity = {"process": {}, "estimator": {}}
    for label, process in study.processes.items():
        identity["process"][process.label] = entry(label, process) | {"stream": stream_digest(process)}
        if process.observation_shape:
            identity["process"][process.label]["columns"] = str(process.observation_shape[0])
    for label, estimator in study.estimators.items():
        identity["estimator"][estimator.label] = entry(label, estimator)
        if not is_for_the_mean(estimator):
            identity["estimator"][estimator.label]["target"] = "its own"
        if isinstance(estimator, Procedure):
            # Its cut once came from the whole budget, so an entry that does not say this is in doubt.
            cut = {} if isinstance(estimator.warmup, int) else {"cut": "at each look"}
            identity["estimator"][estimator.label] |= {"sequential": "true"} | cut
    identity |= {key: getattr(study, key) for key in ("n", "level", "reps", "seed", "exact")}
    if study.reference:
        identity["reference"] = study.reference
    return json.loads(json.dumps(identity))


def vectors_of(identity: Identity) -> list[bool]:
    """Return, for each process, whether its output is vectors."""
    return ["columns" in entry for entry in identity["process"].values()]


def keys_of(identity: Identity) -> list[tuple[str, str, int]]:
    """Return the cells of a stored study, in the order of its arrays."""
    return [(p, e, n) for p in identity["process"] for e in identity["estimator"] for n in identity["n"]]


def differences(stored: Identity, wanted: Identity) -> list[str]:
    """Return why `wanted` is not the stored study or a larger one. Its methods' code is checked elsewhere."""
    found = []
    if stored["seed"] != wanted["seed"]:
        found.append(f"its seed is {stored['seed']}, not {wanted['seed']}")
    for axis in ("process", "estimator", "n", "level"):
        if dropped := [show(value) for value in stored[axis] if value not in wanted[axis]]:
            more = f" and {len(dropped) - _NAMED} more" if len(dropped) > _NAMED else ""
            found.append(f"this grid would drop its {axis} {', '.join(dropped[:_NAMED])}{more}")
    if stored["reps"] > wanted["reps"]:
        found.append(f"reps={wanted['reps']} would drop some of its {stored['reps']} replications")
    if stored["exact"] and not wanted["exact"]:
        found.append("exact=false would drop its exact values")
    if stored.get("reference", 0) > wanted.get("reference", 0):
        found.append(f"its estimated truths need reference={stored['reference']} or more")
    return found


def check_shape(identity: Identity) -> None:
    """Raise LookupError or TypeError unless what was read from a file can be compared as an identity."""
    differences(identity, identity)


def edited(old: Entry, new: Entry) -> bool:
    """Return whether a plug-in's code is known to have changed."""
    if "definition" in old and "definition" in new:
        return old["definition"] != new["definition"]
    return bool(old.get("source") and new["source"]) and old["source"] != new["source"]


def in_doubt(old: Entry, new: Entry) -> bool:
    """Return whether a method may have changed in a way that a few replications would not show."""
    return any(old.get(key) != new.get(key) for key in ("source", "text", "imports", "stream", "cut"))
