"""Fill in each ${...} from a study's plain keys and its `vars`."""

import contextlib
import copy
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sigmalab.conf.common.parameters import nearest
from sigmalab.harness import limits
from sigmalab.harness.study.hydra_calls import interpolated

#: As in Hydra, this stands for a value that a later source must give.
_MANDATORY = "???"
#: Reading a template is slow, so each of its characters counts as this many toward the limit.
_READING = 20


@dataclass(frozen=True, eq=False)
class Template:
    """A text that is still to be filled in."""

    text: str
    #: The file that holds it, if any, and the keys that lead to it there.
    file: object
    keys: tuple[str, ...]


class _NamedError(ValueError):
    """An error that already says which template it is in."""


class _NoKeyError(ValueError):
    pass


def with_templates(value: Any, file: object, keys: tuple[str, ...] = ()) -> Any:
    """Return a config in which the texts that interpolate are marked, so that they can be merged with others."""
    if type(value) is dict:
        return {key: with_templates(item, file, (*keys, str(key))) for key, item in value.items()}
    if type(value) in (list, tuple):
        return [with_templates(item, file, (*keys, str(place))) for place, item in enumerate(value)]
    is_template = type(value) is str and ("${" in value or value == _MANDATORY)
    return Template(value, file, keys) if is_template else value


def _size(value: Any, depth: int = 0) -> int:
    """Return about how many characters a value has when it is written out."""
    if depth > limits.STUDY_DEPTH:
        raise RecursionError
    if not isinstance(value, dict | list):
        return 1 + len(str(value))
    return 1 + sum(_size(item, depth + 1) for item in ([*value, *value.values()] if isinstance(value, dict) else value))


class Scope:
    """The keys that an interpolation may name. Each template is worked out once, and only if it is needed."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.values = values
        #: The `vars` that have been named.
        self.used: set[str] = set()
        self._filled: dict[Template, Any] = {}
        self._open: list[Template] = []
        self._written = 0
        self._now = time.localtime()

    def __getitem__(self, key: str) -> Any:
        return self.resolved(self.values[key])

    def with_fallbacks(self, variables: Mapping[str, Any]) -> "Scope":
        """Return this scope with further `vars`, over which its own win."""
        scope = copy.copy(self)
        scope.values = {**self.values, "vars": {**variables, **self.values["vars"]}}
        return scope

    def resolved(self, value: Any) -> Any:
        """Return a value with all its templates filled in."""
        if type(value) is dict:
            return {key: self.resolved(item) for key, item in value.items()}
        if type(value) is list:
            return [self.resolved(item) for item in value]
        if isinstance(value, Template) and value not in self._filled:
            self._filled[value] = self._fill(value)
        return self._filled[value] if isinstance(value, Template) else value

    def _fill(self, template: Template) -> Any:
        if template in self._open:
            cycle = [*self._open[self._open.index(template) :], template]
            raise ValueError(f"it goes round in a cycle, {' → '.join('.'.join(each.keys) for each in cycle)}")
        self._open.append(template)
        try:
            if template.text == _MANDATORY:
                raise ValueError("it needs a value from a later file or from the command line")
            self._count(_READING * len(template.text))
            resolvers = {"oc.select": self._select, "now": lambda pattern: time.strftime(pattern, self._now)}
            return interpolated(template.text, self._look_up, resolvers)
        except _NamedError:
            raise
        except (ValueError, RecursionError) as error:
            reason = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)
            file, key = f"{template.file}: " if template.file else "", ".".join(template.keys)
            end = "" if reason.endswith((".", "?")) else "."
            raise _NamedError(f"{file}cannot fill in {key}={template.text:.80}: {reason}{end}") from None
        finally:
            self._open.pop()

    def _count(self, characters: int) -> None:
        self._written += characters
        if self._written > limits.STUDY_BYTES:
            raise ValueError(f"the interpolations expand past the limit of {limits.STUDY_BYTES:,} characters")

    def _select(self, key: str, default: Any = None) -> Any:
        with contextlib.suppress(_NoKeyError):
            return self._look_up(str(key))
        return default

    def _look_up(self, key: str) -> Any:
        """Return the value of a key such as vars.sizes[0]. Each dot before it goes one level up from its template."""
        dots = len(key) - len(key.lstrip("."))
        path = [*self._open[-1].keys[:-dots], *re.findall(r"[^][.]+", key)]
        if not path or path[0].partition(".")[0] in ("process", "estimator"):
            raise ValueError("it may name only the plain keys and vars, so give that value a name in vars")
        self.used.update(path[1:2] if path[0] == "vars" else ())
        value: Any = self.values
        for step in path:
            value = self.resolved(value) if isinstance(value, Template) else value
            items = value.items() if isinstance(value, Mapping) else enumerate(value) if isinstance(value, list) else ()
            known = {str(name): item for name, item in items}
            if step not in known:
                names = [*self.values, *(f"vars.{name}" for name in self.values["vars"])]
                hint = f" Did you mean vars.{step}?" if f"vars.{key}" in names else nearest(key, names)
                raise _NoKeyError(f"there is no key {key}.{hint}")
            value = known[step]
        value = self.resolved(value)
        self._count(_size(value))
        return value
