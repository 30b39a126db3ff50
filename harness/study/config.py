"""Compose a study from conf/ (through Hydra), a study file with its bases, and overrides."""

import contextlib
import dataclasses
import os
import re
from collections import ChainMap
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from sigmalab.conf.common.component import Component, annotations, is_plugin
from sigmalab.conf.common.parameters import Count, Range, checked, checked_level, nearest, unknown
from sigmalab.estimators import Estimator
from sigmalab.harness import limits
from sigmalab.harness.files import user_path
from sigmalab.harness.study import grid
from sigmalab.harness.study.entries import Selection
from sigmalab.harness.study.hydra_calls import composed_defaults
from sigmalab.harness.study.interpolation import Scope
from sigmalab.harness.study.overrides import REMOVE, has_range, in_binary
from sigmalab.harness.study.plugins import load_plugins
from sigmalab.harness.study.shelf import CONF, bundled, files_in, find_study, own
from sigmalab.harness.study.sources import (
    PROSE,
    Source,
    config_dir_of,
    head_of,
    naming,
    paths_of,
    scope_of,
    study_sources,
)
from sigmalab.harness.study.streams import Seed
from sigmalab.harness.study.study import Settings, Study
from sigmalab.harness.study.study_file import read_study_file
from sigmalab.processes import Process

BASES: dict[str, type[Component]] = {"process": Process, "estimator": Estimator}
#: A study's name, file or keys; or None for the default study.
Stated = str | Path | Mapping[str, Any] | None
#: As in joblib, this number of jobs asks for all the CPUs.
_ALL_CPUS = -1
#: The default options of the methods that Hydra has composed so far, by role and name. Composing is slow.
_composed: dict[str, dict[str, Any]] = {role: {} for role in BASES}


def default_keys() -> dict[str, Any]:
    """Return the keys of a study, apart from its methods, with their defaults."""
    return {key: value for key, value in composed_defaults().items() if key not in BASES}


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
        head = head_of(key)
        if head in BASES:
            continue
        if key in (*known, "name", *PROSE) or head == "vars":
            if typed != key and value is not None:
                raise ValueError(f"{typed} takes no value: it removes the key, whatever that holds.")
            continue
        if key == "experiment":
            raise ValueError(
                "an experiment is a study file here: begin it with `defaults: [BASE]`, and run it by its path, "
                f"as in `sigmalab run experiment/{value if isinstance(value, str) else 'NAME'}.yaml`."
            )
        if places := _places_of(key):
            raise ValueError(f"unknown key {key!r}: an option goes under its method, as in {' or '.join(places)}.")
        raise unknown("key", head if head not in known else key, dict.fromkeys(known))


def _entries(sources: list[Source], scope: Scope) -> dict[str, list[grid.Entry]]:
    entries, variables, config_dir = {}, scope["vars"], config_dir_of(sources)
    for role, base in BASES.items():
        lab = own(config_dir, role)
        for source in sources:
            if source.file and source.is_choice and role in source.values:  # as in Hydra, its group may lie beside it
                lab |= files_in(source.file.parent / role)
        selection = Selection(base, lab, scope)
        for source in sources:
            with naming(source):
                selection.apply(source)
        for entry in selection.entries:
            entry.vars = entry.vars or variables
        entries[role] = selection.entries
    _add_defaults(entries)
    return entries


def _add_defaults(entries: dict[str, list[grid.Entry]]) -> None:
    """Lay the options of each built-in method over those in its YAML file."""
    built_in = {role: [entry for entry in entries[role] if not is_plugin(entry.method)] for role in BASES}
    names = {role: {entry.method.name for entry in built_in[role]} & bundled(role).keys() for role in BASES}
    new = {role: tuple(sorted(names[role] - _composed[role].keys())) for role in BASES}
    if any(new.values()):
        defaults = composed_defaults(new["process"], new["estimator"])
        for role in BASES:
            _composed[role] |= defaults.get(role, {})
    for role in BASES:
        for entry in built_in[role]:
            chosen = entry.options
            entry.options = dict(_composed[role].get(entry.method.name, {}))
            entry.update(chosen)
            entry.options = grid.in_sweep_order(entry.method, entry.options)


def sources_of(study: Stated, *overrides: Mapping[str, Any]) -> tuple[str, list[Source]]:
    """Return the name and the layers of a study: a bundled one, a file or a mapping."""
    if isinstance(study, Mapping):
        path, content = Path("study"), {str(key): value for key, value in study.items()}
    else:
        config_dir = ChainMap(*map(dict, reversed(overrides))).get("config_dir")
        path = find_study(study, config_dir) if study else CONF / "study" / "default.yaml"
        content = read_study_file(path)
    return path.stem, study_sources(path, content, overrides)


def compose(study: Stated, *overrides: Mapping[str, Any], progress: bool = True) -> tuple[Study, Settings]:
    """Return a study and its settings, under the overrides in turn."""
    name, sources = sources_of(study, *overrides)
    composed, settings = _compose(name, sources, progress)
    if any(has_range(source.values) for source in sources):
        stepped = [source._replace(values=in_binary(source.values)) for source in sources]
        with contextlib.suppress(ValueError):  # a step too many may be out of bounds
            composed = dataclasses.replace(composed, in_binary=_compose(name, stepped, progress)[0])
    return composed, settings


def _require_used(sources: list[Source], scope: Scope, study: Study) -> None:
    """Refuse a variable that only an override has, and that changes nothing. It may be misspelt."""
    made = (each for axis in study.formulas.values() for formulas in axis.values() for each in formulas.values())
    known = scope.used.union(*(each.vars for each in made))
    known.update(scope_of([source for source in sources if source.file], {"vars": {}}).values["vars"])
    # Keywords alone may be a whole config, which has filled in its own interpolations.
    is_whole = all(source.bundled for source in sources if source.file) and "vars" in sources[-1].values
    for name in () if is_whole else scope.values["vars"].keys() - known:
        raise ValueError(f"vars.{name} is set, but the study does not use it.{nearest(name, map(str, known))}")


def _compose(name: str, sources: list[Source], progress: bool) -> tuple[Study, Settings]:
    scope = scope_of(sources, {"name": name, **default_keys()})
    plugins = tuple(str(path.resolve()) for path in paths_of("plugins", sources, scope))
    load_plugins(plugins)
    for source in sources:
        with naming(source):
            _check_keys(source.values)
    values = scope.resolved(scope.values)
    if isinstance(values["seed"], list):
        raise ValueError(
            "a study has one seed. For more replications, raise reps; for separate results, run it once with each "
            "seed, or sweep the seed with -m in a Hydra app of your own."
        )

    n = sorted({checked("n", v, Annotated[int, Range(1, limits.N)]) for v in grid.as_axis("n", values["n"])})
    levels = tuple(sorted({checked_level(level) for level in grid.as_axis("level", values["level"])}))
    if len(levels) > limits.LEVELS:
        raise ValueError(f"level has {len(levels):,} values: the limit is {limits.LEVELS}.")
    reps = checked("reps", values["reps"], Annotated[int, Range(0, limits.REPS)])
    entries = _entries(sources, scope)
    cells = grid.count(entries["process"]) * grid.count(entries["estimator"]) * len(n)
    if cells > limits.CELLS:
        raise ValueError(f"the grid has {cells:,} cells: the limit is {limits.CELLS:,}. Split the study.")
    processes, of_processes = grid.expand(entries["process"])
    estimators, of_estimators = grid.expand(entries["estimator"], lambda estimator: estimator.for_levels(levels))
    composed = Study(
        name=str(values["name"]),
        processes=processes,
        estimators=estimators,
        n=tuple(n),
        reps=reps,
        level=levels,
        seed=checked("seed", values["seed"], Seed),
        exact=checked("exact", values["exact"], bool | Literal["all"]) or reps == 0,
        target_mcse=checked("target_mcse", values["target_mcse"], Annotated[float, Range(0, 0.5, "()")] | None),
        plugins=plugins,
        timing=checked("timing", values["timing"], bool),
        reference=checked("reference", values["reference"], Annotated[int, Range(*limits.REFERENCE)] | None),
        groups=grid.groups(entries["process"]),
        formulas={"process": of_processes, "estimator": of_estimators},
    )
    _require_used(sources, scope, composed)
    return composed, _settings(values | {"figures": _with_style_paths(values["figures"], sources)}, progress)


def _with_style_paths(figures: Any, sources: list[Source]) -> Any:
    """Return a study's figures, in which the path of a style is relative to the last file that gives it."""

    def style_in(listed: Any, name: str) -> Any:
        keywords = listed.get(name) if isinstance(listed, Mapping) else None
        return keywords.get("style") if isinstance(keywords, Mapping) else None

    for name in figures if isinstance(figures, Mapping) else ():
        file = next((each.file for each in reversed(sources) if style_in(each.values.get("figures"), name)), None)
        if file and isinstance(style := style_in(figures, name), str) and (file.parent / style).is_file():
            figures = {**figures, name: {**figures[name], "style": str(file.parent / style)}}
    return figures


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
