"""The lines of a text, indexed and sorted into blank, comment and content without a loop over them all."""

import re
import string
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int64]
#: Spreadsheets' error values begin with # too, and are missing values.
_COMMENT = re.compile(rb"(?!#N/A|#[A-Z/0]+[!?]|#\d+\"?[,;\t])([#@%]|//|```|&\s*$)")
_FILLER = b' \t,;"'
#: Text is worked on in pieces of this size, so that the arrays made for it stay small beside the file.
CHUNK_BYTES = 2**23
#: How many characters of a line a message quotes, in passing and when the line is its subject.
SHORT_EXCERPT, LONG_EXCERPT = 40, 60
_TAB, _NEWLINE, _SPACE, _QUOTE = b'\t\n "'
#: Old DOS programs end a file with this.
_END_OF_FILE = b"\x1a"
#: Padding is skipped on all lines at once for this many characters. The few lines with more are searched one by one.
_USUAL_PADDING = 32
#: A message lists this many runs of line numbers, and counts the rest.
_MOST_RUNS = 20


def byte_set(characters: bytes) -> NDArray[np.bool_]:
    """Return a table that says, for each byte, whether it is one of these."""
    return np.isin(np.arange(256), list(characters))


#: The letters that no number ends with, and nor do NA, nan, inf, null, none, true and false.
_WORD_ENDS = byte_set(bytes(set(string.ascii_letters.encode()) - set(b"aAnNfFlLeE")))


def _skip_over(text: NDArray[np.uint8], starts: Indices, skipped: bytes) -> Indices:
    """Return, for each start, the first place from it on that holds none of these characters."""
    is_skipped, at = byte_set(skipped), starts.copy()
    pending = np.flatnonzero(is_skipped[text[at]])
    for _ in range(_USUAL_PADDING):
        at[pending] += 1
        pending = pending[is_skipped[text[at[pending]]]]
    other = re.compile(b"[^%s]" % re.escape(skipped))
    for index in pending:
        match = other.search(text.data, at[index])
        assert match  # the line's end, at the latest
        at[index] = match.start()
    return at


class Fields(NamedTuple):
    #: How many fields each line has. A line that leaves a quote open has none that can be counted.
    counts: Indices
    #: The first character of one field of each line.
    leads: NDArray[np.uint8]
    #: How many of each line's fields end as only a word can.
    words: Indices


class Lines:
    """A text with the places of its lines. A line is known by its index, from 0."""

    def __init__(self, data: bytes) -> None:
        data = data.rstrip(_END_OF_FILE)
        #: Whether the last line has its line end. Without one, its writer may have been cut off.
        self.finished = data.endswith(b"\n")
        if not self.finished:
            data += b"\n"
        if b"#" in data and re.search(rb"#(?<=\d[ \t]#) ", data):  # comments at the ends of rows
            data = re.sub(rb"(?m)^([^#\n\"]*\d)[ \t]# .*", rb"\1", data)
        self.data, self.bytes = data, np.frombuffer(data, np.uint8)
        parts = range(0, len(data), CHUNK_BYTES)
        newlines = [np.flatnonzero(self.bytes[at : at + CHUNK_BYTES] == _NEWLINE) + at for at in parts]
        self.ends = np.concatenate(newlines)
        self.starts = np.concatenate([[0], self.ends[:-1] + 1])
        first = _skip_over(self.bytes, self.starts, _FILLER)
        marks = self.bytes[first]
        self.comment = np.zeros(self.ends.size, bool)
        for line in np.flatnonzero(np.isin(marks, list(b"#@%/`&"))):
            self.comment[line] = bool(_COMMENT.match(data[first[line] : self.ends[line]]))
        self.blank = first == self.ends
        self.content = np.flatnonzero(~self.blank & ~self.comment)

    def __getitem__(self, line: int | np.integer) -> str:
        return self.data[self.starts[line] : self.ends[line]].decode(errors="replace")

    def containing(self, word: bytes, most: int) -> Indices:
        """Return the lines with `word` in them, or none if it is found more than `most` times."""
        if self.data.count(word) > most:
            return np.empty(0, np.int64)
        return np.unique(
            np.searchsorted(self.ends, [match.start() for match in re.finditer(re.escape(word), self.data)])
        )

    def chunks(self, lines: Indices) -> Iterator[Indices]:
        """Split lines into groups of about `CHUNK_BYTES` of text."""
        cuts = np.searchsorted(self.starts[lines], np.arange(CHUNK_BYTES, len(self.data), CHUNK_BYTES))
        return (part for part in np.split(lines, cuts) if part.size)

    def joined(self, lines: Indices) -> bytes:
        """Return the text of these lines, end to end."""
        breaks = np.flatnonzero(np.diff(lines) > 1)
        firsts, lasts = lines[np.append(0, breaks + 1)], lines[np.append(breaks, -1)]
        return b"".join(
            self.data[a:b] for a, b in zip(self.starts[firsts].tolist(), (self.ends[lasts] + 1).tolist(), strict=True)
        )

    def fields(self, lines: Indices, delimiter: str, probe: int = 0) -> Fields:
        """Count the fields of each line, and find the first character of the field whose index is `probe`."""
        text = np.frombuffer(self.joined(lines), np.uint8)
        ends = np.cumsum(self.ends[lines] - self.starts[lines] + 1) - 1
        if delimiter == " ":
            gap = (text == _SPACE) | (text == _TAB) | (text == _NEWLINE)
            field_ends = np.flatnonzero(gap[1:] & ~gap[:-1]) + 1
        else:
            field_ends = np.flatnonzero((text == ord(delimiter)) | (text == _NEWLINE))

        open_quote = np.zeros(lines.size, bool)
        quotes = np.flatnonzero(text == _QUOTE)
        if quotes.size:
            before_line = np.append(0, np.searchsorted(quotes, ends))
            open_quote = np.diff(before_line) % 2 == 1
            before_in_line = np.searchsorted(quotes, field_ends) - before_line[np.searchsorted(ends, field_ends)]
            field_ends = field_ends[before_in_line % 2 == 0]

        passed = np.searchsorted(field_ends, ends, side="right")
        counts = np.diff(passed, prepend=0)
        starts = np.append(0, ends[:-1] + 1)
        if probe:
            starts[counts > probe] = field_ends[(passed - counts + probe - 1)[counts > probe]] + 1
        padding = b' "' if delimiter == "\t" else b' "\t'
        word_ends = field_ends[_WORD_ENDS[text[field_ends - 1]]]
        words = np.bincount(np.searchsorted(ends, word_ends), minlength=lines.size)
        return Fields(np.where(open_quote, 0, counts), text[_skip_over(text, starts, padding)], words)


def numbered(lines: Indices | list[int], word: str = "line") -> str:
    """List line numbers, from 1, with runs joined, as in "lines 3–5, 9 and 12 more"."""
    numbers = np.asarray(lines) + 1
    breaks = np.flatnonzero(np.diff(numbers) != 1)[:_MOST_RUNS] + 1
    runs = np.split(numbers, breaks)[:_MOST_RUNS]
    text = ", ".join(str(run[0]) if run.size == 1 else f"{run[0]}–{run[-1]}" for run in runs)
    more = numbers.size - sum(run.size for run in runs)
    if more:
        text += f" and {more:,} more"
    return f"{word}s {text}" if numbers.size > 1 else f"{word} {text}"
