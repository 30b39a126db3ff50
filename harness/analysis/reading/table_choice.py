"""Which of a file's tables is meant."""

from collections.abc import Sequence
from typing import NamedTuple

from sigmalab.harness.analysis.reading.data_table import matching, split_names
from sigmalab.harness.analysis.reading.text.dialects import Hints

#: A table with fewer rows than this may be a summary beside the data.
_SMALL = 10


class Candidate(NamedTuple):
    #: Its name, if it has one, and where it is.
    title: str
    place: str
    names: Sequence[str]
    rows: int
    #: Whether its rows begin with words, as a summary's do.
    labelled: bool = False

    def __str__(self) -> str:
        names = ", ".join(filter(None, self.names[:5])) + ", …" * (len(self.names) > 5)
        parts = [self.title, self.place, f"{self.rows:,} {'row' if self.rows == 1 else 'rows'}"]
        return ", ".join(filter(None, parts)) + (f" ({names})" if names else "")


def _is_aside(block: Candidate, blocks: Sequence[Candidate]) -> bool:
    def outweighs(other: Candidate) -> bool:
        return other.rows >= 3 * block.rows or (block.labelled and not other.labelled and other.rows >= 3)

    return block.rows < _SMALL and any(map(outweighs, blocks))


def pick(blocks: Sequence[Candidate], name: str, hints: Hints) -> tuple[int, str]:
    """The index of the table that --block names, or of the only one that could be meant; and what to say of that."""
    order = sorted(range(len(blocks)), key=lambda i: _is_aside(blocks[i], blocks))
    listing = "".join(f"\n  {place}: {blocks[i]}" for place, i in enumerate(order[:20], 1))
    listing += "\n  …" * (len(order) > 20)
    if hints.block:
        for place, i in enumerate(order, 1):
            if hints.block in (str(place), blocks[i].title):
                return i, f"table {place} of {len(blocks)}"
        raise ValueError(f"{name} has no table {hints.block}. It holds:{listing}")
    keys = [key for given in hints.columns for key in split_names(given) if not key.isdecimal()]
    likely = [i for i in order if keys and all(matching(key, blocks[i].names) for key in keys)] or order
    likely = [i for i in likely if not _is_aside(blocks[i], [blocks[j] for j in likely])]
    if len(likely) > 1:
        count = "two" if len(blocks) == 2 else f"{len(blocks):,}"
        raise ValueError(f"{name} holds {count} tables, which are not joined: choose one with --block.{listing}")
    return likely[0], f"table {order.index(likely[0]) + 1} of {len(blocks)} (--block picks another)" * (len(blocks) > 1)
