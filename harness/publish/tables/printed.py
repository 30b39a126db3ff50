"""A table whose numbers are already text, ready for any markup."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sigmalab.harness.publish.tidy import FAILED
from sigmalab.harness.publish.typeset import for_text

#: A row's or a column's name, or its names under several factors, the outermost first.
Heading = str | tuple[str, ...]


class Number(NamedTuple):
    value: str
    error: str = ""
    exact: str = ""
    #: Whether it differs from its nominal value by more than chance.
    marked: bool = False
    #: The replications that gave it nothing.
    failures: int = 0
    #: Whether the value is words, and not a number.
    words: bool = False
    #: In place of an error, for a share of 0 or 1: its exact bound, as in "≥ 0.91".
    bound: str = ""

    def __str__(self) -> str:
        text = self.value or ("" if self.exact else "–")
        if self.error:
            text += f" ± {self.error}"
        if self.bound:
            text += f" ({self.bound})"
        if self.exact:
            text += f" [{self.exact}]"
        if self.marked:
            text += "*"
        if self.failures:
            text += f" †{self.failures:,}"
        return text.lstrip()


@dataclass(frozen=True)
class PrintedTable:
    title: str
    #: The first names the row labels.
    columns: Sequence[Heading]
    #: Rows, each a label and its numbers, under headings that may be empty.
    groups: Sequence[tuple[str, Sequence[tuple[Heading, Sequence[Number]]]]]
    notes: Sequence[str] = ()
    #: What the numbers are from, as in "1,000 replications". Each markup says how it shows their errors.
    source: str = ""
    #: Whether each note has a line of its own, where the markup keeps lines.
    notes_in_lines: bool = False
    #: The user's own words, which come before the title; and the name that LaTeX refers to it by.
    caption: str = ""
    label: str = ""

    def lines(self) -> Iterator[tuple[Heading, Sequence[Number] | None]]:
        """Yield the groups' headings, which have no numbers, and the rows."""
        for heading, rows in self.groups:
            if heading:
                yield heading, None
            yield from rows

    @property
    def numbers(self) -> list[Sequence[Number]]:
        return [numbers for _, rows in self.groups for _, numbers in rows]

    @property
    def worded(self) -> list[bool]:
        """For each column of numbers, whether it holds words, which are set flush left."""
        if not self.numbers:
            return [False] * (len(self.columns) - 1)
        return [number.words for number in self.numbers[0]]

    def footnote(self, about_errors: str = "± is the Monte Carlo standard error") -> str:
        notes = list(self.notes)
        if self.source and any(number.error for row in self.numbers for number in row):
            notes.insert(0, f"{about_errors}, from {self.source}.")
        elif self.source:
            notes.insert(0, f"From {self.source}.")
        return ("\n" if self.notes_in_lines else " ").join(notes)


def levels(heading: Heading) -> tuple[str, ...]:
    return (heading,) if isinstance(heading, str) else heading


def flat(heading: Heading) -> str:
    return for_text(", ".join(filter(None, levels(heading))))


def after_point(text: str) -> str:
    """Return what follows the whole part of the number that a text begins with. Columns line up on that place."""
    if text.startswith(f"{FAILED} †"):
        return text[1:]  # as if the word's first letter were a digit
    match = re.fullmatch(r"-?[\d,]+(.*)", text)
    return match[1] if match else ""
