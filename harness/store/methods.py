"""What a result records of each of its processes and estimators."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from sigmalab.harness.compute.fingerprints import Fingerprint
from sigmalab.harness.old_formats.methods import was_plugin
from sigmalab.harness.store.identity import Entry

ROLES = ("process", "estimator")


@dataclass(frozen=True)
class StoredMethod:
    #: The method's own label. A result may show it under another, of the user's choice.
    own_label: str
    options: dict[str, Any]
    entry: Entry
    is_plugin: bool
    fingerprint: Fingerprint

    @property
    def name(self) -> str:
        return self.own_label.partition("(")[0]


def stored_methods(result: xr.Dataset, role: str) -> dict[str, StoredMethod]:
    """Return the methods on one axis of a result, or of a selection from one, by the labels that it shows."""
    entries = json.loads(result.attrs["identity"])[role]
    configs = json.loads(result.attrs["config"])[role]
    fingerprints = json.loads(result.attrs.get("fingerprints", "{}")).get(role, {})
    shown = result[role].values.ravel().tolist()
    methods = {}
    for (own_label, entry), config in zip(entries.items(), configs, strict=True):
        (options,) = config.values()
        methods[entry["label"]] = StoredMethod(
            own_label,
            {option: value for option, value in options.items() if option != "method"},
            entry,
            is_plugin=_is_plugin(result, role, own_label, entry),
            fingerprint=fingerprints.get(own_label, {}),
        )
    return {label: methods[label] for label in shown}


def _is_plugin(result: xr.Dataset, role: str, own_label: str, entry: Entry) -> bool:
    if "plugin" in entry:  # joined results say so outright
        return bool(entry["plugin"])
    return "definition" in entry or was_plugin(result, role, own_label.partition("(")[0], entry)


def own_labels(identity: Mapping[str, Any], role: str, labels: Iterable[str]) -> list[str]:
    """Return the methods' own labels, for those that a result shows."""
    own = {entry["label"]: own_label for own_label, entry in identity[role].items()}
    return [own[label] for label in labels]


def relabelled(result: xr.Dataset, role: str, labels: Mapping[str, str]) -> xr.Dataset:
    """Return the result with some of its methods under new labels. It still finds its replications."""
    if not labels:
        return result
    identity = json.loads(result.attrs["identity"])
    for entry in identity[role].values():
        entry["label"] = labels.get(entry["label"], entry["label"])
    axis = [labels.get(label, label) for label in result[role].values.tolist()]
    renamed = result.assign_coords({role: axis}).assign_attrs(identity=json.dumps(identity))
    renamed.encoding = result.encoding
    return renamed
