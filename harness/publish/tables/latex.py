"""A table as a float that needs only the booktabs package, and fits the width of the text if its numbers can."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from sigmalab.harness.publish.tables.printed import Number, PrintedTable, after_point, levels
from sigmalab.harness.publish.tidy import FAILED
from sigmalab.harness.publish.typeset import for_latex, for_text, split_words, users_latex

#: The width of the text in LaTeX's article class, in points.
PAGE_POINTS = 345
#: Widths are reckoned in digits. These characters are narrower or wider than one, in Computer Modern.
_WIDTHS = {**dict.fromkeys(".,il[]", 0.6), **dict.fromkeys(" ()fjrst", 0.8), **dict.fromkeys("mw-×≥≤≈=+∞", 1.6)}
_CAPITAL_WIDTH = 1.5
#: A raised mark is this much of its full size.
_RAISED = 0.85
#: Words are wrapped to no less than this many digits.
_NARROWEST_WORDS = 14
#: A larger font is given up once words would have to be wrapped to less than this.
_COMFORTABLE_WORDS = 28
#: Notes of more characters than this, about four lines, are set as a paragraph.
_LONGEST_CENTRED_NOTES = 300


class _Font(NamedTuple):
    command: str
    #: In points: the width of a digit, and the space at each side of a column.
    digit: float
    padding: int


_USUAL_FONT = _Font(r"\footnotesize", 4.25, 5)
_SMALL_FONT = _Font(r"\scriptsize", 4.0, 2)


def _width(text: str) -> float:
    return sum(_WIDTHS.get(c, _CAPITAL_WIDTH if c.isupper() else 1.0) for c in for_text(text))


def _concise(number: Number) -> str:
    """Return 0.946(10) for 0.946 ± 0.010, which lets four columns fit a page."""
    text, e, power = number.value.partition("e")
    if error := re.sub(r"^0\.0*", "", number.error.partition("e")[0]):
        text += f"({error})"
    text += e + power
    if number.bound:
        text += f" ({number.bound.replace(' ', '')})"
    if number.exact:
        text += f" [{number.exact}]"
    return text


def _marks(number: Number) -> str:
    return ("*" if number.marked else "") + (f"†{number.failures}" if number.failures else "")


def _math(text: str) -> str:
    text = re.sub(r"e\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", text).replace("inf", r"\infty")
    for sign, command in {" ": r"\,", "†": r"{\dagger}", "*": "{*}", "≥": r"{\ge}", "≤": r"{\le}"}.items():
        text = text.replace(sign, command)
    return text


def _shapes(text: str) -> Counter[str]:
    """Count a number's characters by their widths. All digits have one width."""
    return Counter(re.sub(r"\d", "0", text.replace("e", "×00")))


def _widest(texts: Sequence[str]) -> Counter[str]:
    """Return the characters that are enough to make up any one of the texts."""
    most = Counter[str]()
    for text in texts:
        most |= _shapes(text)
    return most


def _fillers(texts: Sequence[str]) -> list[str]:
    """Return, for each text, the unseen characters that make it as wide as the others."""
    most, fillers = _widest(texts), []
    for text in texts:
        lacking = _math("".join((most - _shapes(text)).elements())).replace("-", "{-}").replace("×", r"{\times}")
        fillers.append(rf"\phantom{{{lacking}}}" if lacking else "")
    return fillers


def _number_cells(numbers: Sequence[Number]) -> list[str]:
    """Return a column's cells. Set flush right, they line up on their decimal points."""
    texts, marks = [_concise(number) for number in numbers], [_marks(number) for number in numbers]
    fills, mark_fills = _fillers([after_point(text) for text in texts]), _fillers(marks)
    cells = []
    for number, text, mark, fill, mark_fill in zip(numbers, texts, marks, fills, mark_fills, strict=True):
        cell = _math(text) or r"\mbox{--}"
        if number.value == FAILED:  # left of the point, the word would widen the whole column
            cell, fill = rf"\mbox{{{FAILED}}}", ""
        if mark or mark_fill:
            base = "{}" if "^" in cell else ""  # TeX refuses two superscripts on one symbol
            cell += f"{base}^{{{_math(mark)}{mark_fill}}}"
        cells.append(f"${cell}{fill}$")
    return cells


def _column_width(numbers: Sequence[Number]) -> float:
    if numbers[0].words:
        return max(_width(number.value) for number in numbers)
    texts = [_concise(number) for number in numbers]
    tails = [after_point(text) for text in texts]
    tail_width = _width("".join(_widest(tails).elements()))
    pairs = zip(texts, tails, strict=True)
    widths = [_width(text) if text == FAILED else _width(text.removesuffix(tail)) + tail_width for text, tail in pairs]
    marks = "".join(_widest([_marks(number) for number in numbers]).elements())
    return max(widths) + _RAISED * _width(marks)


def _broken(text: str, width: float) -> list[str]:
    """Break a heading between its words, into lines that are no wider than its column or than its widest word."""
    words = split_words(text)
    width = max([width, *map(_width, words)])
    lines: list[str] = []
    for word in words:
        if lines and _width(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines or [""]


def _heading(lines: Sequence[str], span: int, side: str) -> str:
    text = r"\\".join(map(for_latex, lines))
    if len(lines) > 1:
        text = rf"\shortstack[{side}]{{{text}}}"
    return rf"\multicolumn{{{span}}}{{{side}}}{{{text}}}"


class _Fitted:
    """A table's font, and how its words and headings are broken so that it fits the page."""

    def __init__(self, table: PrintedTable, points: float) -> None:
        self._table, self._points = table, points
        self._stubs = levels(table.columns[0])
        self._heads = [levels(column) for column in table.columns[1:]]
        self._columns = list(zip(*table.numbers, strict=True))
        labels = [levels(label) for label, numbers in table.lines() if numbers is not None]
        #: How wide each column would be, with its words on one line and without its heading.
        self._widths = [_column_width(column) for column in self._columns]
        self._stub_widths = [max(map(_width, column)) for column in zip(self._stubs, *labels, strict=True)]

        self.font, self._break_heads = _USUAL_FONT, False
        if self._room_for_words() < math.inf:
            self._break_heads = True
        if self._room_for_words() < _COMFORTABLE_WORDS:
            self.font = _SMALL_FONT
        self._word_limit = max(self._room_for_words(), _NARROWEST_WORDS)

    def _head_lines(self, index: int) -> list[str]:
        name = self._heads[index][-1]
        return _broken(name, self._widths[index]) if self._break_heads else [name]

    def _room_for_words(self) -> float:
        """Return the greatest width of a column of words with which the table fits the page."""
        gaps = 2 * self.font.padding * (len(self._stubs) + len(self._heads) - 1)
        room = (self._points - gaps) / self.font.digit
        widths = list(self._stub_widths)
        for index, width in enumerate(self._widths):
            with_head = max(width, *map(_width, self._head_lines(index)))
            if self._table.worded[index]:
                widths.append(with_head)
            else:
                room -= with_head
        widths.sort()
        for index, width in enumerate(widths):  # the narrow ones leave what they do not need to the wide ones
            share = room / (len(widths) - index)
            if width > share:
                return share
            room -= width
        return math.inf

    def _words(self, text: str) -> str:
        if _width(text) <= self._word_limit:
            return for_latex(text)
        points = math.floor(self._word_limit * self.font.digit)
        return rf"\parbox[t]{{{points}pt}}{{\raggedright\hangindent0.5em {for_latex(text)}\strut}}"

    def _outer_lines(self, name: str, first: int, span: int) -> list[str]:
        """Break a heading to fit its columns, since LaTeX would give all the spare room to the last of them."""
        room = 2 * self.font.padding * (span - 1) / self.font.digit
        for index in range(first, first + span):
            room += max(self._widths[index], *map(_width, self._head_lines(index)))
        return _broken(name, room) if span > 1 else [name]

    def head(self) -> list[str]:
        """Return a line for each factor of the columns, where the outer ones span the inner."""
        lines, stubs = [], len(self._stubs)
        for level in range(1, len(self._heads[0])):
            cells, rules, first = [""] * stubs, "", 0
            for names, members in itertools.groupby(head[:level] for head in self._heads):
                span = len(list(members))
                cells.append(_heading(self._outer_lines(names[-1], first, span), span, "c"))
                rules += rf"\cmidrule(lr){{{stubs + first + 1}-{stubs + first + span}}}"
                first += span
            lines.append(" & ".join(cells) + rf" \\ {rules}")
        sides = ["l" if words else "c" for words in self._table.worded]
        innermost = [_heading(self._head_lines(index), 1, side) for index, side in enumerate(sides)]
        return [*lines, " & ".join([*map(for_latex, self._stubs), *innermost]) + r" \\"]

    def body(self) -> list[str]:
        columns = [
            [self._words(number.value) for number in column] if column[0].words else _number_cells(column)
            for column in self._columns
        ]
        rows = zip(*columns, strict=True)
        lines: list[str] = []
        above: tuple[str, ...] = ()
        for label, numbers in self._table.lines():
            names = levels(label)
            if numbers is None:
                if lines:
                    lines.append(r"\addlinespace")
                span = len(self._stubs) + len(self._heads)
                lines.append(rf"\multicolumn{{{span}}}{{@{{}}l}}{{\emph{{{for_latex(names[0])}}}}} \\")
                above = ()
                continue
            # An outer name is given once, for all the rows under it.
            stubs = ["" if names[:depth] == above[:depth] else self._words(name) for depth, name in enumerate(names, 1)]
            lines.append(" & ".join([*stubs, *next(rows)]) + r" \\")
            above = names
        return lines


def _notes_box(notes: str) -> str:
    text = for_latex(notes).replace("{*} ", "{*}~")
    if len(notes) > _LONGEST_CENTRED_NOTES:
        return rf"\par\smallskip\parbox{{\linewidth}}{{\raggedright\scriptsize {text}}}"
    return rf"\par\smallskip\parbox{{0.85\linewidth}}{{\centering\scriptsize {text}}}"


def as_latex(table: PrintedTable, width: float = PAGE_POINTS) -> str:
    fitted = _Fitted(table, width)
    notes = table.footnote("Parentheses hold the last digits’ Monte Carlo standard error").replace("\n", " ")
    if table.caption:
        notes = f"{table.title}. {notes}"
    caption = users_latex(table.caption) or f"{for_latex(table.title)}."
    alignment = "l" * len(levels(table.columns[0])) + "".join("l" if words else "r" for words in table.worded)
    lines = [
        r"\begin{table}",
        rf"\centering{fitted.font.command}\setlength{{\tabcolsep}}{{{fitted.font.padding}pt}}",
        rf"\caption{{{caption}}}",
        rf"\label{{{table.label}}}" if table.label else "",
        r"\smallskip",
        rf"\begin{{tabular}}{{@{{}}{alignment}@{{}}}}",
        r"\toprule",
        *fitted.head(),
        r"\midrule",
        *fitted.body(),
        r"\bottomrule",
        r"\end{tabular}",
        _notes_box(notes) if notes else "",
        r"\end{table}",
    ]
    return "\n".join(filter(None, lines)) + "\n"
