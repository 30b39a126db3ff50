"""Hydra's own keys. Its output folder is our `out`, and for each of the others an error says what to use."""

import re
import time
from collections.abc import Iterator, Mapping
from typing import Any

#: The keys that name Hydra's output folder.
OUTPUT_KEYS = ("hydra.run.dir", "hydra.sweep.dir")
_WORKERS = (
    "give jobs=N for local workers, or backend=dask scheduler=ADDRESS for a cluster; "
    "or call run(cfg) from a Hydra app of your own"
)
_SWEEPS = "any list is a sweep, as in n=1000,10000; `sigmalab table --best OPTION` picks the best value"
_LOGS = "progress and warnings go to stderr, which you can redirect to a file"
#: What takes the place of each part of Hydra's configuration, by how its keys begin.
_IN_ITS_PLACE = {
    "hydra.launcher": _WORKERS,
    "hydra.sweeper": _SWEEPS,
    "hydra.mode": _SWEEPS,
    "hydra.sweep": "a whole sweep is one result, in the folder that out=DIR names",
    "hydra.job.name": "give name=NAME",
    "hydra.job.chdir": "the working directory never changes, and out=DIR names the result's folder",
    "hydra.job.env": "set the variables in the shell that runs the command",
    "hydra.output_subdir": "the configuration is always stored as config.yaml, in the folder that out=DIR names",
    "hydra.searchpath": "give --config-dir DIR",
    "hydra.job_logging": _LOGS,
    "hydra.hydra_logging": _LOGS,
    "hydra.verbose": _LOGS,
    "defaults": "a defaults list belongs in a study file",
}


def _is_hydras(key: str) -> bool:
    return key == "defaults" or re.split("[./]", key.lstrip("~"))[0] == "hydra"


def _flattened(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if not (isinstance(value, Mapping) and value):
        yield key.replace("/", "."), value
        return
    for inner_key, inner_value in value.items():
        yield from _flattened(f"{key}.{inner_key}", inner_value)


def _folder(key: str, value: Any) -> Any:
    """Return a folder's name with Hydra's ${now:FORMAT} filled in."""
    if type(value) is not str:
        return value
    now = time.localtime()
    name = re.sub(r"\$\{now:([^{}]*)\}", lambda match: time.strftime(match[1], now), value)
    if "${" in name:
        raise ValueError(
            f"{key}={value} is not allowed: the only interpolation that it takes is ${{now:FORMAT}}, "
            "unless the study has `vars` or `defaults`."
        )
    return name


def refuse_targets(value: Any) -> None:
    """Raise an error if a config has the key by which Hydra calls code."""
    if isinstance(value, Mapping) and any(str(key).rpartition(".")[2] == "_target_" for key in value):
        raise ValueError(
            "Hydra's _target_ is not used here: write `method: NAME`, with the options beside it. "
            "For a method of your own, give its file as plugins=FILE.py."
        )
    for item in value.values() if isinstance(value, Mapping) else value if isinstance(value, list) else ():
        refuse_targets(item)


def translated(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return one source's keys, with those of Hydra's turned into ours."""
    ours = {key: value for key, value in values.items() if not _is_hydras(key)}
    refuse_targets(ours)
    for outer in filter(_is_hydras, values):
        for key, value in _flattened(outer, values[outer]):
            if key not in OUTPUT_KEYS:
                advice = (words for start, words in _IN_ITS_PLACE.items() if key.lstrip("~").startswith(start))
                usual = "of Hydra's keys, only hydra.run.dir is; `sigmalab run --help` lists ours"
                raise ValueError(f"Hydra's key {key} is not used here: {next(advice, usual)}.")
            folder = _folder(key, value)
            if ours.get("out") not in (None, folder):
                raise ValueError(f"{key}={value} and out={ours['out']} both name the result's folder: give only one.")
            ours["out"] = folder
    return ours
