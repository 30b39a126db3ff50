"""A prediction stated in YAML, which is how users add claims of their own."""

import functools
from dataclasses import dataclass
from typing import Any, Literal

from matplotlib.figure import Figure

from sigmalab.conf.parameters import NonNegative, checked, unknown
from sigmalab.harness.claims.evidence import Evidence, got
from sigmalab.harness.claims.published import Published, judge_published, read_published
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.publish.figures.plot import KINDS, plot
from sigmalab.harness.publish.tables.table import table
from sigmalab.harness.store.results import CELL
from sigmalab.harness.summary.selection import subset

_RELATIONS = ("equals", "above", "below")
_KEYS = ("measure", *_RELATIONS, "within", "where")
_VALUE: Any = float | Literal["exact", "nominal", "true_sigma2"]
_FIGURE_KEYS = ("kind", "x", "y", "panels", "lines", "where", "measure", "baseline", "adjusted", "log", "ylim", "width")
_TABLE_KEYS = (
    "measures",
    "rows",
    "columns",
    "where",
    "relative_to",
    "digits",
    "percent",
    "exact",
    "mcse",
    "caption",
    "label",
)


@dataclass(frozen=True)
class Stated:
    checks: list[dict[str, Any]]
    published: list[Published]
    figure: dict[str, Any]
    table: dict[str, Any] | None

    def __call__(self, e: Evidence) -> Figure:
        _judge(e, self.checks)
        result = e.result.copy()
        for published in self.published:
            name, values = f"{published.measure}_published", judge_published(e, published)
            result[name] = values.fillna(result[name]) if name in result else values
        if self.table is not None:
            e.table = functools.partial(table, result, **self.table)
        return plot(result, **self.figure)


def _options(key: str, given: Any, known: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise ValueError(f"claim.{key} must map options to values, as in {{{known[1]}: n}}.")
    for option in given.keys() - set(known):
        raise unknown(f"key of a claim's {key}:", option, known)
    if not isinstance(given.get("where", {}), dict):
        raise ValueError(f"the `where` of claim.{key} must map keys to values.")
    return given


def read_stated(claim: dict[str, Any]) -> Stated:
    """By default the figure and the table are those of the published values, laid out as they were typed."""
    blocks = claim.get("published", [])
    published = [read_published(block) for block in (blocks if isinstance(blocks, list) else [blocks])]
    checks = claim.get("checks", [])
    if (
        not isinstance(checks, list)
        or not (checks or published)
        or not all(isinstance(check, dict) for check in checks)
    ):
        raise ValueError("claim.checks must be a list such as [{measure: coverage, equals: nominal}].")
    for check in checks:
        _validate(check)
    figure = claim.get("figure", {})
    figure = _options("figure", {"kind": figure} if isinstance(figure, str) else figure, _FIGURE_KEYS)
    figure = {"kind": published[0].measure if published else "coverage"} | figure
    if str(figure["kind"]) not in KINDS:
        raise unknown("kind of figure", figure["kind"], KINDS)
    layout = _options("table", claim["table"], _TABLE_KEYS) if "table" in claim else None
    if published:
        first, measures = published[0], [each.measure for each in published]
        typed = {"rows": first.by[:-1] or first.by, "columns": first.by[-1:] if first.by[:-1] else ["measure"]}
        layout = (
            {"measures": measures, "percent": first.percent}
            | ({} if typed.keys() & (layout or {}) else typed)
            | (layout or {})
        )
    return Stated(checks, published, figure, layout)


def _validate(check: dict[str, Any]) -> None:
    for key in check.keys() - set(_KEYS):
        raise unknown("key of a check:", key, _KEYS)
    if str(check.get("measure")) not in MEASURES:
        raise unknown("measure", check.get("measure"), MEASURES)
    relations = [key for key in _RELATIONS if key in check]
    if len(relations) != 1 or not isinstance(check.get("where", {}), dict):
        raise ValueError(f"a check needs one of {', '.join(_RELATIONS)}, and its `where` must map keys to values.")
    checked(relations[0], check[relations[0]], _VALUE)
    checked("within", check.get("within", 0), NonNegative)


def _judge(e: Evidence, checks: list[dict[str, Any]]) -> None:
    for check in checks:
        measure, relation = check["measure"], next(key for key in _RELATIONS if key in check)
        chosen, rows = subset(e.result, check.get("where")), e.rows
        for dim in (*CELL, "level"):
            rows = rows[rows[dim].isin(chosen[dim].values)]
        rows = rows.assign(nominal=MEASURES[measure].nominal(rows["level"]))
        column = {"exact": f"{measure}_exact", "nominal": "nominal", "true_sigma2": "true_sigma2"}.get(check[relation])
        rows = rows.assign(predicted=rows[column] if column else check[relation]).dropna(subset="predicted")
        what = f"{measure} {relation} {check[relation]}"
        for row in e.some(
            rows if MEASURES[measure].by_level else rows.drop_duplicates(list(CELL)), f"{what}: no cell has a value"
        ):
            if relation == "equals":
                e.matches(what, row, measure, row["predicted"], check.get("within", 0))
            else:
                getattr(e, relation)(what, row, got(row, measure), row["predicted"])
