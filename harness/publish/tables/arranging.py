"""Arrange a result's numbers in tables, with some factors down and others across."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import xarray as xr

from sigmalab.conf.common.number_formats import common_power
from sigmalab.harness.compute.measures import UNMEASURED, described
from sigmalab.harness.provenance.methods import ROLES
from sigmalab.harness.publish.factors import LACKING, Factors
from sigmalab.harness.publish.names import Names
from sigmalab.harness.publish.tables.footnotes import footnotes, listed, replications
from sigmalab.harness.publish.tables.number_style import NumberStyle, magnitude
from sigmalab.harness.publish.tables.printed import Heading, Number, PrintedTable
from sigmalab.harness.publish.tidy import CellRow
from sigmalab.harness.publish.typeset import tex, with_maths
from sigmalab.harness.store.view import CELL
from sigmalab.harness.summary.procedures import depends_on_level, precisions

#: The values of some factors.
Values = tuple[Hashable, ...]
#: Who a table is for. A paper gets the names that papers give methods. A terminal gets the labels, which can be typed
#: again. So does a program, whose numbers also have no power of ten factored out.
Reader = Literal["paper", "terminal", "program"]
#: With one size, up to this many processes go across by default.
_MOST_PROCESSES_ACROSS = 6


@dataclass(frozen=True)
class TableLayout:
    rows: Sequence[str] = ()
    columns: Sequence[str] = ()
    reader: Reader = "paper"
    #: The name of the baseline, for comparisons.
    against: str = ""
    #: These take the place of the title's list of measures, and of some measures' names.
    subject: str = ""
    headings: Mapping[str, str] = field(default_factory=dict)
    #: Options whose values make groups of rows.
    groups: Sequence[str] = ()


def by_precision(result: xr.Dataset, reader: Reader) -> TableLayout:
    """Return the layout of the papers on sequential procedures: the measures go across, under each precision."""
    return TableLayout(["estimator"], ["measure"], reader, groups=precisions(result))


class _Spot(NamedTuple):
    """Where a number goes. All of a table's spots have the same `table`, which is empty."""

    table: Values
    group: Values
    column: Values
    row: Values


class _Scaling(NamedTuple):
    """The powers of ten that are factored out."""

    #: The field of `_Spot` whose members share a power.
    part: str
    powers: dict[Values, int]

    def power_at(self, spot: _Spot) -> int:
        return self.powers[getattr(spot, self.part)]

    def noted(self, part: str, values: Values, names: Sequence[str]) -> tuple[str, ...]:
        """Return the names of a table, group, column or row, with its power of ten after the last."""
        if part != self.part or not self.powers.get(values):
            return tuple(names)
        unit = tex(rf"\times 10^{{{self.powers[values]}}}")
        return (*names[:-1], f"{names[-1]} ({unit})")


def _first_free(wishes: Iterable[str], taken: Sequence[str]) -> str:
    return next((axis for axis in wishes if axis not in taken), "level")


def _rows_and_columns(result: xr.Dataset, layout: TableLayout) -> tuple[list[str], list[str]]:
    """Fill in the defaults: estimators go down, and sizes across, or a few processes if there is one size."""
    rows, columns = list(layout.rows), list(layout.columns)
    if len({*rows, *columns}) < len(rows) + len(columns):
        raise ValueError(f"rows={','.join(rows)} and columns={','.join(columns)} name one factor twice.")
    few_processes = 2 <= result.sizes["process"] <= _MOST_PROCESSES_ACROSS
    across = "process" if result.sizes["n"] == 1 and few_processes else "n"
    rows = rows or [_first_free(("estimator", "process", "n"), columns)]
    columns = columns or [_first_free((across, "estimator", "process", "n"), rows)]
    return rows, columns


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def measure_heading(measure: str, reader: Reader) -> str:
    """Return a measure's name for the head of a column. Only a program is given its name in the code."""
    about = described(measure)
    if reader == "program":
        return about.short
    words = with_maths(about.axis)
    if reader == "paper":
        return words
    if "_" not in measure or about.short != measure.replace("_", " "):
        return about.short
    return words if words[:2].isupper() else words[0].lower() + words[1:]


class Arranger:
    """Makes the tables of some measures of a result."""

    def __init__(self, result: xr.Dataset, measures: Sequence[str], layout: TableLayout, style: NumberStyle) -> None:
        self._factors, self._measures = Factors(result), list(measures)
        self._layout, self._style = layout, style
        self._typeset = layout.reader == "paper"
        self._rows, self._columns = _rows_and_columns(result, layout)
        self._placed = [*self._rows, *self._columns]
        for factor in (*self._placed, *layout.groups):
            self._factors.check(factor, ["measure"])
            self._factors.group_by(factor)

        # What varies and has no place makes groups of rows. What does not vary goes in the title.
        unplaced = [axis for axis in CELL if axis not in self._placed]
        always_grouped = [] if layout.rows or layout.columns else ["process"]
        self._groups = [axis for axis in unplaced if len(self._factors.values(axis)) > 1 or axis in always_grouped]
        self._constants = [axis for axis in unplaced if axis not in self._groups]
        self._groups += layout.groups

        self._names = {
            factor: self._factors.names(factor, brief=factor in self._placed, typeset=self._typeset)
            for factor in {*self._placed, *unplaced, *layout.groups} - {"measure"}
        }
        headings = {name: self._with_unit(measure_heading(name, layout.reader), name) for name in measures}
        self._names["measure"] = Names(headings | dict(layout.headings), "")
        self._order = {factor: self._factors.values(factor) for factor in self._placed if factor != "measure"}
        self._order["measure"] = list(measures)

    def tables(self) -> list[PrintedTable]:
        """Return a table for each measure and level, unless those go down or across."""
        records = self._factors.frame.to_dict("records")
        measure_sets = [self._measures] if "measure" in self._placed else [[name] for name in self._measures]
        tables = []
        for measures in measure_sets:
            cells = [record | {"measure": name} for name in measures for record in records]
            if "level" in self._placed:
                tables.append(self._table(cells, measures, None))
                continue
            by_level = any(depends_on_level(self._factors.result, name) for name in measures)
            levels = sorted({record["level"] for record in records})
            for level in levels if by_level else levels[:1]:
                at_level = [cell for cell in cells if cell["level"] == level]
                tables.append(self._table(at_level, measures, level if by_level else None))
        return tables

    def _table(self, records: Sequence[CellRow], measures: Sequence[str], level: float | None) -> PrintedTable:
        cells = {self._spot(record): record for record in records}
        scaling = self._scaling(cells)
        with_published = any(f"{name}_published" in records[0] for name in measures)
        columns = self._sorted({spot.column for spot in cells}, self._columns)
        stubs = [self._stub(factor) for factor in self._rows]

        groups = []
        for group in dict.fromkeys(spot.group for spot in cells):
            rows: list[tuple[Heading, list[Number]]] = []
            for row in self._sorted({spot.row for spot in cells if spot.group == group}, self._rows):
                names = [called[value] for (_, called), value in zip(stubs, row, strict=True)]
                numbers = []
                for column in columns:
                    numbers += self._numbers(cells, _Spot((), group, column, row), scaling, with_published)
                rows.append((scaling.noted("row", row, names), numbers))
            groups.append((", ".join(scaling.noted("group", group, self._group_names(group))), rows))

        heads = [scaling.noted("column", column, self._named(self._columns, column)) for column in columns]
        if with_published:
            heads = [(*head, side) for head in heads for side in ("ours", "published")]
        (subject,) = scaling.noted("table", (), [self._subject(measures, level)])
        shown = [number for _, rows in groups for _, numbers in rows for number in numbers]
        return PrintedTable(
            self._title(subject, records[0]),
            [tuple(head for head, _ in stubs), *heads],
            groups,
            footnotes(shown, records, measures, self._factors.names("process", typeset=self._typeset).of),
            replications(record["reps"] for record in records if record["measure"] not in UNMEASURED),
        )

    def _numbers(self, cells: dict[_Spot, CellRow], spot: _Spot, scaling: _Scaling, published: bool) -> list[Number]:
        """Return our number at a spot, and beside it the published one if the table has those."""
        ours = theirs = Number("")
        if cell := cells.get(spot):
            ours = self._style.number(cell, cell["measure"], scaling.power_at(spot))
            theirs = self._style.published(cell, cell["measure"], scaling.power_at(spot))
        return [ours, theirs] if published else [ours]

    def _spot(self, cell: CellRow) -> _Spot:
        def values(factors: list[str]) -> Values:
            return tuple(cell[factor] for factor in factors)

        return _Spot((), values(self._groups), values(self._columns), values(self._rows))

    def _scaling(self, cells: dict[_Spot, CellRow]) -> _Scaling:
        """Find the widest parts of the table whose numbers can each share a power of ten."""
        unscaled = _Scaling("table", {(): 0})
        if self._layout.reader == "program":
            return unscaled
        for part in _Spot._fields:
            members: dict[Values, list[CellRow]] = defaultdict(list)
            for spot, cell in cells.items():
                members[getattr(spot, part)].append(cell)
            powers = {key: power for key, rows in members.items() if (power := self._shared_power(rows)) is not None}
            if len(powers) == len(members):
                return _Scaling(part, powers)
        return unscaled

    def _shared_power(self, cells: list[CellRow]) -> int | None:
        power = common_power(magnitude(cell, cell["measure"]) * self._style.factor(cell["measure"]) for cell in cells)
        several_measures = len({cell["measure"] for cell in cells}) > 1
        return None if power and several_measures else power

    def _sorted(self, keys: set[Values], factors: list[str]) -> list[Values]:
        def places(key: Values) -> list[int]:
            return [self._order[factor].index(value) for factor, value in zip(factors, key, strict=True)]

        return sorted(keys, key=places)

    def _named(self, factors: list[str], values: Values) -> list[str]:
        return [self._names[factor].of[value] for factor, value in zip(factors, values, strict=True)]

    def _group_names(self, group: Values) -> list[str]:
        """Return what a group is called, without the options that its estimators lack."""
        names = [name for name, value in zip(self._named(self._groups, group), group, strict=True) if value != LACKING]
        if self._typeset and names and self._groups[0] in self._layout.groups:
            names[0] = _capitalised(names[0])
        return names or [""]

    def _stub(self, factor: str) -> tuple[str, dict[Hashable, str]]:
        """Return the head of a column of row names, and those names. If all begin "φ = ", that moves to the head."""
        names = {value: self._names[factor].of[value] for value in self._order[factor]}
        symbols = {name.partition(" = ")[0] for name in names.values()}
        equations = all(name.count(" = ") == 1 for name in names.values())
        if factor not in ROLES and equations and len(symbols) == 1:
            return symbols.pop(), {value: name.partition(" = ")[2] for value, name in names.items()}
        return _capitalised(factor.replace("_", " ")) if self._typeset else factor, names

    def _with_unit(self, text: str, measure: str) -> str:
        return f"{text} (%)" if self._style.in_percent(measure) else text

    def _subject(self, measures: Sequence[str], level: float | None) -> str:
        subject = self._layout.subject or _capitalised(listed([described(name).title for name in measures]))
        if len(measures) == 1:
            subject = self._with_unit(subject, measures[0])
        if self._layout.against:
            subject += f" against {self._layout.against}"
        return subject if level is None else f"{subject} at level {level:g}"

    def _title(self, subject: str, cell: CellRow) -> str:
        """Add to the subject what all the cells have in common."""
        facts = [self._names[axis].of[cell[axis]] for axis in self._constants]
        facts += [self._names[factor].shared for factor in self._placed]
        return ("; " if self._typeset else ", ").join(filter(None, [subject, *facts]))
