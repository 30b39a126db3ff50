"""A table as text, Markdown, HTML or CSV. Its numbers line up on their decimal points."""

import csv
import html
import io
import re
from collections.abc import Iterator, Sequence
from html import escape
from typing import Any, Self

from sigmalab.conf.common.display import html_notes, in_notebook
from sigmalab.harness.publish.tables.printed import Number, PrintedTable, after_point, flat, levels
from sigmalab.harness.publish.tidy import inert
from sigmalab.harness.publish.typeset import for_text

#: As wide as a digit, where the font is not of fixed width.
_FIGURE_SPACE = "\u2007"
_COLUMN_GAP = "   "


def _padded(table: PrintedTable, space: str) -> Iterator[tuple[str, list[str] | None]]:
    """Yield the lines, with each number padded on the right so that the points line up when it is set flush right."""
    columns = zip(*table.numbers, strict=True)
    longest_tails = [max(len(after_point(str(number))) for number in column) for column in columns]

    def padded(number: Number, tail: int) -> str:
        if number.words:
            return flat(number.value)
        return str(number) + space * (tail - len(after_point(str(number))))

    for label, numbers in table.lines():
        yield flat(label), None if numbers is None else list(map(padded, numbers, longest_tails))


def _text_heads(table: PrintedTable) -> list[list[str]]:
    """Return a line for each factor of the columns. An outer name stands over the first of its columns."""
    stub, *heads = table.columns
    depth = len(levels(heads[0]))
    lines = []
    for level in range(1, depth + 1):
        line = [flat(stub) if level == depth else ""]
        previous = None
        for head in heads:
            span = levels(head)[:level]
            line.append("" if span == previous else flat(span[-1]))
            previous = span
        lines.append(line)
    return lines


def as_text(table: PrintedTable) -> str:
    from rich.cells import cell_len

    heads = _text_heads(table)
    grouped = any(heading for heading, _ in table.groups)
    body = []
    for label, cells in _padded(table, " "):
        body.append([label] if cells is None else [f"  {label}" if grouped else label, *cells])
    full_rows = [row for row in heads + body if len(row) > 1]
    widths = [max(map(cell_len, column)) for column in zip(*full_rows, strict=True)]

    def line(row: list[str]) -> str:
        cells = []
        for cell, width, flush_left in zip(row, widths, [True, *table.worded], strict=False):
            gap = " " * (width - cell_len(cell))
            cells.append(cell + gap if flush_left else gap + cell)
        return _COLUMN_GAP.join(cells).rstrip()

    rule = "─" * (sum(widths) + len(_COLUMN_GAP) * (len(widths) - 1))
    footnote = map(for_text, table.footnote().splitlines())
    lines = [flat(table.caption), flat(table.title), *map(line, heads), rule, *map(line, body), *footnote]
    return "\n".join(filter(None, lines)) + "\n"


def markdown_text(text: str) -> str:
    text = html.escape(for_text(text), quote=False)
    return re.sub(r"[\\`*\[\]|$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)  # an underscore inside a word is inert


def markdown_row(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |"


def as_markdown(table: PrintedTable) -> str:
    lines = [
        markdown_row([markdown_text(flat(column)) for column in table.columns]),
        markdown_row([":--", *(":--" if words else "--:" for words in table.worded)]),
    ]
    for label, cells in _padded(table, _FIGURE_SPACE):
        if cells is None:
            lines.append(markdown_row([f"**{markdown_text(label)}**"] + [""] * len(table.worded)))
        else:
            lines.append(markdown_row([markdown_text(cell) for cell in (label, *cells)]))
    titles = [markdown_text(text) for text in (table.caption, table.title) if text]
    if titles:
        titles[0] = f"**{titles[0]}**"
    return "\n\n".join(filter(None, [*titles, "\n".join(lines), markdown_text(table.footnote())])) + "\n"


def _html_cell(tag: str, text: str, kind: str) -> str:
    return f"<{tag}{f' class={kind}' if kind else ''}>{html.escape(text)}</{tag}>"


def as_html(table: PrintedTable) -> str:
    """Return the table and its notes, for an element of the class sigmalab. conf/common/display.py has the style."""
    kinds = ["words" if is_words else "" for is_words in (True, *table.worded)]
    head = "".join(_html_cell("th", flat(column), kind) for column, kind in zip(table.columns, kinds, strict=True))
    titles = "<br>".join(html.escape(flat(text)) for text in (table.caption, table.title) if text)
    lines = [f"<div class=scroll><table><caption>{titles}</caption>", f"<thead><tr>{head}</tr></thead>"]
    rows = iter(table.numbers)
    for label, cells in _padded(table, _FIGURE_SPACE):
        if cells is None:
            lines.append(f"<tr><th class=words colspan={len(table.columns)}>{html.escape(label)}</th></tr>")
            continue
        line = _html_cell("td", label, "words")
        for number, cell, kind in zip(next(rows), cells, kinds[1:], strict=True):
            line += _html_cell("td", cell, "marked" if number.marked or number.failures else kind)
        lines.append(f"<tr>{line}</tr>")
    lines.append(f"</table></div>{html_notes(map(for_text, table.footnote().splitlines()))}")
    return "\n".join(lines)


def _csv_parts(number: Number) -> dict[str, str | int]:
    """Return each part of a number, under what its column adds to the heading."""
    return {
        "": number.value,
        " mcse": number.error,
        " exact": number.exact,
        " failures": number.failures,
        " bound": number.bound.lstrip("≥≤ "),
    }


def as_csv(tables: Sequence[PrintedTable]) -> str:
    """Join tables that have the same columns. Each part of a number gets a column of its own."""
    parts = [_csv_parts(number) for table in tables for row in table.numbers for number in row]
    optional = [suffix for suffix in (" exact", " failures", " bound") if any(each[suffix] for each in parts)]
    suffixes = ["", " mcse", *optional]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    stub, *columns = map(flat, tables[0].columns)
    writer.writerow(["measure", "process", stub, *(inert(column + end) for column in columns for end in suffixes)])
    for table in tables:
        for heading, rows in table.groups:
            for label, row in rows:
                names = [inert(flat(words)) for words in (table.title, heading, label)]
                writer.writerow([*names, *(_csv_parts(number)[suffix] for number in row for suffix in suffixes)])
    return text.getvalue()


class TableText(str):
    """A string that also has its tables as HTML."""

    _html: str

    @classmethod
    def of(cls, text: str, tables: Sequence[PrintedTable], notes: Sequence[str] = (), to_copy: bool = False) -> Self:
        """Return the text with its tables. Text that is meant `to_copy`, as LaTeX is, is shown below them."""
        shown = cls(text)
        source = f"<pre>{escape(text)}</pre>" if to_copy else ""
        shown._html = "".join(map(as_html, tables)) + html_notes(notes) + source
        return shown

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self.rstrip("\n"))

    def _repr_html_(self) -> str:
        return in_notebook(self._html)
