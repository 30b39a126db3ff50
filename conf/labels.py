"""Reading a method's label, such as area(weight=f2, overlap=true), back into its name and options."""

import itertools
import re
from typing import Any

_WORDS = {"true": True, "false": False, "null": None}
#: Reading a label, and running its methods, go a few calls deeper for each bracket.
DEEPEST = 40


def split_outside_brackets(text: str, opening: str = "([", closing: str = ")]") -> list[str]:
    """Split a text at those of its commas that no bracket encloses."""
    parts, depth, start = [], 0, 0
    for place, character in enumerate(text):
        if character in opening:
            depth += 1
        elif character in closing:
            depth -= 1
        elif character == "," and depth == 0:
            parts.append(text[start:place])
            start = place + 1
    return [*parts, text[start:]]


def read_value(text: str) -> object:
    """Return the value that `show` writes so. What is no number, truth value or list stays text."""
    text = text.strip()
    if text.startswith("[") and text.endswith("]"):
        return [read_value(item) for item in split_outside_brackets(text[1:-1]) if item.strip()]
    if re.fullmatch(r"[-+]?\d+", text):
        return int(text)
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text):
        return float(text)
    return _WORDS.get(text.lower(), text)


def require_shallow(label: str) -> None:
    steps = (1 if bracket in "([" else -1 for bracket in re.findall(r"[][()]", label))
    if max(itertools.accumulate(steps), default=0) > DEEPEST:
        raise ValueError(f"it is nested too deeply: the brackets in a method's label may go {DEEPEST} deep.")


def read_label(label: str) -> tuple[str, dict[str, object]]:
    """Return the name and the options in a label."""
    require_shallow(label)
    whole = re.fullmatch(r"(?s)\s*([\w.]+)\s*(?:\((.*)\))?\s*", label)
    parts = [part.partition("=") for part in split_outside_brackets(whole[2] or "") if part.strip()] if whole else []
    if not whole or not all(equals for _, equals, _ in parts):
        raise ValueError("write a method as NAME or as NAME(OPTION=VALUE, OPTION=VALUE).")
    return whole[1], {option.strip(): read_value(value) for option, _, value in parts}


def name_and_options(method: str, options: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """Take a method by its name or by its label. The options that are given apart win over a label's."""
    if not isinstance(method, str) or "(" not in method:
        return method, options
    name, stated = read_label(method)
    return name, stated | options
