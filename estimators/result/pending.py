"""Notes that are worked out when they are first read.

Checking a user's data costs several times what most estimates do, and a loop that takes only the intervals should not
pay for it.
"""

from collections.abc import Callable, Iterable
from typing import Any, ClassVar

from sigmalab.estimators.result.notes import merged

#: Takes an estimate, and returns notes on it.
Check = Callable[[Any], Iterable[str]]
#: A pending check keeps its data alive. Once all of them hold this many bytes, the next ones are done at once.
MOST_BYTES = 2**26


class _Pending:
    """A check that is yet to be done, and the size of the data that it holds."""

    bytes_held: ClassVar[list[int]] = [0]

    def __init__(self, check: Check, size: int) -> None:
        self.check, self.size = check, size
        self.bytes_held[0] += size

    def __del__(self) -> None:
        self.bytes_held[0] -= self.size


class PendingNotes:
    """The field `notes` of an estimate. Reading it does any check that is pending."""

    def __get__(self, estimate: object, owner: type | None = None) -> tuple[str, ...]:
        if estimate is None:  # the field's default
            return ()
        finish(estimate)
        return known_notes(estimate)

    def __set__(self, estimate: object, notes: tuple[str, ...]) -> None:
        vars(estimate)["notes"] = notes


def known_notes(estimate: object) -> tuple[str, ...]:
    """Return an estimate's notes without doing its pending check."""
    return vars(estimate)["notes"]


def defer(estimate: object, check: Check, size: int) -> None:
    """Give a new estimate a check of `size` bytes of data, whose notes are added when its own are read."""
    has_room = _Pending.bytes_held[0] < MOST_BYTES
    vars(estimate)["_pending"] = _Pending(check, size)
    if not has_room:
        finish(estimate)


def finish(estimate: object) -> None:
    """Do an estimate's pending check, if it has one, and let go of the data."""
    fields = vars(estimate)
    if pending := fields.get("_pending"):
        fields["notes"] = fields["_before"].notes = merged(fields["notes"], pending.check(estimate))
        fields.pop("_pending", None)
