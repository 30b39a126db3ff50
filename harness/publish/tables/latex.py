"""A table as a float that needs only the booktabs package."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from sigmalab.harness.publish.tables.markup import FAILED, Number, Table, after_point, flat, levels
from sigmalab.harness.publish.typeset import for_latex, users_latex


def _concise(number: Number) -> str:
    """0.946(10) for 0.946 ± 0.010, which lets four columns fit a page."""
    value, e, power = number.value.partition("e")
    if error := re.sub(r"^0\.0*", "", number.error.partition("e")[0]):
        value += f"({error})"
    return value + e + power + (f" [{number.exact}]" if number.exact else "")


def _marks(number: Number) -> str:
    return ("*" if number.marked else "") + (f"†{number.missing}" if number.missing else "")


def _math(text: str) -> str:
    text = re.sub(r"e\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", text).replace("inf", r"\infty")
    return text.replace(" ", r"\,").replace("†", r"{\dagger}").replace("*", "{*}")


def _fillers(texts: list[str]) -> list[str]:
    """For each text, the unseen characters that make it as wide as the others. All digits have one width."""
    counts = [Counter(re.sub(r"\d", "0", text.replace("e", "×00"))) for text in texts]
    most = Counter[str]()
    for count in counts:
        most |= count
    lacking = ["".join((most - count).elements()) for count in counts]
    set_out = [_math(text).replace("-", "{-}").replace("×", r"{\times}") for text in lacking]
    return [rf"\phantom{{{text}}}" if text else "" for text in set_out]


def _wrapped(text: str, ems: int) -> str:
    return rf"\parbox[t]{{{ems}em}}{{\raggedright\hangindent1em {for_latex(text)}\strut}}"


def _column(numbers: Sequence[Number]) -> list[str]:
    """Set flush right, these line up on their decimal points."""
    if numbers[0].words:
        return [_wrapped(number.value, 12) for number in numbers]
    texts, marks = [_concise(number) for number in numbers], [_marks(number) for number in numbers]
    fills, mark_fills = _fillers([after_point(text) for text in texts]), _fillers(marks)
    cells = []
    for number, text, mark, fill, mark_fill in zip(numbers, texts, marks, fills, mark_fills, strict=True):
        body = rf"\mbox{{{FAILED}}}" if number.value == FAILED else _math(text) or r"\mbox{--}"
        raised = f"^{{{_math(mark)}{mark_fill}}}" if mark or mark_fill else ""
        cells.append(f"${body}{{}}{raised}{fill}$" if "^" in body and raised else f"${body}{raised}{fill}$")
    return cells


def _head(table: Table) -> list[str]:
    """A line for each factor of the columns, where the outer ones span the inner."""
    stubs, *columns = map(levels, table.columns)
    lines, depth = [], len(columns[0])
    for level in range(depth):
        last = level == depth - 1
        cells, rules, at = [for_latex(stub) if last else "" for stub in stubs], [], len(stubs) + 1
        for name, members in itertools.groupby(column[: level + 1] for column in columns):
            span = len(list(members))
            cells.append(rf"\multicolumn{{{span}}}{{c}}{{{for_latex(name[-1])}}}")
            rules.append(rf"\cmidrule(lr){{{at}-{at + span - 1}}}")
            at += span
        lines.append(" & ".join(cells) + r" \\" + ("" if last else " " + "".join(rules)))
    return lines


def _body(table: Table, count: int) -> list[str]:
    cells = zip(*map(_column, zip(*table.numbers, strict=True)), strict=True)
    lines: list[str] = []
    above: tuple[str, ...] = ()
    for label, numbers in table.lines():
        if numbers is None:
            if lines:
                lines.append(r"\addlinespace")
            lines.append(rf"\multicolumn{{{count}}}{{@{{}}l}}{{\emph{{{for_latex(levels(label)[0])}}}}} \\")
            above = ()
            continue
        names = levels(label)
        stubs = ["" if names[: i + 1] == above[: i + 1] else for_latex(name) for i, name in enumerate(names)]
        if len(flat(names[0])) > 32 and len(numbers) > 2 and stubs[0]:
            stubs[0] = _wrapped(names[0], 14)
        lines.append(" & ".join([*stubs, *next(cells)]) + r" \\")
        above = names
    return lines


def as_latex(table: Table) -> str:
    stubs, count = len(levels(table.columns[0])), len(table.columns) - 1
    notes = table.footnote.replace("\n", " ").replace("± is the", "Parentheses hold the last digits’")
    if table.caption:
        notes = f"{table.title}. {notes}"
    lines = [
        r"\begin{table}",
        r"\centering\scriptsize\setlength{\tabcolsep}{3pt}"
        if any(table.worded)
        else r"\centering\footnotesize\setlength{\tabcolsep}{5pt}",
        rf"\caption{{{users_latex(table.caption) or for_latex(table.title) + '.'}}}",
        table.label and rf"\label{{{table.label}}}",
        r"\smallskip",
        rf"\begin{{tabular}}{{@{{}}{'l' * stubs}{''.join('l' if words else 'r' for words in table.worded)}@{{}}}}",
        r"\toprule",
        *_head(table),
        r"\midrule",
        *_body(table, stubs + count),
        r"\bottomrule",
        r"\end{tabular}",
        notes and rf"\par\smallskip\parbox{{0.85\linewidth}}{{\centering\scriptsize {for_latex(notes)}}}",
        r"\end{table}",
    ]
    return "\n".join(filter(None, lines)) + "\n"
