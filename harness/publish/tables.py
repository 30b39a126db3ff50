"""Tables of a result: the paper's layout, and the summary that ends a run."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import pandas as pd
import xarray as xr

from sigmalab.conf.parameters import checked, unknown
from sigmalab.harness.compute.measures import COMPARISONS, MEASURES, described
from sigmalab.harness.publish.markup import Number, Table, as_csv, as_latex, as_markdown, as_text
from sigmalab.harness.publish.tidy import digits, off_nominal, remarks, tidy
from sigmalab.harness.store.results import Result
from sigmalab.harness.summary.comparison import compare
from sigmalab.harness.summary.selection import subset, whole

MAIN = ("coverage", "bias", "mse", "half_length")


def _number(row: Mapping[str, Any], measure: str, reps: int, exact: bool) -> Number:
    value, error, theory = (row[measure + suffix] for suffix in ("", "_mcse", "_exact"))
    if not reps:
        return Number(digits(theory, significant=7)[0])
    marked = measure == "coverage" and off_nominal(value, row["level"], reps)
    return Number(*digits(value, error), digits(theory, error, 6)[0] if exact else "", marked)


def _footnote(groups: Any, reps: int) -> str:
    numbers = [x for _, rows in groups for _, row in rows for x in row]
    if not reps:
        return "Exact values."
    parts = [f"± is the Monte Carlo standard error, from {reps:,} replications."]
    parts += ["Exact values are in brackets."] * any(x.exact for x in numbers)
    parts += ["* differs from nominal by more than chance."] * any(x.marked for x in numbers)
    return " ".join(parts)


def paper_tables(result: xr.Dataset, measures: Sequence[str], exact: bool = True, against: str = "") -> list[Table]:
    """A table for each measure and level: estimators down, and sizes across, or processes if there is one size."""
    frame, reps = tidy(result), int(result.attrs["reps"])
    across = "n" if result.sizes["n"] > 1 or result.sizes["process"] not in range(2, 7) else "process"
    columns = [f"n = {value:,}" if across == "n" else str(value) for value in result[across].values]
    tables = []
    for measure in measures:
        by_level = "level" in result[measure].dims
        for level in result["level"].values[: None if by_level else 1]:
            rows: dict[tuple[str, str], list[Number]] = {}
            for row in frame[frame["level"] == level].to_dict("records"):
                heading = row["process"] if across == "n" else ""
                rows.setdefault((heading, row["estimator"]), []).append(_number(row, measure, reps, exact))
            groups: dict[str, list[Any]] = {}
            for (heading, label), numbers in rows.items():
                groups.setdefault(heading, []).append((label, numbers))
            title = (
                described(measure).title[0].upper()
                + described(measure).title[1:]
                + (f" against {against}" if against else "")
            )
            title += f" at level {level:g}" * by_level + f", n = {frame['n'].iloc[0]:,}" * (across == "process")
            tables.append(Table(title, ["estimator", *columns], list(groups.items()), _footnote(groups.items(), reps)))
    return tables


def table(
    result: Result,
    measures: str | Sequence[str] | None = None,
    *,
    format: Literal["text", "markdown", "latex", "csv"] = "text",
    relative_to: Any = None,
    where: Mapping[str, Any] | None = None,
    exact: bool = True,
) -> str:
    """Tables of measures, with digits matched to the Monte Carlo error.

    Parameters
    ----------
    result
        A Dataset from `run` or `load`, or a result's folder.
    measures
        Their names; by default coverage, bias, mse and half_length.
    format
        The markup of the text that is returned.
    relative_to
        A baseline, for paired ratios and differences.
    where
        Picks cells, as in {"process": "ar1", "n": [1000]}.
    exact
        Show the exact values, where there are any.

    Examples
    --------
    >>> from sigmalab.harness import run
    >>> result = run(processes="ar1", estimators=["bm", "obm"], n=200, reps=50, progress=False)
    >>> table(result, "coverage").splitlines()[0]
    'Coverage at level 0.95'
    """
    format = checked("format", format, Literal["text", "markdown", "latex", "csv"])
    known = list(COMPARISONS if relative_to else MEASURES)
    chosen = [measures] if isinstance(measures, str) else list(measures or (COMPARISONS if relative_to else MAIN))
    if relative_to:
        chosen = [next((k for k in known if COMPARISONS[k].of == name), name) for name in chosen]
    for name in chosen:
        if name not in known:
            raise unknown("measure", name, known)
    source = subset(compare(result, relative_to) if relative_to else result, where)
    tables = paper_tables(source, chosen, exact, str(getattr(relative_to, "label", relative_to or "")))
    if format == "csv":
        return as_csv(tables)
    text = "\n".join(map({"text": as_text, "markdown": as_markdown, "latex": as_latex}[format], tables))
    reasons = remarks(tidy(source).assign(note="")) if format == "text" and not relative_to else []
    return text + "".join(f"{line}\n" for line in reasons)


def _varies(frame: pd.DataFrame, measure: str) -> bool:
    """Whether a measure that most studies have no use for says something here."""
    values = frame[measure].dropna()
    return bool((frame["estimator_name"] == "stopping").any() if measure == "sample_size" else values.any())


def summary(result: Result, most_rows: int = 400) -> str:
    """The main measures side by side, with whatever the cells have to say."""
    result = whole(result)
    frame, reps = tidy(result), int(result.attrs["reps"])
    shown = [
        *MAIN,
        *(name for name in ("sample_size", "budget_exhausted", "warmup_cut", "too_short") if _varies(frame, name)),
    ]
    if frame["bias" if reps else "bias_exact"].isna().all():
        shown = [name for name in shown if name not in ("bias", "mse")]
    titles = {name: MEASURES[name].short for name in shown}
    failed, levels = bool(frame["failures"].any()), result.sizes["level"] > 1
    groups = []
    for process, part in frame.head(most_rows).groupby("process", sort=False):
        rows = []
        for row in part.to_dict("records"):
            numbers = [Number(f"{row['n']:,}"), *[Number(f"{row['level']:g}")] * levels]
            for measure in titles:
                # The other measures go without their errors, at three digits or as few as those allow.
                error = max(row[f"{measure}_mcse"], abs(row[measure]) / 10)
                rough = Number(digits(row[measure], error)[0])
                numbers.append(rough if reps and measure != "coverage" else _number(row, measure, reps, exact=False))
            rows.append((row["estimator"], numbers + [Number(str(row["failures"]))] * failed))
        sigma2 = part["true_sigma2"].iloc[0]
        groups.append((f"{process}: true σ² {'unknown' if math.isnan(sigma2) else f'= {sigma2:.6g}'}", rows))
    title = result.attrs["study"] + (f", at level {frame['level'].iloc[0]:g}" if not levels else "")
    columns = ["estimator", "n", *["level"] * levels, *titles.values(), *["failures"] * failed]
    lines = [f"… and {len(frame) - most_rows:,} more rows, in summary.csv"] * (len(frame) > most_rows)
    text = as_text(Table(title, columns, groups, _footnote(groups, reps).replace(". *", ".\n*")))
    return text + "".join(f"{line}\n" for line in lines + remarks(frame, most=8))
