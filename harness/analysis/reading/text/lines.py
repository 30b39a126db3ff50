"""The lines of a text, indexed and sorted into blank, comment and content without a loop over them all."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int64]
#: Spreadsheets' error values begin with # too, and are missing values.
_COMMENT = re.compile(rb"(?!#N/A|#[A-Z/0]+[!?]|#\d+\"?[,;\t])([#@%]|//|```|&\s*$)")
_FILLER = b' \t,;"'
CHUNK_BYTES = 2**23


def _past(text: NDArray[np.uint8], starts: Indices, skipped: bytes) -> Indices:
    """From each start, the first place that holds none of these characters."""
    is_skipped, at = np.isin(np.arange(256), list(skipped)), starts.copy()
    pending = np.flatnonzero(is_skipped[text[at]])
    for _ in range(32):
        at[pending] += 1
        pending = pending[is_skipped[text[at[pending]]]]
    other = re.compile(b"[^%s]" % re.escape(skipped))
    at[pending] = [other.search(text.data, start).start() for start in at[pending]]  # type: ignore[union-attr]
    return at


class Lines:
    def __init__(self, data: bytes) -> None:
        data = data.rstrip(b"\x1a")
        #: Whether the last line has its line end. Without one, its writer may have been cut off.
        self.finished = data.endswith(b"\n")
        data += b"" if self.finished else b"\n"
        if b"#" in data and re.search(rb"#(?<=\d[ \t]#) ", data):  # comments at the ends of rows
            data = re.sub(rb"(?m)^([^#\n\"]*\d)[ \t]# .*", rb"\1", data)
        self.data, self.bytes = data, np.frombuffer(data, np.uint8)
        parts = range(0, len(data), CHUNK_BYTES)
        self.ends = np.concatenate([np.flatnonzero(self.bytes[at : at + CHUNK_BYTES] == 10) + at for at in parts])
        self.starts = np.concatenate([[0], self.ends[:-1] + 1])
        first = self._first_marks()
        marks = self.bytes[first]
        self.comment = np.zeros(self.ends.size, bool)
        for line in np.flatnonzero(np.isin(marks, list(b"#@%/`&"))):
            self.comment[line] = bool(_COMMENT.match(data[first[line] : self.ends[line]]))
        self.blank = first == self.ends
        self.content = np.flatnonzero(~self.blank & ~self.comment)

    def _first_marks(self) -> Indices:
        """Where each line's first character other than a space, a delimiter or a quote is."""
        return _past(self.bytes, self.starts, _FILLER)

    def __getitem__(self, line: int | np.integer) -> str:
        return self.data[self.starts[line] : self.ends[line]].decode(errors="replace")

    def containing(self, word: bytes, most: int) -> Indices:
        """The lines with `word` in them; none if it is found more than `most` times."""
        if self.data.count(word) > most:
            return np.empty(0, np.int64)
        return np.unique(
            np.searchsorted(self.ends, [match.start() for match in re.finditer(re.escape(word), self.data)])
        )

    def chunks(self, lines: Indices) -> Iterator[Indices]:
        cuts = np.searchsorted(self.starts[lines], np.arange(CHUNK_BYTES, len(self.data), CHUNK_BYTES))
        return (part for part in np.split(lines, cuts) if part.size)

    def joined(self, lines: Indices) -> bytes:
        breaks = np.flatnonzero(np.diff(lines) > 1)
        firsts, lasts = lines[np.append(0, breaks + 1)], lines[np.append(breaks, -1)]
        return b"".join(
            self.data[a:b] for a, b in zip(self.starts[firsts].tolist(), (self.ends[lasts] + 1).tolist(), strict=True)
        )

    def fields(self, lines: Indices, delimiter: str, probe: int = 0) -> tuple[Indices, NDArray[np.uint8]]:
        """How many fields each line has, or 0 where a quote is left open; and the first character of one field."""
        text = np.frombuffer(self.joined(lines), np.uint8)
        ends = np.cumsum(self.ends[lines] - self.starts[lines] + 1) - 1
        if delimiter == " ":
            gap = (text == 32) | (text == 9) | (text == 10)
            marks = np.flatnonzero(gap[1:] & ~gap[:-1]) + 1  # where a field ends
        else:
            marks = np.flatnonzero((text == ord(delimiter)) | (text == 10))
        open_quote = np.zeros(lines.size, bool)
        if (quotes := np.flatnonzero(text == 34)).size:
            before = np.append(0, np.searchsorted(quotes, ends))
            open_quote = np.diff(before) % 2 == 1
            marks = marks[(np.searchsorted(quotes, marks) - before[np.searchsorted(ends, marks)]) % 2 == 0]
        passed = np.searchsorted(marks, ends, side="right")
        counts = np.diff(passed, prepend=0)
        starts = np.append(0, ends[:-1] + 1)
        if probe:
            starts[counts > probe] = marks[(passed - counts + probe - 1)[counts > probe]] + 1
        leads = text[_past(text, starts, b' "' + b"\t" * (delimiter != "\t"))]
        return np.where(open_quote, 0, counts), leads


def numbered(lines: Indices | list[int], word: str = "line") -> str:
    """Line numbers, from 1, with runs joined: lines 3–5, 9 and 12 more."""
    numbers = np.asarray(lines) + 1
    breaks = np.flatnonzero(np.diff(numbers) != 1)[:20] + 1
    runs = np.split(numbers, breaks)[:20]
    text = ", ".join(str(run[0]) if run.size == 1 else f"{run[0]}–{run[-1]}" for run in runs)
    more = numbers.size - sum(run.size for run in runs)
    if more:
        text += f" and {more:,} more"
    return f"{word}s {text}" if numbers.size > 1 else f"{word} {text}"
