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

    def _first_marks(self) -> Indices:
        """Where each line's first character other than a space, a delimiter or a quote is."""
        filler = np.isin(np.arange(256), list(_FILLER))
        at = self.starts.copy()
        pending = np.flatnonzero(filler[self.bytes[at]])
        for _ in range(32):
            at[pending] += 1
            pending = pending[filler[self.bytes[at[pending]]]]
        for line in pending:
            at[line] = self.ends[line] - len(self.data[at[line] : self.ends[line]].lstrip(_FILLER))
        return at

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

    def field_counts(self, lines: Indices, delimiter: str) -> Indices:
        """How many fields each line has; 0 where a quote is left open."""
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
        return np.where(open_quote, 0, np.diff(np.searchsorted(marks, ends, side="right"), prepend=0))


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
