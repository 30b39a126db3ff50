"""A prediction stated in YAML, which is how users add claims of their own."""

import functools
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd
from matplotlib.figure import Figure

from sigmalab.conf.common.parameters import NonNegative, checked, unknown
from sigmalab.harness.claims.evidence import Evidence, once_for
from sigmalab.harness.claims.published import Published, Section, judge_published, read_published, refuse_unknown
from sigmalab.harness.claims.verdicts import Relation
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.publish.exhibits import Exhibit
from sigmalab.harness.publish.figures.plot import plot
from sigmalab.harness.publish.tables.table import table
from sigmalab.harness.store.view import AXES
from sigmalab.harness.summary.loading import subset

_RELATIONS: dict[str, Relation] = {"equals": "=", "above": ">", "below": "<"}
_CHECK_KEYS = ("measure", *_RELATIONS, "within", "where")
_Target = float | Literal["exact", "nominal", "true_sigma2"]


@dataclass(frozen=True)
class StatedCheck:
    measure: str
    #: As the file has it: equals, above or below.
    relation: str
    target: _Target
    within: float
    where: Section

    def add_to(self, evidence: Evidence) -> None:
        chosen, rows = subset(evidence.result, self.where), evidence.rows
        for axis in AXES:
            rows = rows[rows[axis].isin(chosen[axis].values)]
        rows = rows.assign(predicted=self._predicted(rows)).dropna(subset="predicted")
        what = f"{self.measure} {self.relation} {self.target}"
        for row in evidence.required(once_for(self.measure, rows), f"{what}: no cell has a value"):
            if self.relation == "equals":
                evidence.matches(what, row, self.measure, row["predicted"], self.within)
            else:
                evidence.lies(what, row, self.measure, _RELATIONS[self.relation], row["predicted"])

    def _predicted(self, rows: pd.DataFrame) -> pd.Series | float:
        match self.target:
            case "exact":
                return rows[f"{self.measure}_exact"]
            case "nominal":
                return MEASURES[self.measure].nominal(rows["level"])
            case "true_sigma2":
                return rows["true_sigma2"]
        return self.target


@dataclass(frozen=True)
class Stated:
    checks: list[StatedCheck]
    published: list[Published]
    figure: Exhibit
    table: Exhibit | None

    def __call__(self, evidence: Evidence) -> Figure:
        for check in self.checks:
            check.add_to(evidence)
        result = evidence.result.copy()
        for published in self.published:
            name, values = f"{published.measure}_published", judge_published(evidence, published)
            result[name] = values.fillna(result[name]) if name in result else values
        if self.table is not None:
            evidence.table = functools.partial(table, result, **self.table.keywords)
        return plot(result, **self.figure.keywords)


def _read_check(section: Section) -> StatedCheck:
    refuse_unknown("key of a check:", section, _CHECK_KEYS)
    if str(section.get("measure")) not in MEASURES:
        raise unknown("measure", section.get("measure"), MEASURES)
    relations, where = [key for key in _RELATIONS if key in section], section.get("where", {})
    if len(relations) != 1 or not isinstance(where, dict):
        raise ValueError(f"a check needs one of {', '.join(_RELATIONS)}, and its `where` must map keys to values.")
    (relation,) = relations
    checked(relation, section[relation], _Target)
    within = checked("within", section.get("within", 0), NonNegative)
    return StatedCheck(section["measure"], relation, section[relation], within, where)


def _read_figure(claim: Section, published: list[Published]) -> Exhibit:
    """Return the figure, which by default is of the first published measure, or else of coverage."""
    figure = Exhibit.read("figure", "claim.figure", claim.get("figure"))
    if not published or "kind" in figure.keywords or "measure" in figure.keywords:
        return figure
    return replace(figure, keywords={"kind": published[0].measure, **figure.keywords})


def _read_table(claim: Section, published: list[Published]) -> Exhibit | None:
    """Return the table, which by default has the published values, laid out as they were typed."""
    stated = Exhibit.read("table", "claim.table", claim.get("table"))
    if not published:
        return stated if "table" in claim else None
    defaults: Section = {"percent": published[0].percent}
    if "measure" not in stated.keywords:
        defaults["measures"] = [each.measure for each in published]
    if "rows" not in stated.keywords and "columns" not in stated.keywords:
        *outer, innermost = published[0].by
        defaults |= {"rows": outer, "columns": [innermost]} if outer else {"rows": [innermost], "columns": ["measure"]}
    return replace(stated, keywords={**defaults, **stated.keywords})


def read_stated(claim: Section) -> Stated:
    blocks, checks = claim.get("published", []), claim.get("checks", [])
    published = [read_published(block) for block in (blocks if isinstance(blocks, list) else [blocks])]
    well_formed = isinstance(checks, list) and all(isinstance(check, dict) for check in checks)
    if not well_formed or not (checks or published):
        raise ValueError("claim.checks must be a list such as [{measure: coverage, equals: nominal}].")
    stated_checks = [_read_check(check) for check in checks]
    return Stated(stated_checks, published, _read_figure(claim, published), _read_table(claim, published))
