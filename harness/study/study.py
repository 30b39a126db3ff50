"""A study: the grid and all else that decides its numbers. Settings say only how and where it runs."""

import hashlib
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

from sigmalab.conf.common.component import BUILT_IN, Component, is_plugin, plugins_in
from sigmalab.conf.common.released_subclasses import taken_by_user
from sigmalab.estimators import Estimator
from sigmalab.estimators.result import UndefinedError
from sigmalab.harness import limits
from sigmalab.harness.files import safe_name
from sigmalab.harness.study.grid import Formulas
from sigmalab.harness.study.overrides import literally
from sigmalab.processes import Process


def _sources(method: Component) -> str:
    return "".join(plugin.source for plugin in plugins_in(method))


def _later_options(process: Component) -> set[str]:
    """Return the options that a process has gained since results were first stored.

    A study in which no process sets one leaves it out, so that it never takes the name of a user's coordinate.
    """
    shared = set(process.yielding) - taken_by_user(type(process))
    return process.options.keys() & (shared if is_plugin(process) else shared | {"starts", "initial_customers"})


class Key(NamedTuple):
    """Identifies a cell in any study that holds it, by the methods' own labels."""

    process: str
    estimator: str
    n: int


#: Where a cell lies on the three axes of one study.
Place = tuple[int, int, int]


class Cell(NamedTuple):
    """One process, estimator and n, with their places on the three axes."""

    place: Place
    process: Process
    #: As it runs here: `batch_size=optimal` has become a number.
    estimator: Estimator
    n: int
    key: Key
    #: The levels at which it has an interval, and why not if some are missing. With none, the cell cannot exist.
    levels: tuple[float, ...]
    reason: str


def _require_paths(process: Process, n: int, runs: int) -> None:
    try:
        process.require(n // runs, runs)
    except ValueError as error:
        raise UndefinedError(str(error)) from None


@dataclass(frozen=True)
class Study:
    name: str
    #: Both are keyed by the labels that results show.
    processes: dict[str, Process]
    estimators: dict[str, Estimator]
    n: tuple[int, ...]
    reps: int
    level: tuple[float, ...]
    seed: int
    exact: bool | Literal["all"]
    target_mcse: float | None
    plugins: tuple[str, ...]
    timing: bool = False
    #: The observations from which a truth that a process does not give is estimated.
    reference: int | None = None
    #: The processes' groups, by label.
    groups: dict[str, str] = field(default_factory=dict)
    #: By role and label, the formulas with variables that methods were made from.
    formulas: dict[str, dict[str, Formulas]] = field(default_factory=dict)
    #: The study with its `range()`s stepped in binary, as an old result of it would have them.
    in_binary: "Study | None" = None

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.processes), len(self.estimators), len(self.n)

    @property
    def exact_at_any_n(self) -> bool:
        return self.exact == "all"

    @cached_property
    def cells(self) -> list[Cell]:
        return list(self._cells())

    def _cells(self) -> Iterator[Cell]:
        estimators = [(estimator, estimator.label) for estimator in self.estimators.values()]
        for p, process in enumerate(self.processes.values()):
            process_label = process.label
            for e, (estimator, estimator_label) in enumerate(estimators):
                for j, n in enumerate(self.n):
                    yield self._cell((p, e, j), process, estimator, Key(process_label, estimator_label, n))

    def _cell(self, place: Place, process: Process, estimator: Estimator, key: Key) -> Cell:
        levels = []
        reason = ""
        try:
            if key.n * math.prod(process.observation_shape) > limits.N:
                raise UndefinedError(f"n times the number of columns is above the limit of {limits.N:,}.")
            estimator = estimator.for_process(process, key.n)
            _require_paths(process, key.n, estimator.independent_runs)
            for level in self.level:  # they ascend, and a higher one never needs fewer observations
                estimator.require_level(key.n, level)
                levels.append(level)
        except UndefinedError as error:
            reason = str(error)
        return Cell(place, process, estimator, key.n, key, tuple(levels), reason)

    def options(self, label: str, method: Component) -> dict[str, Any]:
        """Return a method's options as a study file has them, and a process's group as if that were one."""
        formulas = self.formulas.get(method.role, {}).get(label, {})
        options = method.options | {option: formula._asdict() for option, formula in formulas.items()}
        if method.role != "process":
            return options
        unused = _later_options(method) - self._later_options_in_use
        options = {option: value for option, value in options.items() if option not in unused}
        return options | {"group": self.groups[label]} if label in self.groups else options

    @cached_property
    def _later_options_in_use(self) -> set[str]:
        later = [(process, option) for process in self.processes.values() for option in _later_options(process)]
        return {option for process, option in later if getattr(process, option) != getattr(type(process), option)}

    @property
    def config(self) -> dict[str, Any]:
        """The study as plain data, in the form of a study file that gives it again."""
        config: dict[str, Any] = {
            "name": self.name,
            "process": [self._config_entry(label, process) for label, process in self.processes.items()],
            "estimator": [self._config_entry(label, estimator) for label, estimator in self.estimators.items()],
        }
        config |= {key: getattr(self, key) for key in ("n", "reps", "level", "seed", "exact", "target_mcse", "plugins")}
        if self.timing:
            config["timing"] = True
        if self.reference:
            config["reference"] = self.reference
        return json.loads(json.dumps(config))

    def _config_entry(self, label: str, method: Component) -> dict[str, Any]:
        options = literally(self.options(label, method))
        name = method.name
        if not is_plugin(type(method)) and is_plugin(method.lookup(name)):
            name = BUILT_IN + name
        if label == method.label:
            return {name: options}
        return {label: {"method": name, **options}}

    @property
    def methods(self) -> list[Component]:
        return [*self.processes.values(), *self.estimators.values()]

    @property
    def default_folder(self) -> Path:
        # Labels leave defaults out, so a new option in a later release does not move a study's folder.
        identity: list[Any] = [self.n, self.reps, self.level, self.seed, self.exact, self.target_mcse]
        identity.append([*self.processes, *self.estimators])
        identity.append([(method.label, _sources(method)) for method in self.methods])
        if self.reference:
            identity.append(self.reference)
        digest = hashlib.sha256(json.dumps(identity).encode()).hexdigest()
        return Path("results", f"{safe_name(self.name)}-{digest[:8]}")


@dataclass(frozen=True)
class Settings:
    jobs: int | None = None
    backend: str = "local"
    scheduler: str | None = None
    out: Path | None = None
    overwrite: bool = False
    refresh: bool = False
    #: Whether to draw the usual figures; or the keywords of more, by their names.
    figures: bool | dict[str, Any] = True
    tables: dict[str, Any] = field(default_factory=dict)
    progress: bool = True
