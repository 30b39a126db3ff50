"""One table, written as text, Markdown, LaTeX, HTML or CSV. Labels stay plain text in all of them."""

import csv
import html
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sigmalab.harness.publish.tidy import inert


class Number(NamedTuple):
    value: str
    error: str = ""
    exact: str = ""
    marked: bool = False

    def __str__(self) -> str:
        parts = [self.value, f"± {self.error}" if self.error else "", f"[{self.exact}]" if self.exact else ""]
        return (" ".join(filter(None, parts)) or "–") + "*" * self.marked


@dataclass(frozen=True)
class Table:
    title: str
    #: The first names the column of row labels.
    columns: Sequence[str]
    #: Rows, each a label and its numbers, under headings that may be empty.
    groups: Sequence[tuple[str, Sequence[tuple[str, Sequence[Number]]]]]
    footnote: str = ""

    def lines(self) -> Iterator[tuple[str, Sequence[Number] | None]]:
        """Headings, which have no numbers, and rows."""
        for heading, rows in self.groups:
            if heading:
                yield heading, None
            yield from rows


def _one_line(text: str) -> str:
    return "".join(" " if unicodedata.category(c) in ("Cc", "Zl", "Zp") else c for c in text)


def as_text(table: Table) -> str:
    from rich.cells import cell_len

    # Each row leaves room for a mark, so that the digits line up.
    rows = [[table.columns[0], *(f"{column} " for column in table.columns[1:])]]
    for label, numbers in table.lines():
        indent = "  " if numbers is not None and table.groups[0][0] else ""
        rows.append([indent + label, *(f"{x}{'' if x.marked else ' '}" for x in numbers or ())])
    rows = [[_one_line(cell) for cell in row] for row in rows]
    widths = [max(cell_len(row[i]) for row in rows if len(row) > 1) for i in range(len(table.columns))]
    lines = []
    for row in rows:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=False)]
        lines.append(
            " ".join([row[0] + gaps[0], *(f" {g}{c}" for g, c in zip(gaps[1:], row[1:], strict=True))]).rstrip()
        )
    lines.insert(1, "─" * (sum(widths) + 2 * len(widths) - 2))
    return "\n".join(filter(None, [_one_line(table.title), *lines, table.footnote])) + "\n"


def markdown_text(text: str) -> str:
    text = html.escape(_one_line(text), quote=False)
    return re.sub(r"[\\`*\[\]|$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)  # an underscore inside a word is inert


def as_markdown(table: Table) -> str:
    def line(cells: Sequence[str]) -> str:
        return f"| {' | '.join(cells)} |"

    count = len(table.columns) - 1
    lines = [line([markdown_text(column) for column in table.columns]), line([":--"] + ["--:"] * count)]
    for label, numbers in table.lines():
        if numbers is None:
            lines.append(line([f"**{markdown_text(label)}**"] + [""] * count))
        else:
            lines.append(line([markdown_text(str(cell)) for cell in (label, *numbers)]))
    title = f"**{markdown_text(table.title)}**" if table.title else ""
    return "\n\n".join(filter(None, [title, "\n".join(lines), markdown_text(table.footnote)])) + "\n"


_LATEX = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after \\ these two would be read as its arguments
    "*": "{*}",
    "²": "$^2$",
    "±": r"$\pm$",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "–": "--",
}
_GREEK = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi - pi rho - sigma tau upsilon phi
chi psi omega"""
_LATEX |= {chr(ord("α") + i): f"$\\{name}$" for i, name in enumerate(_GREEK.split()) if name != "-"}


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(c, c) for c in _one_line(text))


def _latex_number(number: Number) -> str:
    def math(text: str) -> str:
        return re.sub(r"e\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", text).replace("inf", r"\infty")

    # The concise form, 0.946(10) for 0.946 ± 0.010, lets four columns fit a page.
    value, e, power = number.value.partition("e")
    error = re.sub(r"^0\.0*", "", number.error.partition("e")[0])
    parts = [math(value + f"({error})" * bool(error) + e + power)]
    parts += [rf"\,[{math(number.exact)}]" * bool(number.exact), r"\rlap{$^*$}" * number.marked]
    return f"${''.join(parts)}$" if any(parts) else "--"


def as_latex(table: Table) -> str:
    """A float for the booktabs package."""
    count = len(table.columns)
    body: list[str] = []
    for label, numbers in table.lines():
        text = latex_text(label)
        if numbers is None:
            body += [r"\addlinespace"] * bool(body) + [rf"\multicolumn{{{count}}}{{@{{}}l}}{{\emph{{{text}}}}} \\"]
            continue
        if len(label) > 24 and count > 3:
            text = rf"\parbox[t]{{11em}}{{\raggedright\hangindent1em {text}\strut}}"
        body.append(" & ".join([text, *map(_latex_number, numbers)]) + r" \\")
    footnote = table.footnote.replace("± is the", "Parentheses hold the last digits'")
    lines = [
        r"\begin{table}",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{latex_text(f'{table.title}. {footnote}')}}}",
        rf"\begin{{tabular}}{{@{{}}l{'r' * (count - 1)}}}",
        r"\toprule",
        " & ".join(map(latex_text, table.columns)) + r" \\",
        r"\midrule",
    ]
    return "\n".join([*lines, *body, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])


def as_html(table: Table) -> str:
    lines = [f"<div class=scroll><table><caption>{html.escape(table.title)}</caption>"]
    lines.append(f"<thead><tr>{''.join(f'<th>{html.escape(column)}</th>' for column in table.columns)}</tr></thead>")
    for label, numbers in table.lines():
        if numbers is None:
            lines.append(f"<tr><th colspan={len(table.columns)}>{html.escape(label)}</th></tr>")
        else:
            cells = "".join(f"<td{' class=marked' * x.marked}>{x}</td>" for x in numbers)
            lines.append(f"<tr><td>{html.escape(label)}</td>{cells}</tr>")
    return "\n".join([*lines, f"</table></div><p class=note>{html.escape(table.footnote)}</p>"])


def as_csv(tables: Sequence[Table]) -> str:
    """Tables with the same columns as one, where each value, MCSE and exact value has a column of its own."""
    exact = any(x.exact for table in tables for _, numbers in table.lines() for x in numbers or ())
    suffixes = ["", " mcse", " exact"][: 2 + exact]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    first, *columns = tables[0].columns
    writer.writerow(["measure", "process", first, *(inert(column + s) for column in columns for s in suffixes)])
    for table in tables:
        for heading, rows in table.groups:
            for label, numbers in rows:
                cells = [part for x in numbers for part in x[: len(suffixes)]]
                writer.writerow([*map(inert, (table.title, heading, label)), *cells])
    return text.getvalue()
