"""A method's label, such as area(weight=f2, overlap=true): how it is written, and how it is read."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

#: The two options that set a size.
SIZES = ("batches", "batch_size")
_LABEL = re.compile(r"(?s)(?P<name>.*?)(?:\((?P<options>\s*\w+\s*=.*)\))?(?: \[(?P<tag>[^]]*)\])?")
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


@dataclass(frozen=True)
class Label:
    """A name with the text of each option that it states, as in `bm(batches=20, lugsail=over) [old]`."""

    name: str
    options: Mapping[str, str]
    #: What tells two versions of a method apart in joined results.
    tag: str = ""
    #: The label as it was typed or stored, if it was.
    spelling: str = ""

    @classmethod
    def parse(cls, text: str) -> "Label":
        """Read a label. Any text is one, if only a name, as a user's key may be anything."""
        match = _LABEL.fullmatch(text)
        assert match
        settings: list[list[str]] = []
        for part in filter(str.strip, split_outside_brackets(match["options"] or "")):
            if setting := re.fullmatch(r"(?s)\s*(\w+)\s*=(.*)", part):
                settings.append([setting[1], setting[2]])
            else:  # a text with a comma in it
                settings[-1][1] += f",{part}"
        return cls(match["name"], dict(settings), match["tag"] or "", text)

    def __str__(self) -> str:
        settings = ", ".join(f"{option}={text}" for option, text in self.options.items())
        return self.spelling or self.name + (f"({settings})" if settings else "") + (
            f" [{self.tag}]" if self.tag else ""
        )

    def without(self, *options: str) -> "Label":
        kept = {option: text for option, text in self.options.items() if option not in options}
        return self if kept == self.options else Label(self.name, kept, self.tag)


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
    parts = Label.parse(label.strip().removesuffix("()"))
    if parts.tag or not re.fullmatch(r"[\w.]+ *", parts.name):
        raise ValueError("write a method as NAME or as NAME(OPTION=VALUE, OPTION=VALUE).")
    return parts.name.strip(), {option: read_value(text) for option, text in parts.options.items()}


def name_and_options(method: str, options: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """Take a method by its name or by its label. The options that are given apart win over a label's."""
    if not isinstance(method, str) or "(" not in method:
        return method, options
    name, stated = read_label(method)
    return name, stated | options
