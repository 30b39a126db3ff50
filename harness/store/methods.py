"""What a result records of each of its processes and estimators."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from sigmalab.harness.compute.fingerprints import Fingerprint
from sigmalab.harness.old_formats.methods import was_plugin, was_quantile, was_sequential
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
    #: Whether it decides how much to read, so that n is only its budget.
    is_sequential: bool = False
    #: Whether it is one of the rules that a study made for each of its levels.
    follows_levels: bool = False
    #: For an estimator, whether its intervals are for the mean.
    of_mean: bool = True

    @property
    def name(self) -> str:
        return self.own_label.partition("(")[0]

    @property
    def apart_from_level(self) -> str:
        """What is the same for a sequential procedure at all levels."""
        return json.dumps([self.name, self.options | {"level": None}], sort_keys=True)


def stored_methods(result: xr.Dataset, role: str) -> dict[str, StoredMethod]:
    """Return the methods on one axis of a result, or of a selection from one, by the labels that it shows."""
    identity = json.loads(result.attrs["identity"])
    entries = identity[role]
    configs = json.loads(result.attrs["config"])[role]
    fingerprints = json.loads(result.attrs.get("fingerprints", "{}")).get(role, {})
    shown = result[role].values.ravel().tolist()
    methods = {}
    for (own_label, entry), config in zip(entries.items(), configs, strict=True):
        (options,) = config.values()
        is_plugin = _is_plugin(result, role, own_label, entry)
        methods[entry["label"]] = StoredMethod(
            own_label,
            {option: value for option, value in options.items() if option != "method"},
            entry,
            is_plugin=is_plugin,
            fingerprint=fingerprints.get(own_label, {}),
            is_sequential="sequential" in entry or was_sequential(own_label, entry),
            follows_levels=bool(entry.get("follows_levels")),
            of_mean="target" not in entry and (is_plugin or not was_quantile(own_label, options)),
        )
    for label in _one_for_each_level(methods, identity.get("level", [])):
        methods[label] = replace(methods[label], follows_levels=True)
    return {label: methods[label] for label in shown}


def _one_for_each_level(methods: Mapping[str, StoredMethod], levels: list[float]) -> list[str]:
    """Return the rules that come at just the study's levels. No config can tell those from rules with no `level`."""
    families: dict[str, list[str]] = defaultdict(list)
    for label, method in methods.items():
        if method.is_sequential:
            families[method.apart_from_level].append(label)
    whole = [each for each in families.values() if sorted(methods[label].options["level"] for label in each) == levels]
    return [label for family in whole for label in family]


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
