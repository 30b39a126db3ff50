"""Which of a file's tables is meant."""

from collections.abc import Sequence
from typing import NamedTuple

from sigmalab.harness.analysis.reading.column_names import first_few, matching, split_names
from sigmalab.harness.analysis.reading.hints import Hints

# These three are rules of thumb for telling a summary from the data beside it.
#: A table with fewer rows than this may be a summary.
_SMALL = 10
#: It is one if another table has this many times its rows.
_OUTWEIGHS = 3
#: It is one too if its rows are labelled, and another table has this many rows that are not.
_FEWEST_DATA_ROWS = 3

#: A message lists this many tables, with this many of the names of each.
_TABLES_LISTED, _NAMES_LISTED = 20, 5


class Candidate(NamedTuple):
    """One of a file's tables, as far as is needed to choose among them."""

    #: Its name, if it has one, and where it is.
    title: str
    place: str
    names: Sequence[str]
    rows: int
    #: Whether its rows begin with words, as a summary's do.
    labelled: bool = False

    def __str__(self) -> str:
        names = first_few(self.names, _NAMES_LISTED)
        parts = [self.title, self.place, f"{self.rows:,} {'row' if self.rows == 1 else 'rows'}"]
        return ", ".join(filter(None, parts)) + (f" ({names})" if names else "")


class TableChoice(NamedTuple):
    #: The index of the table among the candidates.
    chosen: int
    #: Which it is, as in "table 1 of 2". This is empty for a file's only table, unless --block named it.
    place: str = ""
    #: Whether there are others, and the user did not choose.
    passes_over_others: bool = False

    def __str__(self) -> str:
        return f"{self.place} (--block picks another)" if self.passes_over_others else self.place


def _is_summary(table: Candidate, others: Sequence[Candidate]) -> bool:
    def outweighs(other: Candidate) -> bool:
        if other.rows >= _OUTWEIGHS * table.rows:
            return True
        return table.labelled and not other.labelled and other.rows >= _FEWEST_DATA_ROWS

    return table.rows < _SMALL and any(map(outweighs, others))


def choose_table(tables: Sequence[Candidate], name: str, hints: Hints) -> TableChoice:
    """Choose the table that --block names, or the only one that could be meant. Summaries are numbered last."""
    order = sorted(range(len(tables)), key=lambda i: _is_summary(tables[i], tables))
    listing = first_few([f"\n  {place}: {tables[i]}" for place, i in enumerate(order, 1)], _TABLES_LISTED, "")
    if hints.block:
        for place, i in enumerate(order, 1):
            if hints.block in (str(place), tables[i].title):
                return TableChoice(i, f"table {place} of {len(tables)}")
        raise ValueError(f"{name} has no table {hints.block}. It holds:{listing}")
    if len(tables) == 1:
        return TableChoice(0)

    keys = [key for given in hints.columns for key in split_names(given) if not key.isdecimal()]
    with_the_columns = [i for i in order if all(matching(key, tables[i].names) for key in keys)]
    likely = with_the_columns if with_the_columns else order
    likely = [i for i in likely if not _is_summary(tables[i], [tables[j] for j in likely])]
    if len(likely) > 1:
        count = "two" if len(tables) == 2 else f"{len(tables):,}"
        raise ValueError(f"{name} holds {count} tables, which are not joined: choose one with --block.{listing}")
    return TableChoice(likely[0], f"table {order.index(likely[0]) + 1} of {len(tables)}", passes_over_others=True)
