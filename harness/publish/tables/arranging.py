"""Lay a result's numbers out in a table, with some factors down and others across."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import xarray as xr

from sigmalab.harness.compute.measures import described
from sigmalab.harness.publish.factors import Factors
from sigmalab.harness.publish.names import Names
from sigmalab.harness.publish.tables.cells import Row, Style, common_power, footnotes, magnitude
from sigmalab.harness.publish.tables.markup import Number, Table
from sigmalab.harness.publish.typeset import tex
from sigmalab.harness.store.results import CELL

Key = tuple[Any, ...]


class _Spot(NamedTuple):
    """Where a number goes. Each is the values of some factors."""

    table: Key
    group: Key
    column: Key
    row: Key


@dataclass(frozen=True)
class Layout:
    rows: Sequence[str] = ()
    columns: Sequence[str] = ()
    #: Whether methods go by the names that papers give them, and not by their labels.
    typeset: bool = True
    #: Whether a power of ten may be factored out.
    scaled: bool = True
    against: str = ""


def _completed(result: xr.Dataset, layout: Layout) -> tuple[list[str], list[str]]:
    """By default estimators go down, and sizes across, or a few processes if there is one size."""
    rows, columns = list(layout.rows), list(layout.columns)
    if len({*rows, *columns}) < len(rows) + len(columns):
        raise ValueError(f"rows={','.join(rows)} and columns={','.join(columns)} name one factor twice.")
    across = "process" if result.sizes["n"] == 1 and 2 <= result.sizes["process"] <= 6 else "n"
    rows = rows or [next((dim for dim in ("estimator", "process", "n") if dim not in columns), "level")]
    columns = columns or [next((dim for dim in (across, "estimator", "process", "n") if dim not in rows), "level")]
    return rows, columns


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


class Pivot:
    def __init__(self, result: xr.Dataset, measures: Sequence[str], layout: Layout, style: Style) -> None:
        self.factors, self.measures, self.layout, self.style = Factors(result), list(measures), layout, style
        self.rows, self.columns = _completed(result, layout)
        placed = [*self.rows, *self.columns]
        for factor in placed:
            self.factors.check(factor, ["measure"])
            self.factors.group_by(factor)
        rest = [dim for dim in CELL if dim not in placed]
        chosen = bool(layout.rows or layout.columns)
        #: What varies and has no place makes groups of rows. What does not vary goes in the title.
        self.groups = [dim for dim in rest if len(self.factors.values(dim)) > 1 or (dim == "process" and not chosen)]
        self.constants = [dim for dim in rest if dim not in self.groups]
        self._names = {
            factor: self.factors.names(factor, brief=factor in placed, typeset=layout.typeset)
            for factor in {*placed, *rest} - {"measure"}
        }
        self._names["measure"] = Names({name: self._with_unit(described(name).short, [name]) for name in measures}, "")
        self._order = {factor: self.factors.values(factor) for factor in placed if factor != "measure"}
        self._order["measure"] = self.measures

    def _with_unit(self, text: str, measures: Sequence[str]) -> str:
        return f"{text} (%)" if all(map(self.style.in_percent, measures)) else text

    def tables(self) -> list[Table]:
        """One for each measure and level, unless those go down or across."""
        placed, records = [*self.rows, *self.columns], self.factors.frame.to_dict("records")
        tables = []
        for measures in [self.measures] if "measure" in placed else [[name] for name in self.measures]:
            by_level = any(described(name).by_level for name in measures)
            levels = [None] if "level" in placed else self.factors.values("level")[: None if by_level else 1]
            for level in levels:
                cells = [
                    row | {"measure": name} for name in measures for row in records if level in (None, row["level"])
                ]
                tables.append(self._table(cells, measures, level if by_level else None))
        return tables

    def _spot(self, cell: Row) -> _Spot:
        return _Spot((), *(tuple(cell[factor] for factor in each) for each in (self.groups, self.columns, self.rows)))

    def _powers(self, cells: dict[_Spot, Row]) -> tuple[str, dict[Key, int]]:
        """The widest part of the table whose numbers can each share a power of ten, and those powers."""
        for part in _Spot._fields if self.layout.scaled else ():
            members: dict[Key, list[Row]] = defaultdict(list)
            for spot, cell in cells.items():
                members[getattr(spot, part)].append(cell)
            powers = {}
            for key, rows in members.items():
                power = common_power(
                    magnitude(row, row["measure"]) * self.style.factor(row["measure"], 0) for row in rows
                )
                if power is None or (power and len({row["measure"] for row in rows}) > 1):
                    break
                powers[key] = power
            else:
                return part, powers
        return "table", {(): 0}

    def _sorted(self, keys: set[Key], factors: list[str]) -> list[Key]:
        return sorted(keys, key=lambda key: [self._order[f].index(v) for f, v in zip(factors, key, strict=True)])

    def _stub(self, factor: str) -> tuple[str, dict[Any, str]]:
        """The head of a column of row names, and those names. If they all begin "φ = ", that moves to the head."""
        names = {value: self._names[factor].of[value] for value in self._order[factor]}
        heads = {name.partition(" = ")[0] for name in names.values()}
        if len(heads) == 1 and all(name.count(" = ") == 1 for name in names.values()) and factor not in CELL[:2]:
            return heads.pop(), {value: name.partition(" = ")[2] for value, name in names.items()}
        return _capitalised(factor.replace("_", " ")) if self.layout.typeset else factor, names

    def _title(self, measures: Sequence[str], level: float | None) -> str:
        titles = [described(name).title for name in measures]
        title = _capitalised(titles[0] if len(titles) == 1 else f"{', '.join(titles[:-1])} and {titles[-1]}")
        if len(measures) == 1:
            title = self._with_unit(title, measures)
        if self.layout.against:
            title += f" against {self.layout.against}"
        return title if level is None else f"{title} at level {level:g}"

    def _table(self, records: Sequence[Row], measures: Sequence[str], level: float | None) -> Table:
        cells = {self._spot(cell): cell for cell in records}
        scaled_part, powers = self._powers(cells)

        def scaled(part: str, key: Key, names: Sequence[str]) -> tuple[str, ...]:
            if part != scaled_part or not powers.get(key):
                return tuple(names)
            unit = tex(rf"\times 10^{{{powers[key]}}}")
            return (*names[:-1], f"{names[-1]} ({unit})")

        def named(factors: list[str], key: Key) -> list[str]:
            return [self._names[factor].of[value] for factor, value in zip(factors, key, strict=True)]

        sides = ["number", "published"] if any(f"{name}_published" in records[0] for name in measures) else ["number"]

        def numbers(spot: _Spot) -> list[Number]:
            if not (cell := cells.get(spot)):
                return [Number("")] * len(sides)
            power = powers[getattr(spot, scaled_part)]
            return [getattr(self.style, side)(cell, cell["measure"], power) for side in sides]

        columns = self._sorted({spot.column for spot in cells}, self.columns)
        stubs = [self._stub(factor) for factor in self.rows]
        groups = []
        for group in dict.fromkeys(spot.group for spot in cells):
            rows = []
            for row in self._sorted({spot.row for spot in cells if spot.group == group}, self.rows):
                label = scaled("row", row, [names[value] for (_, names), value in zip(stubs, row, strict=True)])
                rows.append((label, [x for column in columns for x in numbers(_Spot((), group, column, row))]))
            groups.append((", ".join(scaled("group", group, named(self.groups, group))), rows))

        heads = [scaled("column", column, named(self.columns, column)) for column in columns]
        if len(sides) > 1:
            heads = [(*head, side) for head in heads for side in ("ours", "published")]
        facts = [self._names[dim].of[records[0][dim]] for dim in self.constants]
        facts += [self._names[factor].shared for factor in (*self.rows, *self.columns)]
        (title,) = scaled("table", (), [self._title(measures, level)])
        shown = list(itertools.chain.from_iterable(row for _, rows in groups for _, row in rows))
        return Table(
            ("; " if self.layout.typeset else ", ").join(filter(None, [title, *facts])),
            [tuple(head for head, _ in stubs), *heads],
            groups,
            " ".join(footnotes(shown, (cell["reps"] for cell in records), measures)),
        )
