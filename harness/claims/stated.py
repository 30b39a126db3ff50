"""A prediction stated in YAML, which is how users add claims of their own."""

from typing import Any, Literal

from matplotlib.figure import Figure

from sigmalab.conf.parameters import NonNegative, checked, unknown
from sigmalab.harness.claims.evidence import Evidence, got
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.publish.figures.kinds import KINDS, plot
from sigmalab.harness.store.results import CELL
from sigmalab.harness.summary.selection import subset

_RELATIONS = ("equals", "above", "below")
_KEYS = ("measure", *_RELATIONS, "within", "where")
_VALUE: Any = float | Literal["exact", "nominal", "true_sigma2"]


def validate(checks: Any, figure: Any) -> None:
    if not isinstance(checks, list) or not checks or not all(isinstance(check, dict) for check in checks):
        raise ValueError("claim.checks must be a list such as [{measure: coverage, equals: nominal}].")
    for check in checks:
        for key in check.keys() - set(_KEYS):
            raise unknown("key of a check:", key, _KEYS)
        if str(check.get("measure")) not in MEASURES:
            raise unknown("measure", check.get("measure"), MEASURES)
        relations = [key for key in _RELATIONS if key in check]
        if len(relations) != 1 or not isinstance(check.get("where", {}), dict):
            raise ValueError(f"a check needs one of {', '.join(_RELATIONS)}, and its `where` must map keys to values.")
        checked(relations[0], check[relations[0]], _VALUE)
        checked("within", check.get("within", 0), NonNegative)
    if str(figure) not in KINDS:
        raise unknown("kind of figure", figure, KINDS)


def stated(e: Evidence, checks: list[dict[str, Any]], figure: str) -> Figure:
    for check in checks:
        measure, relation = check["measure"], next(key for key in _RELATIONS if key in check)
        chosen, rows = subset(e.result, check.get("where")), e.rows
        for dim in (*CELL, "level"):
            rows = rows[rows[dim].isin(chosen[dim].values)]
        column = {"exact": f"{measure}_exact", "nominal": "level", "true_sigma2": "true_sigma2"}.get(check[relation])
        rows = rows.assign(predicted=rows[column] if column else check[relation]).dropna(subset="predicted")
        what = f"{measure} {relation} {check[relation]}"
        for row in e.some(
            rows if MEASURES[measure].by_level else rows.drop_duplicates(list(CELL)), f"{what}: no cell has a value"
        ):
            if relation == "equals":
                e.matches(what, row, measure, row["predicted"], check.get("within", 0))
            else:
                getattr(e, relation)(what, row, got(row, measure), row["predicted"])
    return plot(e.result, figure)
