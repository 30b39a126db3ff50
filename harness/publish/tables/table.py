"""Tables of a result, for a paper."""

import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Literal

import xarray as xr

from sigmalab.conf.common.labels import SIZES
from sigmalab.conf.common.parameters import Range, checked, keywords
from sigmalab.harness.compute.measures import (
    BEST_VALUE,
    COMPARISONS,
    OPTIMAL_SIZE,
    REMARK,
    described,
)
from sigmalab.harness.publish.factors import MEASURED_SIZES, as_factors, factors_of
from sigmalab.harness.publish.names import full_names
from sigmalab.harness.publish.tables.arranging import Arranger, Reader, TableLayout, by_precision
from sigmalab.harness.publish.tables.footnotes import remarks
from sigmalab.harness.publish.tables.latex import PAGE_POINTS, as_latex
from sigmalab.harness.publish.tables.markup import TableText, as_csv, as_markdown, as_text
from sigmalab.harness.publish.tables.number_style import NumberStyle
from sigmalab.harness.publish.tables.printed import PrintedTable
from sigmalab.harness.publish.tables.standings import standings_csv, standings_table
from sigmalab.harness.publish.tidy import tidy
from sigmalab.harness.publish.variables import measure_named
from sigmalab.harness.store.view import ResultKind, View
from sigmalab.harness.summary.best import EXACT, WITHIN, asymptotic_sizes, best_if_asked, criterion
from sigmalab.harness.summary.comparison import compare
from sigmalab.harness.summary.loading import Results, subset
from sigmalab.harness.summary.procedures import PAPERS_MEASURES, is_sequential
from sigmalab.harness.summary.ranking import with_columns

if TYPE_CHECKING:
    from sigmalab.estimators import Estimator

MAIN = ("coverage", "bias", "mse", "half_length")
Format = Literal["text", "markdown", "latex", "csv"]
_READERS: dict[Format, Reader] = {"text": "terminal", "markdown": "paper", "latex": "paper", "csv": "program"}
#: In points, from a narrow column to a poster.
_WIDTHS = (100, 5000)


def _column_named(name: str, result: xr.Dataset) -> str:
    return name if name == OPTIMAL_SIZE and name in result else measure_named(name, result)


_ABOUT_ERROR = (
    f"Within error means within {WITHIN} standard errors of the difference. "
    "The least of several simulated values tends to be too low."
)


def _best_tables(
    result: xr.Dataset, measures: Sequence[str], layout: TableLayout, style: NumberStyle
) -> list[PrintedTable]:
    """Return the tables of a Dataset from `best`. By default the estimators and n go down, and the measures across."""
    over, by = View(result).best
    beside = [OPTIMAL_SIZE] if over == "batch_size" and result[OPTIMAL_SIZE].notnull().any() else []
    shown = list(dict.fromkeys([BEST_VALUE, *beside, *(measures or [by]), REMARK]))
    if described(by).by_level and by not in shown:  # so that each level, with its own choice, gets a table
        shown.insert(-1, by)
    rows = layout.rows or [axis for axis in ("estimator", "n") if axis not in layout.columns]
    columns = layout.columns if "measure" in (*rows, *layout.columns) else [*layout.columns, "measure"]
    words = over.replace("_", " ")
    layout = replace(
        layout,
        rows=rows,
        columns=columns,
        subject=f"Best {words}, by {criterion(by)}",
        headings={BEST_VALUE: words.capitalize() if layout.reader == "paper" else over},
    )
    tables = Arranger(result.rename({over: BEST_VALUE}), shown, layout, style).tables()
    notes = ["m* is the batch size of least asymptotic MSE."] if beside else []
    if not result["basis"].isin([EXACT, ""]).all():
        notes.append(_ABOUT_ERROR)
    return [replace(each, notes=[*each.notes, *notes]) for each in tables]


def _arranged(result: xr.Dataset, measures: list[str], layout: TableLayout, style: NumberStyle) -> list[PrintedTable]:
    kind = View(result).kind
    if kind is ResultKind.BEST:
        return _best_tables(result, measures, layout, style)
    by_size = {*SIZES, *MEASURED_SIZES}.intersection([*layout.rows, *layout.columns])
    if measures == [OPTIMAL_SIZE] and not by_size:  # it is the same at every size
        result = asymptotic_sizes(result)
    if not measures and kind is ResultKind.STUDY and is_sequential(result):
        measures = list(PAPERS_MEASURES)
        if not (layout.rows or layout.columns):
            layout = by_precision(result, layout.reader)
    usual = COMPARISONS if kind is ResultKind.COMPARISON else MAIN
    return Arranger(result, measures or list(usual), layout, style).tables()


def _labelled(tables: list[PrintedTable], caption: str | None, label: str | None) -> list[PrintedTable]:
    """Give each table the user's caption and label. The labels after the first end in -2, -3 and so on."""
    if label and not re.fullmatch(r"[^\s\\{}%#~,]+", label):
        raise ValueError(f"label={label} is not a name that LaTeX can refer to, such as tab:coverage.")
    labelled = []
    for number, each in enumerate(tables, 1):
        own_label = f"{label}-{number}" if label and number > 1 else label
        labelled.append(replace(each, caption=caption or "", label=own_label or ""))
    return labelled


def _baseline_name(result: xr.Dataset, baseline: "str | Estimator | None", reader: Reader) -> str:
    if not baseline:
        return ""
    label = str(getattr(baseline, "label", baseline))
    return full_names([View(result).method("estimator", label)]).popitem()[1] if reader == "paper" else label


@keywords(measure="measures")
def table(
    result: Results,
    measures: str | Sequence[str] | None = None,
    *,
    measure: str | Sequence[str] | None = None,
    format: Format = "text",
    relative_to: "str | Estimator | None" = None,
    where: Mapping[str, object] | None = None,
    exact: bool = True,
    mcse: bool = True,
    rows: str | Sequence[str] | None = None,
    columns: str | Sequence[str] | None = None,
    digits: int | None = None,
    percent: bool = False,
    caption: str | None = None,
    label: str | None = None,
    best: str | None = None,
    by: str | None = None,
    width: float = PAGE_POINTS,
) -> str:
    """Make tables of a result, with each number rounded to suit its Monte Carlo standard error (MCSE).

    Parameters
    ----------
    result
        A Dataset from `run`, `load`, `rank` or `best`, or a result's folder. A list of results is joined into one.
    measures, measure
        The names of the measures to show, under either keyword. By default they are coverage, bias, mse and
        half_length; a study of sequential procedures gets the measures that papers on those report.
        Any other numeric variable of the Dataset may be named too, such as one that you have added.
    format
        The markup of the text: "text", "markdown", "latex" or "csv".
    relative_to
        An estimator, or its name or label. The table then shows each estimator's paired ratios and differences to it.
    where
        The cells to show, as in {"process": "ar1", "n": [1000]}. By default all are shown.
    exact
        Whether to show the exact values, where there are any.
    mcse
        Whether to show the Monte Carlo standard errors.
    rows, columns
        What goes down the side and across the top: any of process, estimator, n, level, measure, m (the batch
        size), m/n and the methods' options. For standings, `columns` names the columns to show.
    digits
        The number of decimal places. By default the MCSE gets two significant digits, and the value matches it.
    percent
        Whether to give shares and relative measures as percentages.
    caption, label
        Your own caption, and the name that LaTeX refers to the table by.
    best, by
        An option and a measure. Only the value of the option that is best by that measure is shown. The measure is
        mse unless you give another.
    width
        For LaTeX: the width of your page's text, in points. The table is fitted to it.

    Returns
    -------
    str
        The tables as text. A notebook displays this string as formatted tables.

    Examples
    --------
    >>> from sigmalab.harness import run
    >>> result = run(process="ar1", estimator=["bm", "obm"], n=200, reps=50, progress=False)
    >>> table(result, "coverage").splitlines()[0]
    'Coverage at level 0.95'
    """
    format = checked("format", format, Format)
    digits = checked("digits", digits, Annotated[int, Range(0, 15)] | None)
    reader = _READERS[format]
    latex = functools.partial(as_latex, width=checked("width", width, Annotated[float, Range(*_WIDTHS)]))
    markup = {"text": as_text, "markdown": as_markdown}.get(format, latex)
    if isinstance(result, xr.Dataset) and View(result).kind is ResultKind.STANDINGS:
        if measures or relative_to or where or rows or best or by:
            raise ValueError(
                "standings have one layout: choose their columns, or their cells with rank(..., where=...)."
            )
        result = with_columns(result, columns) if columns else result
        style = NumberStyle(digits, percent, mcse=mcse)
        standings = standings_table(result, style, typeset=reader == "paper", narrow=format == "latex")
        tables = _labelled([standings], caption, label)
        text = standings_csv(result) if format == "csv" else markup(*tables)
        return TableText.of(text, tables, to_copy=format != "text")

    source = best_if_asked(subset(compare(result, relative_to) if relative_to else result, where), best, by)
    chosen = list(dict.fromkeys(_column_named(name, source) for name in as_factors(measures)))
    layout = TableLayout(
        factors_of(source, rows), factors_of(source, columns), reader, _baseline_name(source, relative_to, reader)
    )
    style = NumberStyle(digits, percent, exact, mcse, zeros=3)
    if reader == "program":
        style = replace(style, zeros=5, exact_digits=7)
    tables = _labelled(_arranged(source, chosen, layout, style), caption, label)
    text = as_csv(tables) if format == "csv" else "\n".join(map(markup, tables))
    reasons_for_gaps = remarks(tidy(source).assign(note="")) if format == "text" and not relative_to else []
    text += "".join(f"{line}\n" for line in reasons_for_gaps)
    return TableText.of(text, tables, reasons_for_gaps, to_copy=format != "text")
