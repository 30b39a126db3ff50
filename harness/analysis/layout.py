"""Find the table in a text: its delimiter, decimal mark, first row and column names."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from sigmalab.harness import limits
from sigmalab.harness.analysis.cells import Dialect, is_missing, is_number, is_words
from sigmalab.harness.analysis.lines import Indices, Lines

_DELIMITERS = "\t;|, "
_UNITS = re.compile(r"[(\[].*[)\]]|[mµun]?s|secs?|seconds|mins?|minutes|h|hours|days|%|-|")
_RULE = re.compile(r"[-=_*+|:~\s]{3,}")


@dataclass(frozen=True)
class Hints:
    """What the user has settled with flags. `header` is a line number from 1, or 0 for none."""

    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None
    sheet: str | None = None


@dataclass
class Layout:
    dialect: Dialect
    #: The lines that hold rows, or text among and below them.
    body: Indices
    #: Whether each column holds numbers.
    numeric: list[bool]
    names: list[str] = field(default_factory=list)
    #: Lines of text above the table that are not its header.
    above: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def _sample(lines: Lines, content: Indices) -> list[str]:
    """Lines from all over the file; fewer if they are long."""
    count = int(np.clip(300_000 * content.size / len(lines.data), 5, 600))
    picked = content[np.unique(np.linspace(0, content.size - 1, count).astype(int))]
    return [lines[line] for line in picked]


def _output_shape(rows: list[list[str]]) -> tuple[int, list[list[str]], float]:
    """The usual number of fields, the rows with numbers that have it, and how well the text fits that table."""
    shares = [sum(map(is_number, row)) / max(sum(not is_missing(cell) for cell in row), 1) for row in rows]
    weights: Counter[int] = Counter()
    for row, share in zip(rows, shares, strict=True):
        weights[len(row)] += share  # type: ignore[assignment]
    weight, width = max((weight, width) for width, weight in weights.items())  # the wider, on a tie
    return width, [row for row, share in zip(rows, shares, strict=True) if share and len(row) == width], weight


def _delimiter(sample: list[str], name: str, decimal: str | None) -> str:
    shapes = {d: _output_shape([Dialect(d).split(line) for line in sample]) for d in _DELIMITERS}
    usable = {d: shape for d, shape in shapes.items() if shape[1] and (shape[0] > 1 or d == " ")}
    if not usable:
        return next((d for d in _DELIMITERS if shapes[d][0] > 1), " ")
    # A tab or a semicolon on most rows is no accident, however many of the columns are text.
    most = max(len(shape[1]) for shape in usable.values())
    if strong := [d for d in "\t;|" if d in usable and len(usable[d][1]) >= 0.8 * most]:
        # Tabs may also be mere padding among spaces, and then they leave numbers joined.
        cells = [cell.split() for cell in Dialect("\t").split(sample[len(sample) // 2])]
        padding = any(len(parts) > 1 and all(map(is_number, parts)) for parts in cells)
        return " " if strong[0] == "\t" and padding and shapes[" "][2] > 1.2 * shapes["\t"][2] else strong[0]
    if "," not in usable or " " not in usable:
        return next(iter(usable))
    commas, spaces = usable[","], usable[" "]
    if any(is_words(cell) for row in spaces[1][len(spaces[1]) // 2 :][:20] for cell in row if "," in cell):
        return ","
    if spaces[0] > 1 or len(spaces[1]) > len(commas[1]) + 1 or decimal == ",":
        return " " if spaces[2] >= commas[2] else ","
    if len(commas[1]) > len(spaces[1]) + 1:
        return ","
    return _two_columns_or_one(sample, name)


def _two_columns_or_one(sample: list[str], name: str) -> str:
    """Every row is like 1,25: two whole numbers, or one with a decimal comma."""
    rows = [line.strip() for line in sample if is_number(line)]
    headers = [line for line in sample[: sample.index(next(filter(is_number, sample)))] if not _RULE.fullmatch(line)]
    if any(re.search(r",0\d|^-0,", row) for row in rows):
        return " "
    if headers and len(Dialect(",").split(headers[-1])) == len(rows[0].split(",")) > 1:
        return ","
    if headers and len(headers[-1].split()) == 1:
        return " "
    raise ValueError(
        f"{name} has rows like {rows[0]!r}, which may be two columns or one number: "
        "give --delimiter , for columns, or --decimal , for decimal commas."
    )


def _decimal(rows: list[list[str]], name: str, delimiter: str) -> str:
    cells = [cell for row in rows for cell in row]
    only = {mark: [c for c in cells if is_number(c, mark) and not is_number(c, other)] for mark, other in (".,", ",.")}
    if only["."] or only[","]:
        return max(".,", key=lambda mark: len(only[mark]))
    if doubtful := [cell for cell in cells if "," in cell and is_number(cell)]:
        if delimiter == ";":  # which is used because commas mark decimals
            return ","
        raise ValueError(
            f"{name} holds {doubtful[0]!r}, whose comma may mark decimals or thousands: give --decimal , or --decimal ."
        )
    return "."


def find_layout(lines: Lines, name: str, hints: Hints) -> Layout:
    content = np.flatnonzero(~lines.blank & ~lines.comment)
    if content.size and (stated := re.fullmatch(r'"?sep=(.)"?', lines[content[0]])):  # Excel's first line
        hints, content = Hints(hints.delimiter or stated[1], hints.decimal, hints.header), content[1:]
    content = content[content >= (hints.header or 0)]
    if not content.size:
        raise ValueError(f"{name} holds no rows of data.")
    longest = int((lines.ends - lines.starts).max())
    if longest > 40 * limits.DATA_COLUMNS or max(map(lines[content[-1]].count, "\t;,")) > limits.DATA_COLUMNS:
        raise ValueError(
            f"{name} has too long a line: the limit is {limits.DATA_COLUMNS:,} columns. Put one value on each line."
        )
    sample = _sample(lines, content)
    delimiter = hints.delimiter or _delimiter(sample, name, hints.decimal)
    width, rows, _ = _output_shape([Dialect(delimiter).split(line) for line in sample])
    if not rows:
        raise ValueError(f"{name} holds no numbers that can be read; line {content[-1] + 1} is {sample[-1][:60]!r}.")
    dialect = Dialect(delimiter, hints.decimal or _decimal(rows, name, delimiter))
    columns = list(zip(*rows, strict=True))
    layout = Layout(dialect, content, [sum(map(is_number, cells)) >= sum(map(is_words, cells)) for cells in columns])
    filled = [any(cells) for cells in columns]
    if width == 1 and dialect.decimal == "," and not (hints.decimal or hints.delimiter):
        layout.notes.append("commas were read as decimal marks; if they part two columns, give --delimiter ,")
    if hints.header:
        layout.names = _names(lines[hints.header - 1].lstrip("#%@/ "), layout, filled, force=True)
        if not layout.names:
            raise ValueError(f"--header {hints.header}: that line of {name} does not name its {width} columns.")
    else:
        _find_start(lines, layout, filled, named=hints.header is None)
    return layout


def _names(line: str, layout: Layout, filled: list[bool], force: bool = False) -> list[str]:
    """The line as column names; empty if it cannot be the header."""
    width, dialect = len(layout.numeric), layout.dialect
    options = [dialect.split(line)]
    if dialect.delimiter == " ":  # names may have spaces of their own
        options += [[line.strip().strip('"')], re.split(r"\s{2,}|\t", line.strip())]
    for names in options:
        if len(names) == width - 1 and width > 1 and (force or line.startswith('"') or not layout.numeric[0]):
            names = ["", *names]  # R leaves the row names' column unnamed
        while len(names) > width and not names[-1]:
            names = names[:-1]
        if len(names) > width or any(filled[len(names) :]) or _RULE.fullmatch(line):
            continue
        names = names + [""] * (width - len(names))
        under = [cell for cell, flag, used in zip(names, layout.numeric, filled, strict=True) if flag and used]
        enough = 2 * sum(map(bool, names)) > sum(filled) or (not names[0] and all(names[1:]))
        if width == 1:  # a lone value with a word beside it is a spoilt row, and must be reported as one
            under += names[0].split()
        if force or (enough and any(map(is_words, under)) and not any(is_number(c) and not c.isdigit() for c in under)):
            return names
    return []


def _is_row(cells: list[str], layout: Layout) -> bool:
    under = [cell for cell, flag in zip(cells, layout.numeric, strict=False) if flag]
    fits = len(cells) == len(layout.numeric) or (layout.dialect.delimiter != " " and any(map(is_number, under)))
    has_value = any(cell and not is_words(cell) for cell in under)
    return fits and has_value and not any(map(is_words, under))


def _find_start(lines: Lines, layout: Layout, filled: list[bool], named: bool) -> None:
    """Move the body's start past the titles and the header."""
    content, split, width = layout.body, layout.dialect.split, len(layout.numeric)

    def names_at(i: int) -> list[str]:
        return _names(lines[content[i]], layout, filled) if named else []

    def all_words(i: int) -> bool:
        return bool(names := names_at(i)) and not any(map(is_number, names))

    first = next((i for i in range(content.size) if _is_row(split(lines[content[i]]), layout)), 0)
    headers = [i for i in range(max(first - 50, 0), first) if all_words(i)]
    # Settings above the header, such as `seed,42`, can look like rows.
    if width > 1 and not headers and (not all(layout.numeric) or len(split(lines[content[first]])) != width):
        headers = [i for i in range(first, min(first + 30, content.size // 2)) if all_words(i)][:1]
    if width == 1 and content.size > first + 8 and not any(lines[line].strip().isdigit() for line in content[-5:]):
        # A seed or a year above the header is a whole number, where the rows are not.
        whole = next(i for i in range(first, content.size) if not lines[content[i]].strip().isdigit())
        headers = [whole] if first < whole <= first + 2 and all_words(whole) else headers
    headers = headers or [i for i in range(max(first - 1, 0), first) if names_at(i)]
    if len(headers) > 1 and all(_UNITS.fullmatch(cell) for cell in names_at(headers[-1])):
        headers.pop()
    if named and not headers and width > 1:
        cells = split(lines[content[first]])
        counted = [str(i) for i in range(width)]
        if cells == ["", *counted[:-1]] or (cells == counted and width > 2):  # pandas' default names
            headers = [first]
            layout.notes.append(f"line {content[first] + 1} was read as column names; --header none reads it as data")
    if headers:
        layout.names, start = names_at(headers[-1]) or split(lines[content[headers[-1]]]), headers[-1] + 1
        while start < content.size - 1 and _RULE.fullmatch(lines[content[start]]):
            start += 1
        layout.above = content[: headers[-1]].tolist()
    else:
        start, layout.above = first, content[:first].tolist()
        layout.names = _commented_names(lines, content[first], layout, filled) if named else []
        later = [cell for line in content[first + 1 : first + 50] for cell in split(lines[line])]
        if named and split(lines[content[first]]) == ["0"] and later and not any(cell.isdigit() for cell in later):
            layout.notes.append(
                f"the 0 on line {content[first] + 1} was read as data; if a name, give --header {content[first] + 1}"
            )
    layout.body = content[start:]


def _commented_names(lines: Lines, start: int, layout: Layout, filled: list[bool]) -> list[str]:
    """Names from Grace's legend lines, as GROMACS writes them, or from the last comment."""
    comments = [lines[line].strip() for line in np.flatnonzero(lines.comment[:start]) if "```" not in lines[line]]
    text = "\n".join(comments)
    legends = {int(i) + 1: name for i, name in re.findall(r'(?m)^@\s*s(\d+)\s+legend\s+"(.*)"', text)}
    if axis := re.search(r'(?m)^@\s*xaxis\s+label\s+"(.*)"', text):
        legends[0] = axis[1]
    if legends:
        return [legends.get(i, "") for i in range(len(filled))]
    last = next(
        filter(None, (comment.strip('"').lstrip("#%@/! ").removeprefix("FIELDS") for comment in reversed(comments))), ""
    )
    return _names(last, layout, filled) if len(filled) > 1 or len(last.split()) == 1 else []
