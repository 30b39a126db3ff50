"""One table, written as text, Markdown, HTML or CSV. Its numbers line up on their decimal points."""

import csv
import html
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sigmalab.harness.publish.tidy import inert
from sigmalab.harness.publish.typeset import for_text

FAILED = "failed"
#: A row's or a column's name, or its names under several factors, the outermost first.
Heading = str | tuple[str, ...]
#: As wide as a digit, where the font is not of fixed width.
_FIGURE_SPACE = "\u2007"


class Number(NamedTuple):
    value: str
    error: str = ""
    exact: str = ""
    marked: bool = False
    #: The replications that gave it nothing.
    missing: int = 0
    #: Whether the value is words, and not a number.
    words: bool = False

    def __str__(self) -> str:
        parts = [self.value, self.error and f"± {self.error}", self.exact and f"[{self.exact}]"]
        text = " ".join(filter(None, parts)) or "–"
        return text + ("*" if self.marked else "") + (f" †{self.missing:,}" if self.missing else "")


@dataclass(frozen=True)
class Table:
    title: str
    #: The first names the row labels.
    columns: Sequence[Heading]
    #: Rows, each a label and its numbers, under headings that may be empty.
    groups: Sequence[tuple[str, Sequence[tuple[Heading, Sequence[Number]]]]]
    footnote: str = ""
    #: The user's own words, which come before the title; and the name that LaTeX refers to it by.
    caption: str = ""
    label: str = ""

    def lines(self) -> Iterator[tuple[Heading, Sequence[Number] | None]]:
        """Headings, which have no numbers, and rows."""
        for heading, rows in self.groups:
            if heading:
                yield heading, None
            yield from rows

    @property
    def worded(self) -> list[bool]:
        """For each column of numbers, whether it holds words, which are set flush left."""
        return [number.words for number in self.numbers[0]] if self.numbers else [False] * (len(self.columns) - 1)

    @property
    def numbers(self) -> list[Sequence[Number]]:
        return [numbers for _, rows in self.groups for _, numbers in rows]


def levels(heading: Heading) -> tuple[str, ...]:
    return (heading,) if isinstance(heading, str) else heading


def flat(heading: Heading) -> str:
    return for_text(", ".join(filter(None, levels(heading))))


def after_point(text: str) -> str:
    """What follows the whole part of the number that a text begins with; or the first letter of "failed"."""
    return match[1] if (match := re.fullmatch(r"(?:-?[\d,]+|f(?=ailed †))(.*)", text)) else ""


def _padded(table: Table, space: str) -> Iterator[tuple[str, list[str] | None]]:
    """The lines, with each number padded on the right so that the points line up when it is set flush right."""
    columns = zip(*table.numbers, strict=True)
    reach = [max(len(after_point(str(number))) for number in column) for column in columns]
    for label, numbers in table.lines():
        texts = [str(number) for number in numbers or ()]
        padded = [text + space * (most - len(after_point(text))) for text, most in zip(texts, reach, strict=False)]
        cells = [
            flat(number.value) if number.words else text for number, text in zip(numbers or (), padded, strict=True)
        ]
        yield flat(label), None if numbers is None else cells


def as_text(table: Table) -> str:
    from rich.cells import cell_len

    stub, *heads = table.columns
    rows, depth = [], len(levels(heads[0]))
    for level in range(depth):  # an outer name stands over the first of its columns
        spans = [levels(head)[: level + 1] for head in heads]
        names = ["" if i and span == spans[i - 1] else flat(span[-1]) for i, span in enumerate(spans)]
        rows.append([flat(stub) if level == depth - 1 else "", *names])
    for label, cells in _padded(table, " "):
        indent = "  " if cells is not None and table.groups[0][0] else ""
        rows.append([indent + label, *(cells or ())])
    widths = [max(cell_len(row[i]) for row in rows if len(row) > 1) for i in range(len(table.columns))]
    lines = []
    for row in rows:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=False)]
        sides = zip(gaps[1:], row[1:], table.worded, strict=False)
        cells = [cell + gap if words else gap + cell for gap, cell, words in sides]
        lines.append("   ".join([row[0] + gaps[0], *cells]).rstrip())
    lines.insert(depth, "─" * (sum(widths) + 3 * len(widths) - 3))
    return "\n".join(filter(None, [flat(table.caption), flat(table.title), *lines, table.footnote])) + "\n"


def markdown_text(text: str) -> str:
    text = html.escape(for_text(text), quote=False)
    return re.sub(r"[\\`*\[\]|$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)  # an underscore inside a word is inert


def as_markdown(table: Table) -> str:
    def line(cells: Sequence[str]) -> str:
        return f"| {' | '.join(cells)} |"

    count = len(table.columns) - 1
    lines = [
        line([markdown_text(flat(column)) for column in table.columns]),
        line([":--", *(":--" if words else "--:" for words in table.worded)]),
    ]
    for label, cells in _padded(table, _FIGURE_SPACE):
        if cells is None:
            lines.append(line([f"**{markdown_text(label)}**"] + [""] * count))
        else:
            lines.append(line([markdown_text(cell) for cell in (label, *cells)]))
    first, *rest = [markdown_text(text) for text in (table.caption, table.title) if text] or [""]
    return (
        "\n\n".join(filter(None, [first and f"**{first}**", *rest, "\n".join(lines), markdown_text(table.footnote)]))
        + "\n"
    )


def as_html(table: Table) -> str:
    head = "".join(f"<th>{html.escape(flat(column))}</th>" for column in table.columns)
    lines = [
        f"<div class=scroll><table><caption>{html.escape(flat(table.title))}</caption>",
        f"<thead><tr>{head}</tr></thead>",
    ]
    for label, cells in _padded(table, _FIGURE_SPACE):
        if cells is None:
            lines.append(f"<tr><th colspan={len(table.columns)}>{html.escape(label)}</th></tr>")
        else:
            row = "".join(f"<td class=marked>{x}</td>" if re.search("[*†]", x) else f"<td>{x}</td>" for x in cells)
            lines.append(f"<tr><td>{html.escape(label)}</td>{row}</tr>")
    return "\n".join([*lines, f"</table></div><p class=note>{html.escape(table.footnote)}</p>"])


def as_csv(tables: Sequence[Table]) -> str:
    """Tables with the same columns as one, where each part of a number has a column of its own."""
    numbers = [number for table in tables for row in table.numbers for number in row]
    suffixes = {"value": "", "error": " mcse"}
    if any(number.exact for number in numbers):
        suffixes["exact"] = " exact"
    if any(number.missing for number in numbers):
        suffixes["missing"] = " failures"
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    first, *columns = map(flat, tables[0].columns)
    writer.writerow(
        ["measure", "process", first, *(inert(column + s) for column in columns for s in suffixes.values())]
    )
    for table in tables:
        for heading, rows in table.groups:
            for label, row in rows:
                cells = [getattr(number, part) for number in row for part in suffixes]
                writer.writerow([*(inert(flat(words)) for words in (table.title, heading, label)), *cells])
    return text.getvalue()
