"""Read the words and flag values that several commands share."""

import argparse
import os
from typing import Any, Literal

from sigmalab.conf.common.labels import split_outside_brackets
from sigmalab.conf.common.parameters import checked
from sigmalab.harness.conditions import Condition
from sigmalab.harness.files import user_path
from sigmalab.harness.study.overrides import REMOVE, parse_overrides, parse_value

#: A longer word that looks like a key is taken as one.
_LONGEST_FILE_NAME = 250


def split(words: list[str]) -> tuple[list[str], dict[str, Any]]:
    """Return the names, and the KEY=VALUE overrides. A file's name may have an equals sign in it."""

    def is_name(word: str) -> bool:
        is_removal = word.startswith(REMOVE) and "/" not in word.removeprefix(f"{REMOVE}hydra/")
        looks_like_a_key = "=" in word or is_removal
        return not looks_like_a_key or (len(word) < _LONGEST_FILE_NAME and os.path.exists(user_path(word)))

    return [word for word in words if is_name(word)], parse_overrides(word for word in words if not is_name(word))


def with_keys(arguments: argparse.Namespace) -> tuple[list[str], dict[str, Any]]:
    """Return the names and the overrides of a command that composes a study, with --config-dir as its key."""
    names, overrides = split(arguments.words)
    if arguments.config_dir:
        overrides["config_dir"] = arguments.config_dir
    return names, overrides


def value(flag: str, text: str | None) -> Any:
    return None if text is None else parse_value(flag, text)


def where(conditions: list[str]) -> dict[str, Any]:
    """Return the values that the --where flags pick, by coordinate. The sign of a comparison ends its key."""
    chosen: dict[str, list[Any]] = {}
    for key, sign, text in map(Condition.parse, conditions):
        # A label has commas and brackets of its own.
        values = split_outside_brackets(text, "(", ")") if key in ("process", "estimator") else parse_value(key, text)
        entry = chosen.setdefault(key if sign == "=" else key + sign, [])
        entry.extend(values if isinstance(values, list) else [values])
    return chosen


def formats(arguments: argparse.Namespace) -> list[str]:
    return [checked("--format", name, Literal["pdf", "svg", "png"]) for name in arguments.format.split(",")]


def table_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords of `table` that the commands table and rank both have flags for."""
    options = {key: getattr(arguments, key) for key in ("percent", "caption", "label")}
    options |= {key: value(f"--{key}", getattr(arguments, key)) for key in ("digits", "width")}
    return options | {"mcse": not arguments.no_mcse}
