"""The names of a table's columns, from the lines above its first row."""

import itertools
import re
from typing import NamedTuple

from sigmalab.harness.analysis.reading.text.cells import is_number, is_words
from sigmalab.harness.analysis.reading.text.dialects import Reading
from sigmalab.harness.analysis.reading.text.lines import Lines

_UNIT = re.compile(
    r"[(\[].*[)\]]|\S+/\S+|[%$€£#-]|[A-Z]{3}|°?[CFK]|[kMGmµunpf]?(s|m|g|J|W|V|A|Hz|Pa|B|eV)"
    r"|(?i:secs?|seconds|mins?|minutes|h|hrs?|hours|d|days|bar|atm|units?|counts?|jobs|customers|percent)"
)
RULE = re.compile(r"[-=_*+|:~\s]{3,}")
#: How far above the rows their names may be, in lines.
_REACH = 200


class Header(NamedTuple):
    names: list[str]
    #: The lines that it takes up: the names first, then any units and rules.
    lines: list[int]


def _has_row_names(reading: Reading, line: str) -> bool:
    """R leaves that column out of the header. A comma might instead be inside a number, and so needs more to go on."""
    firsts = [values[0] for values in reading.values.values()]
    rising = all(before < after and after % 1 == 0 for before, after in itertools.pairwise(firsts))
    quoted = line.startswith('"') and all(reading.sample[row].startswith('"') for row in reading.rows)
    return quoted or not reading.numeric[0] or (rising and reading.dialect.delimiter != "," and reading.width > 2)


def names_in(line: str, reading: Reading, force: bool = False) -> list[str]:
    """The line as column names; empty if it cannot be the header."""
    width, dialect, filled = reading.width, reading.dialect, reading.filled
    options = [dialect.split(line)]
    if dialect.delimiter == " ":  # names may have spaces of their own
        bare = line.strip()
        if width == 1:
            options.append([bare.strip('"')])
        elif '"' not in bare:
            options += [re.split(r"\s{2,}|\t", bare), re.split(r"\s+(?![(\[])", bare)]
    for names in options:
        if 0 < len(names) == width - 1 and filled[-1] and (force or _has_row_names(reading, line)):
            names = ["", *names]
        while len(names) > width and not names[-1]:
            names = names[:-1]
        if len(names) > width or any(filled[len(names) :]) or RULE.fullmatch(line):
            continue
        names = names + [""] * (width - len(names))
        under = [name for name, numeric, used in zip(names, reading.numeric, filled, strict=True) if numeric and used]
        enough = 2 * sum(map(bool, names)) > sum(filled) or (not names[0] and all(names[1:]))
        if width == 1:  # a lone value with a word beside it is a spoilt row, and must be reported as one
            under += names[0].split()
        if force or (enough and any(map(is_words, under)) and not any(is_number(c) and not c.isdigit() for c in under)):
            return names
    return []


def _from_comments(lines: Lines, comments: list[int], reading: Reading) -> Header | None:
    """From Grace's legends, as GROMACS writes them; from a comment that says that it names them; or from the last."""
    texts = {line: lines[line].strip() for line in comments if "```" not in lines[line]}
    legends: dict[int, tuple[int, str]] = {}
    for line, text in texts.items():
        if match := re.match(r'@\s*(?:s(\d+)\s+legend|xaxis\s+label)\s+"(.*)"', text):
            legends[int(match[1]) + 1 if match[1] else 0] = line, match[2]
    if legends:
        return Header([legends.get(i, (0, ""))[1] for i in range(reading.width)], [min(legends.values())[0]])
    unquoted = {line: text.strip('"') if text.startswith('"') else text for line, text in texts.items()}
    bare = {line: words for line, text in unquoted.items() if (words := text.lstrip("#%@/! "))}
    said = {
        line: match[2] for line, text in bare.items() if (match := re.match(r"(?i)(fields|columns)[:=\s]+(.*)", text))
    }
    for line, text in list((said or bare).items())[-1:]:
        if (names := names_in(text, reading)) and (reading.width > 1 or len(text.split()) == 1):
            return Header(names, [line])
    return None


def header_above(lines: Lines, row: int, reading: Reading, top: int = 0) -> Header | None:
    """Among the lines from `top` to just before a row."""
    above = [line for line in range(row - 1, max(top, row - _REACH) - 1, -1) if not lines.blank[line]]
    texts = [line for line in above if not lines.comment[line]]
    rules = list(itertools.takewhile(lambda line: RULE.fullmatch(lines[line]), texts))
    nearest = [(line, names_in(lines[line], reading)) for line in texts[len(rules) :][:2]]
    if len(nearest) == 2 and nearest[1][1]:
        cells = list(filter(None, reading.dialect.split(lines[nearest[0][0]])))
        if 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) >= len(cells) and not any(map(is_number, cells)):
            return Header(nearest[1][1], [nearest[1][0], nearest[0][0], *rules])
    if nearest and nearest[0][1]:
        return Header(nearest[0][1], [nearest[0][0], *rules])
    return _from_comments(lines, [line for line in above[::-1] if lines.comment[line]], reading)
