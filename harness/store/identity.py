"""What stored work was computed from, and whether a study may build on it."""

import json
from typing import TYPE_CHECKING, Any

from sigmalab.conf.parameters import show

if TYPE_CHECKING:
    from sigmalab.harness.study.study import Key, Study


def identity_of(study: "Study") -> dict[str, Any]:
    """Methods are keyed by their own labels, in the order of their axes; `label` is what the results call them."""
    from sigmalab.harness.study.streams import fingerprint  # reading results needs no process, and so no compiler

    return json.loads(
        json.dumps(
            {
                "process": {
                    process.label: {"label": label, "source": process.source, "stream": fingerprint(process)}
                    for label, process in study.processes.items()
                },
                "estimator": {e.label: {"label": label, "source": e.source} for label, e in study.estimators.items()},
                **{key: getattr(study, key) for key in ("n", "level", "reps", "seed", "exact")},
            }
        )
    )


def keys_of(identity: dict[str, Any]) -> list["Key"]:
    """The cells of a stored study, in the order of its arrays."""
    from sigmalab.harness.study.study import Key

    return [Key(p, e, n) for p in identity["process"] for e in identity["estimator"] for n in identity["n"]]


def differences(stored: dict[str, Any], wanted: dict[str, Any]) -> list[str]:
    """Why `wanted` is not the stored study or a larger one; empty if it is."""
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
    for axis in ("process", "estimator"):
        for label in stored[axis].keys() & wanted[axis].keys():
            old, new = stored[axis][label], wanted[axis][label]
            if old["source"] != new["source"]:
                found.append(f"the source of the plug-in {label.split('(')[0]} has changed")
            elif old.get("stream") != new.get("stream"):
                found.append("a library upgrade has changed the random streams since it was made")
    return list(dict.fromkeys(found))
