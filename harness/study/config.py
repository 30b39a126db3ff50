"""Compose a study from three sources: conf/ (through Hydra), a study file, and overrides."""

import contextlib
import dataclasses
import functools
import os
import re
from collections import ChainMap
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from sigmalab.conf.common.component import Component, annotations, is_plugin
from sigmalab.conf.common.parameters import Count, Range, checked, checked_level, unknown
from sigmalab.estimators import Estimator
from sigmalab.harness import limits
from sigmalab.harness.files import user_path
from sigmalab.harness.study import grid
from sigmalab.harness.study.entries import Selection
from sigmalab.harness.study.hydra_keys import translated
from sigmalab.harness.study.overrides import REMOVE, has_range, in_binary
from sigmalab.harness.study.plugins import load_plugins
from sigmalab.harness.study.shelf import CONF, bundled, find_study, own
from sigmalab.harness.study.streams import Seed
from sigmalab.harness.study.study import Settings, Study
from sigmalab.harness.study.study_file import read_study_file
from sigmalab.processes import Process

BASES: dict[str, type[Component]] = {"process": Process, "estimator": Estimator}
#: Keys that describe a study file and change none of its numbers.
_ABOUT = ("name", "description", "notes", "claim")
#: As in joblib, this number of jobs asks for all the CPUs.
_ALL_CPUS = -1
#: The default options of the methods that Hydra has composed so far, by role and name. Composing is slow.
_composed: dict[str, dict[str, Any]] = {role: {} for role in BASES}


class _Source(NamedTuple):
    """One layer of a study's configuration."""

    values: dict[str, Any]
    bundled: bool = False


@functools.lru_cache(maxsize=32)
def _hydra_defaults(processes: tuple[str, ...] = (), estimators: tuple[str, ...] = ()) -> dict[str, Any]:
    """Return conf/config.yaml, composed with the options of these built-in methods."""
    from hydra import compose, initialize_config_module
    from hydra.core.global_hydra import GlobalHydra
    from hydra.core.utils import JobRuntime
    from hydra.version import VersionBase
    from omegaconf import OmegaConf

    # We may be called from a program that uses Hydra itself, and must leave its state as it was.
    job = JobRuntime()
    base = VersionBase.instance()
    hydra = GlobalHydra.instance()
    callers = job.conf, base.version_base, hydra.hydra
    job.conf = OmegaConf.create()
    hydra.hydra = None
    try:
        with initialize_config_module("sigmalab.conf", version_base="1.3"):
            config = compose("config", [f"process=[{','.join(processes)}]", f"estimator=[{','.join(estimators)}]"])
    finally:
        job.conf, base.version_base, GlobalHydra.instance().hydra = callers
    defaults: Any = OmegaConf.to_container(config, resolve=False)
    return defaults


def default_keys() -> dict[str, Any]:
    """Return the keys of a study, apart from its methods, with their defaults."""
    return {key: value for key, value in _hydra_defaults().items() if key not in BASES}


def _sources(path: Path, overrides: tuple[Mapping[str, Any], ...]) -> list[_Source]:
    file = translated(read_study_file(path))
    if file.get("plugins"):  # a file's plug-ins lie beside it, wherever it is run from
        file["plugins"] = [path.parent / user_path(p) for p in _paths(file["plugins"])]
    if file.get("config_dir"):
        file["config_dir"] = path.parent / user_path(file["config_dir"])
    default = read_study_file(CONF / "study" / "default.yaml")
    # A bundled study with plug-ins of its own names them as a user's study would.
    is_bundled = path.is_relative_to(CONF) and not file.get("plugins")
    return [
        _Source({role: default[role] for role in BASES}, bundled=True),
        _Source(file, is_bundled),
        *(_Source(translated(values)) for values in overrides),
    ]


def _paths(value: object) -> list[object]:
    if isinstance(value, list | tuple):
        return list(value)
    return [value] if value else []


def _places_of(option: str) -> list[str]:
    """Return keys that would set an option: for one method that has it, and for all."""
    places = []
    for role, base in BASES.items():
        if owners := [name for name, method in base.registry.items() if option in annotations(method)]:
            places += [f"{role}.{min(owners)}.{option}", f"{role}.{option}"]
    return places


def _check_keys(source: Mapping[str, Any]) -> None:
    known = [*BASES, *default_keys()]
    for typed, value in source.items():
        key = typed.removeprefix(REMOVE)
        head = key.split(".")[0]
        if head in BASES:
            continue
        if key in known or key in _ABOUT:
            if typed != key and value is not None:
                raise ValueError(f"{typed} takes no value: it removes the key, whatever that holds.")
            continue
        if places := _places_of(key):
            raise ValueError(f"unknown key {key!r}: an option goes under its method, as in {' or '.join(places)}.")
        raise unknown("key", head if head not in known else key, dict.fromkeys(known))


def _entries(sources: list[_Source], config_dir: object) -> dict[str, list[grid.Entry]]:
    entries = {}
    for role, base in BASES.items():
        selection = Selection(base, own(config_dir, role))
        for source in sources:
            selection.apply(source.values, source.bundled)
        entries[role] = selection.entries
    _add_defaults(entries)
    return entries


def _add_defaults(entries: dict[str, list[grid.Entry]]) -> None:
    """Lay the options of each built-in method over those in its YAML file."""
    built_in = {role: [entry for entry in entries[role] if not is_plugin(entry.method)] for role in BASES}
    names = {role: {entry.method.name for entry in built_in[role]} & bundled(role).keys() for role in BASES}
    new = {role: tuple(sorted(names[role] - _composed[role].keys())) for role in BASES}
    if any(new.values()):
        defaults = _hydra_defaults(new["process"], new["estimator"])
        for role in BASES:
            _composed[role] |= defaults.get(role, {})
    for role in BASES:
        for entry in built_in[role]:
            chosen = entry.options
            entry.options = dict(_composed[role].get(entry.method.name, {}))
            entry.update(chosen)
            entry.options = grid.in_sweep_order(entry.method, entry.options)


def compose(study: str | Path | None, *overrides: Mapping[str, Any], progress: bool = True) -> tuple[Study, Settings]:
    """Return the study and settings that a bundled name or a file describes, under the overrides in turn."""
    config_dir = ChainMap(*map(dict, reversed(overrides))).get("config_dir")
    path = find_study(study, config_dir) if study else CONF / "study" / "default.yaml"
    sources = _sources(path, overrides)
    composed, settings = _compose(path.stem, sources, progress)
    if any(has_range(source.values) for source in sources):
        stepped = [source._replace(values=in_binary(source.values)) for source in sources]
        with contextlib.suppress(ValueError):  # a step too many may be out of bounds
            composed = dataclasses.replace(composed, in_binary=_compose(path.stem, stepped, progress)[0])
    return composed, settings


def _compose(name: str, sources: list[_Source], progress: bool) -> tuple[Study, Settings]:
    defaults = {"name": name, **default_keys()}
    values = dict(defaults)
    for source in sources:
        values |= source.values
        values |= {key: default for key, default in defaults.items() if REMOVE + key in source.values}
    plugins = tuple(str(user_path(plugin).resolve()) for plugin in _paths(values["plugins"]))
    load_plugins(plugins)
    for source in sources:
        _check_keys(source.values)

    n = sorted({checked("n", v, Annotated[int, Range(1, limits.N)]) for v in grid.as_axis("n", values["n"])})
    levels = tuple(sorted({checked_level(level) for level in grid.as_axis("level", values["level"])}))
    if len(levels) > limits.LEVELS:
        raise ValueError(f"level has {len(levels):,} values: the limit is {limits.LEVELS}.")
    reps = checked("reps", values["reps"], Annotated[int, Range(0, limits.REPS)])
    entries = _entries(sources, values["config_dir"])
    cells = grid.count(entries["process"]) * grid.count(entries["estimator"]) * len(n)
    if cells > limits.CELLS:
        raise ValueError(f"the grid has {cells:,} cells: the limit is {limits.CELLS:,}. Split the study.")
    composed = Study(
        name=str(values["name"]),
        processes=grid.expand(entries["process"]),
        estimators=grid.expand(entries["estimator"], lambda estimator: estimator.for_levels(levels)),
        n=tuple(n),
        reps=reps,
        level=levels,
        seed=checked("seed", values["seed"], Seed),
        exact=checked("exact", values["exact"], bool) or reps == 0,
        target_mcse=checked("target_mcse", values["target_mcse"], Annotated[float, Range(0, 0.5, "()")] | None),
        plugins=plugins,
        timing=checked("timing", values["timing"], bool),
        reference=checked("reference", values["reference"], Annotated[int, Range(*limits.REFERENCE)] | None),
        groups=grid.groups(entries["process"]),
    )
    return composed, _settings(values, progress)


def _named(key: str, section: object) -> dict[str, Any]:
    """Return a study's figures or tables by their names, which their files get."""
    if not isinstance(section, Mapping):
        raise ValueError(f"{key} must map names to keywords, as in {{mine: {{measure: coverage}}}}.")
    for name in map(str, section):
        if not re.fullmatch(r"\w[\w.+-]{0,99}", name):
            raise ValueError(f"{key} has the name {name!r:.80}: use letters, digits, _ and -, as it names a file.")
    return {str(name): keywords for name, keywords in section.items()}


def _settings(values: dict[str, Any], progress: bool) -> Settings:
    out = values["out"]
    if not isinstance(out, str | os.PathLike | int | None) or out == "":
        raise ValueError(f"out={out!r:.80} is not allowed: it must be the name of one folder.")
    jobs = None if values["jobs"] == _ALL_CPUS else checked("jobs", values["jobs"], Count | None)
    if isinstance(values["figures"], Mapping | list):
        figures = _named("figures", values["figures"]) or True
    else:
        figures = checked("figures", values["figures"], bool)
    settings = Settings(
        jobs=jobs,
        backend=checked("backend", values["backend"], Literal["local", "dask"]),
        scheduler=checked("scheduler", values["scheduler"], str | None),
        out=None if out is None else user_path(out),
        overwrite=checked("overwrite", values["overwrite"], bool),
        refresh=checked("refresh", values["refresh"], bool),
        figures=figures,
        tables=_named("tables", values["tables"] or {}),
        progress=progress,
    )
    if settings.scheduler and settings.backend != "dask":
        raise ValueError(f"scheduler={settings.scheduler} needs backend=dask.")
    return settings
