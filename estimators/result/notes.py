"""What the reader of an interval should know. To users a note is a string; code goes by its kind, never its words."""

import enum
import math
from collections.abc import Iterable
from typing import Self

import numpy as np

from sigmalab.estimators.numerics import Array


class Flag(enum.IntEnum):
    """The kinds of note that a study counts, as bits. They are stored in results: never renumber them."""

    ERROR = 1
    BUDGET = 2
    TOO_SHORT = 4
    LARGE_CUT = 8
    CUT_AT_BOUND = 16
    FEW_CYCLES = 32
    NOT_BINARY = 64
    SHORT_AFTER_CUT = 128
    REPLACED = 256
    NO_PLATEAU = 512
    DISAGREE = 1024
    INDEFINITE = 2048
    LEAST_AT_BOUND = 4096
    KEPT_ASKING = 8192

    def where(self, condition: Array | bool) -> Array:
        """Return this bit for each replication in which the condition holds, and 0 for the others."""
        return np.where(condition, self.value, 0)


class Remark(enum.Enum):
    """The other kinds of note, which only the estimate for a user's own data has."""

    NEGATIVE = enum.auto()
    CONSTANT = enum.auto()
    ZERO = enum.auto()
    OUT_OF_RANGE = enum.auto()
    DROPPED = enum.auto()
    #: It says how the estimate was made.
    METHOD = enum.auto()
    STUCK = enum.auto()
    INTERLEAVED = enum.auto()
    IDENTICAL_RUNS = enum.auto()
    UNMIXED_RUNS = enum.auto()
    #: The runs agree better, or worse, than their own values say that they should.
    CLOSE_RUNS = enum.auto()
    DISTANT_RUNS = enum.auto()
    CORRELATED = enum.auto()
    TRANSIENT = enum.auto()
    TREND = enum.auto()
    COUNTER = enum.auto()


#: A `Flag`, a `Remark`, or one of a caller's own.
Kind = enum.Enum


class Note(str):
    """A sentence that knows its kind, and the number that it advises, if code may need that."""

    kind: Kind
    amount: float

    def __new__(cls, kind: Kind, text: str, amount: float = math.nan) -> Self:
        note = super().__new__(cls, text)
        note.kind, note.amount = kind, amount
        return note

    def __getnewargs__(self) -> tuple[Kind, str]:  # type: ignore[override]
        return self.kind, str(self)


def kind_of(note: str) -> Kind | None:
    """Return a note's kind. A plain string, such as a plug-in may give, has none."""
    return note.kind if isinstance(note, Note) else None


def without(notes: Iterable[str], *kinds: Kind) -> tuple[str, ...]:
    return tuple(note for note in notes if kind_of(note) not in kinds)


def amount_of(notes: Iterable[str], kind: Kind) -> float | None:
    """Return the number that the note of this kind advises, if there is such a note."""
    return next((note.amount for note in notes if isinstance(note, Note) and note.kind is kind), None)


def merged(notes: tuple[str, ...], more: Iterable[str]) -> tuple[str, ...]:
    """Return the notes, and then those others that say something of a new kind."""
    said = {kind_of(note) for note in notes} - {None}
    return (*notes, *(note for note in more if note not in notes and kind_of(note) not in said))


def prefixed(subject: str, note: str) -> str:
    """Return a note that first says what it is about, and keeps its kind."""
    text = f"{subject}: {note}"
    return Note(note.kind, text, note.amount) if isinstance(note, Note) else text


_WORDS = {
    Flag.ERROR: "an error was raised",
    Flag.BUDGET: "the budget ran out first, so the target precision was not met",
    Flag.TOO_SHORT: "the run is too short for its correlation or skewness, so the interval may cover less than stated",
    Flag.LARGE_CUT: "less than ten times the warm-up cut remains",
    Flag.CUT_AT_BOUND: "MSER reached its bound, half the run: the transient may be longer",
    Flag.FEW_CYCLES: "fewer than two cycles are complete, so there is no interval",
    Flag.NOT_BINARY: "a proportion needs values that are all 0 or 1",
    Flag.SHORT_AFTER_CUT: "too few values remain after the warm-up cut",
    Flag.REPLACED: "a negative estimate of σ² was replaced",
    Flag.NO_PLATEAU: "no block size is long enough, so there is no interval",
    Flag.DISAGREE: "the chains disagree by more than chance, so the error rests on the spread of their means",
    Flag.INDEFINITE: "the estimate of Σ is not positive definite, so there is no region",
    Flag.LEAST_AT_BOUND: "the error is least at the longest cut tried, half the run: the transient may be longer",
    Flag.KEPT_ASKING: "the procedure kept asking past its budget: it must answer once draw(k) gives fewer than k",
}
NOTES = {flag: Note(flag, words) for flag, words in _WORDS.items()}
NEGATIVE = Note(Remark.NEGATIVE, "the estimate of σ² is negative, so there is no interval")


def too_short(needed: int) -> Note:
    return Note(Flag.TOO_SHORT, f"{NOTES[Flag.TOO_SHORT]}; about {needed:,} observations are needed")


def of_flags(flags: int) -> list[Note]:
    return [note for flag, note in NOTES.items() if flags & flag] if flags else []
