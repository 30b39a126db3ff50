"""The sources of a study or of a lab's option: a file, those that its `defaults` list names, and the overrides."""

import contextlib
import os
import warnings
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from sigmalab.conf.common.parameters import nearest
from sigmalab.harness import limits
from sigmalab.harness.files import user_path
from sigmalab.harness.study.hydra_keys import refuse_targets, translated
from sigmalab.harness.study.interpolation import Scope, with_templates
from sigmalab.harness.study.overrides import REMOVE
from sigmalab.harness.study.shelf import CONF, GROUPS, bundled, files_in, own
from sigmalab.harness.study.study_file import read_study_file

_SELF = "_self_"
#: Keys that describe a study file and change none of its numbers. They may hold LaTeX, and are never filled in.
PROSE = ("description", "notes", "claim")


class Source(NamedTuple):
    """One layer of a configuration."""

    values: dict[str, Any]
    #: The file that holds it, which its paths are relative to.
    file: Path | None = None
    #: Whether it is one of the layers of a file that composes, so that its mappings merge with the earlier ones.
    merges: bool = False
    #: Whether it is the choice from a config group that a `defaults` list makes.
    is_choice: bool = False

    @property
    def bundled(self) -> bool:
        """Whether its names are those of built-in methods. A bundled study with plug-ins names them as a user would."""
        return self.file is not None and self.file.is_relative_to(CONF) and not self.values.get("plugins")


@contextlib.contextmanager
def naming(source: Source) -> Iterator[None]:
    """Add the file's name to an error in one of several layers."""
    try:
        yield
    except ValueError as error:
        if source.merges and not str(error).startswith(f"{source.file}:"):
            raise ValueError(f"{source.file}: {error}") from None
        raise


def head_of(key: str) -> str:
    """Return the key that another lies under, as ~process.ar1 does under process."""
    return key.removeprefix(REMOVE).partition(".")[0]


def _composes(content: Mapping[str, Any]) -> bool:
    return "defaults" in content or "vars" in map(head_of, content)


def _merged(old: Any, new: Any) -> Any:
    """Lay one value over another. Mappings merge, a tilde removes a key from them, and all else replaces."""
    if not isinstance(new, Mapping):
        return old if new is None and isinstance(old, Mapping) else new
    values = dict(old) if isinstance(old, Mapping) else {}
    for key, value in new.items():
        if not str(key).startswith(REMOVE):
            values[key] = _merged(values.get(key), value)
        elif key[1:] in values:
            del values[key[1:]]
        else:
            raise ValueError(f"{key} has nothing to remove.{nearest(key[1:], map(str, values))}")
    return values


def variables_of(values: Mapping[str, Any], earlier: Mapping[str, Any]) -> dict[str, Any]:
    """Return the earlier `vars` under those of one source, which may also write them as vars.NAME."""
    if not isinstance(values.get("vars"), Mapping | None):
        raise ValueError("vars must give each value a name, as in `vars: {d: [0, 1]}` or vars.d=0,1.")
    variables = _merged(earlier, values.get("vars") or {})
    for key, value in values.items():
        if head_of(key) == "vars" and "." in key:
            _, *outer, name = key.split(".")
            for step in [REMOVE + name if key.startswith(REMOVE) else name, *reversed(outer)]:
                value = {step: value}
            variables = _merged(variables, value)
    return variables


def scope_of(sources: Sequence[Source], defaults: Mapping[str, Any]) -> Scope:
    """Return the plain keys that the sources end in. `defaults` has each of those keys."""
    values = dict(defaults)
    for source in sources:
        with naming(source):
            for key, default in defaults.items():
                if REMOVE + key in source.values:
                    values[key] = default
                elif key == "vars":
                    values[key] = variables_of(source.values, values[key])
                elif key in source.values:
                    values[key] = _merged(values[key], source.values[key]) if source.merges else source.values[key]
    return Scope(values)


def paths_of(key: str, sources: Sequence[Source], scope: Scope) -> list[Path]:
    """Return the paths that a key holds. Those in a file are relative to it, wherever it is run from."""
    file = next((source.file for source in reversed(sources) if key in source.values), None)
    names = scope[key] if isinstance(scope[key], list | tuple) else filter(None, [scope[key]])
    return [(file.parent if file else Path()) / user_path(name) for name in names]


def config_dir_of(sources: Sequence[Source]) -> Path | None:
    """Return the lab's folder that the sources end in, if any."""
    return next(iter(paths_of("config_dir", sources, scope_of(sources, {"config_dir": None, "vars": {}}))), None)


def _beside(file: Path, name: str) -> Path | None:
    """Return the file, or the config of the result, that a name stands for in a file's own folder."""
    path = file.parent / user_path(name)
    candidates = [path, Path(f"{path}.yaml"), Path(f"{path}.yml"), path / "config.yaml"]
    return next(filter(os.path.isfile, candidates), None)


#: Gives the folders of named files in which to look for a base, from the layers that are known so far.
_Shelves = Callable[[list[Source]], list[dict[str, Path]]]


class _Composition:
    """The layers of a file, in order."""

    def __init__(self, file: Path, content: dict[str, Any], shelves: _Shelves) -> None:
        self.sources: list[Source] = []
        self._shelves, self._merges = shelves, _composes(content)
        #: The files whose lists are being read, the outermost first; and all that have been met.
        self._open: dict[Path, Source] = {}
        self._met: set[Path] = set()
        self._add(file, content)

    def _add(self, file: Path, content: dict[str, Any]) -> None:
        values = {key: value for key, value in content.items() if key != "defaults"}
        if _composes(content):
            values |= with_templates({key: value for key, value in values.items() if key not in PROSE}, file)
        itself = Source(values, file, self._merges)
        items = content.get("defaults") or []
        if not isinstance(items, list) or items.count(_SELF) > 1:
            raise ValueError(f"{file}: defaults must be a list such as [base, _self_], with _self_ at most once.")
        if len(self._open) > limits.STUDY_DEPTH:
            raise ValueError(f"{file}: the defaults lists go past the limit of {limits.STUDY_DEPTH} files deep.")
        self._open[file.resolve()] = itself
        for item in items if _SELF in items else [*items, _SELF]:
            if item == _SELF:
                self.sources.append(itself)
            elif isinstance(item, Mapping):
                self.sources += _choices(file, item)
            else:
                self._add_base(file, str(item))
        self._open.popitem()

    def _add_base(self, file: Path, name: str) -> None:
        base = _beside(file, name)
        if base is None or base.resolve() == file.resolve():  # a file may build on the bundled one of its own name
            shelves = self._shelves([*self.sources, *reversed(self._open.values())])
            others = [shelf[name] for shelf in shelves if name in shelf and shelf[name].resolve() != file.resolve()]
            # A lab's names never reach into a bundled file.
            base = next(
                (other for other in others if other.is_relative_to(CONF) or not file.is_relative_to(CONF)), base
            )
            if base is None:
                hint = nearest(name, ChainMap(files_in(file.parent), *shelves))
                raise ValueError(f"{file}: its defaults name {name:.80}, but there is no such file.{hint}")
        if base.resolve() in self._open:
            cycle = " → ".join(str(source.file) for source in self._open.values())
            raise ValueError(f"{file}: the defaults lists go round in a cycle, {cycle} → {base}.")
        # Laid on again, a base that two files share would undo what the first of them changed.
        if base.resolve() not in self._met:
            self._met.add(base.resolve())
            self._add(base, read_study_file(base))


def _choices(file: Path, item: Mapping[str, Any]) -> Iterator[Source]:
    """Yield the sources for an item of a `defaults` list such as `process: ar1`."""
    for key, names in item.items():
        group = str(key).removeprefix("override ").removeprefix("/")
        if group.startswith("hydra/") or group in ("process", "estimator"):
            yield Source({} if names is None else with_templates({group: names}, file), file, True, is_choice=True)
        else:
            raise ValueError(
                f"{file}: the config groups are process and estimator, and not {key}. "
                f"To build on another file, write its path, as in `- {group}/{names}`."
            )


def stated_claim(sources: Sequence[Source]) -> Any:
    """Return the `claim` of the last file that has one. It is taken whole, since its checks go with its statement."""
    return next((source.values["claim"] for source in reversed(sources) if "claim" in source.values), None)


def study_sources(file: Path, content: dict[str, Any], overrides: Sequence[Mapping[str, Any]]) -> list[Source]:
    """Return the layers of a study, from the default study's methods to the last overrides."""
    interpolates = any(map(_composes, [content, *overrides]))
    later = [Source(with_templates(dict(each), None) if interpolates else dict(each)) for each in overrides]

    def shelves(so_far: list[Source]) -> list[dict[str, Path]]:
        return [own(config_dir_of([*so_far, *later]), "study"), bundled("study"), bundled("claim")]

    default = CONF / "study" / "default.yaml"
    sources = [Source({key: value for key, value in read_study_file(default).items() if key in GROUPS}, default)]
    for source in [*_Composition(file, content, shelves).sources, *later]:
        with naming(source):
            sources.append(source._replace(values=translated(source.values)))
    holder = next((source for source in reversed(sources) if "out" in source.values), None)
    if holder and type(out := holder.values["out"]) is str and "${" in out:
        remedy = f"{holder.file or 'the study'} needs `vars` or a `defaults` list, if only an empty one"
        warnings.warn(f"out={out} is taken as it is written. To fill in ${{...}}, {remedy}.", stacklevel=2)
    return sources


def _is_bare(content: Mapping[str, Any]) -> bool:
    """Return whether a file leaves out the outer key of its one entry, as Hydra's users do: its name says it."""
    return not all(isinstance(value, Mapping | None) for value in content.values())


def option_layers(file: Path, role: str, scope: Scope) -> tuple[list[dict[str, Any]], Scope]:
    """Return the entries in each layer of a lab's file for a process or an estimator, and the scope that they see."""
    sources = _Composition(file, read_study_file(file), lambda _: [bundled(role)]).sources
    variables: dict[str, Any] = {}
    for source in sources:
        with naming(source._replace(merges=True)):
            refuse_targets(source.values)
            variables = variables_of(source.values, variables)
    scope = scope.with_fallbacks(variables)
    layers, is_one_entry = [], False
    for source in sources:
        if source.is_choice or not source.file:
            raise ValueError(f"{file}: its defaults must name files beside it or built-in methods, as in [mm1].")
        content = scope.resolved({key: value for key, value in source.values.items() if head_of(key) != "vars"})
        if source.bundled and source.file != file:  # such a file holds only defaults, which every entry gets later
            layers.append({source.file.stem: {"method": source.file.stem}})
        elif _is_bare(content):
            layers.append({source.file.stem: content})
            is_one_entry |= source.file == file
        elif content:
            layers.append(content)
    return _as_one_entry(file, layers) if is_one_entry else layers, scope


def _as_one_entry(file: Path, layers: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return the layers as options of one entry, which has the file's name and the last method that they give."""
    if len(layers) == 1:
        return layers
    if any(len(layer) > 1 for layer in layers):
        raise ValueError(f"{file}: its defaults hold several entries, so put each option under an entry's key.")
    entries = [(key, dict(options or {})) for layer in layers for key, options in layer.items()]
    methods = [options.pop("method") for _, options in entries if "method" in options]
    method = methods[-1] if methods else entries[0][0]
    return [{file.stem: options} for options in [{"method": method}, *(options for _, options in entries)]]
