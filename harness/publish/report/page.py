"""report.html: one self-contained page about a run."""

import base64
import math
import shlex
from collections import defaultdict
from collections.abc import Iterable
from html import escape
from pathlib import Path

import pandas as pd
import xarray as xr

from sigmalab.conf.common.display import TABLE_STYLE
from sigmalab.conf.common.labels import Label
from sigmalab.conf.common.number_formats import digits, with_error
from sigmalab.harness.publish.figures.saving import Picture
from sigmalab.harness.publish.names import method_name
from sigmalab.harness.publish.report.findings import findings
from sigmalab.harness.publish.report.overview import telling_measures
from sigmalab.harness.publish.tables.arranging import Arranger, TableLayout, by_precision
from sigmalab.harness.publish.tables.footnotes import listed, remarks
from sigmalab.harness.publish.tables.markup import as_html
from sigmalab.harness.publish.tables.number_style import NumberStyle
from sigmalab.harness.publish.tables.printed import Number, PrintedTable
from sigmalab.harness.publish.tidy import CellRow, tidy
from sigmalab.harness.publish.typeset import for_text
from sigmalab.harness.store.view import CELL, View
from sigmalab.harness.summary.procedures import is_sequential

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 62rem; margin: 1.2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.5rem; margin: 0; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ddd; }
table { font-size: 13px; border-top: 1px solid; border-bottom: 1px solid; }
ul { padding-left: 1.2rem; margin: .6rem 0; }
dl { display: grid; grid-template-columns: max-content minmax(0, 1fr); gap: .4rem 1.2rem; }
dt { font-weight: 600; }
dd { margin: 0; }
.sigmalab dd table { margin: 0; }
code { background: #f3f3f3; padding: .1em .35em; font-size: .85rem; box-decoration-break: clone; }
dd code { display: inline-block; margin-bottom: .2em; }
figcaption code { display: inline-block; }
figure { margin: 1rem 0 2rem; }
img { max-width: 100%; }
pre { background: #f3f3f3; padding: .7rem; overflow-x: auto; }
@media (max-width: 40rem) { body { font-size: 14px; } dl { display: block; } dd { margin-bottom: .6rem; } }
"""
#: A figure is shown larger than in print, with so many of the page's pixels to an inch.
_PIXELS_PER_INCH = 135
#: A caption gives the figure's names for up to this many estimators.
_MOST_RENAMED = 6
#: Each figure by its kind, with the name of its PDF file.
Pictures = dict[str, tuple[Picture, str]]


#: With more processes than this, the table of their truths is folded away.
_MOST_TRUTHS_SHOWN = 6


def swept_together(labels: Iterable[Label]) -> list[str]:
    """Return the labels, with those of each whole sweep as one, as in bm(batch_size=10 | 30, lugsail=over)."""
    sweeps: dict[tuple[str, ...], list[Label]] = defaultdict(list)
    for label in labels:
        sweeps[label.name, *label.options].append(label)
    entries: list[str] = []
    for (name, *options), members in sweeps.items():
        values = {option: dict.fromkeys(label.options[option] for label in members) for option in options}
        if len(members) > 1 and math.prod(map(len, values.values())) == len(members):
            members = [Label(name, {option: " | ".join(texts) for option, texts in values.items()})]
        entries += map(str, members)
    return entries


def _truth(row: CellRow, name: str) -> Number:
    if row.get(f"{name}_mcse", 0) > 0:
        return Number(f"estimated as {with_error(row[name], row[f'{name}_mcse'])}")
    return Number(digits(row[name], significant=6)[0] or "unknown")


def _truths(frame: pd.DataFrame) -> str:
    processes = frame.drop_duplicates("process").to_dict("records")
    rows = [(row["process"], [_truth(row, "true_mean"), _truth(row, "true_sigma2")]) for row in processes]
    table = as_html(PrintedTable("", ["process", "mean", "σ²"], [("", rows)]))
    if len(rows) <= _MOST_TRUTHS_SHOWN:
        return table
    return f"<details><summary>The mean and σ² of each process</summary>{table}</details>"


def _chips(texts: Iterable[str]) -> str:
    return " ".join(f"<code>{escape(text)}</code>" for text in texts)


def design(result: xr.Dataset, frame: pd.DataFrame) -> str:
    view, config = View(result), View(result).config
    rows = {
        "Processes": _chips(swept_together(each.shown for each in view.methods("process").values())),
        "Estimators": _chips(swept_together(each.shown for each in view.methods("estimator").values())),
        "Run lengths": _chips(f"{n:,}" for n in config["n"]),
        "Levels": _chips(map(str, config["level"])),
        "Replications": f"{view.reps:,}, from seed {config['seed']}",
        "True values": _truths(frame),
    }
    return f"<dl>{''.join(f'<dt>{name}</dt><dd>{value}</dd>' for name, value in rows.items())}</dl>"


def _list(items: list[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>"


def _names_in_figures(result: xr.Dataset) -> str:
    """Say which estimator is which, since figures have the names of papers and the findings have those typed."""
    names = {for_text(method_name(each)): each.shown.name for each in View(result).methods("estimator").values()}
    renamed = [f"{shown} is {typed}" for shown, typed in names.items() if shown.lower() != typed.lower()]
    return f"{listed(renamed)}." if 0 < len(renamed) <= _MOST_RENAMED else ""


def _figure(kind: str, pictures: Pictures, folder: Path, more: str = "") -> str:
    picture, file = pictures[kind]
    source = f"data:image/png;base64,{base64.b64encode(picture.content).decode()}"
    command = shlex.join(["sigmalab", "plot", str(folder), kind])
    return (
        f'<figure><img alt="{escape(picture.caption)}" width={picture.inches * _PIXELS_PER_INCH:.0f} src="{source}">'
        f"<figcaption class=note>{escape(picture.caption)} {escape(more)} The file is figures/{escape(file)}. "
        f"To draw it again: <code>{escape(command)}</code></figcaption></figure>"
    )


def _counted(count: int, one: str, several: str) -> str:
    return f"{count:,} {one if count == 1 else several}"


def _extent(result: xr.Dataset) -> str:
    estimators = _counted(result.sizes["estimator"], "estimator", "estimators")
    processes = _counted(result.sizes["process"], "process", "processes")
    lengths = _counted(result.sizes["n"], "run length", "run lengths")
    reps = View(result).reps
    basis = f"with {_counted(reps, 'replication', 'replications')}" if reps else "by exact values alone"
    return f"A coverage study of {estimators} on {processes} at {lengths}, {basis}."


def _failures_and_notes(result: xr.Dataset, frame: pd.DataFrame) -> list[str]:
    failures = [
        f"{row.process} / {row.estimator} / n={row.n}: {row.failures:,} with no interval"
        for row in frame.drop_duplicates(list(CELL)).query("failures > 0").itertuples()
    ]
    parts = [
        "<h2>Failures and notes</h2>",
        _list(failures) if failures else "<p>No replication failed.</p>",
        _list(remarks(frame)),
    ]
    if failure := View(result).failure:
        parts.append(f"<p>The first error, in replication {failure.rep}:</p><pre>{escape(failure.traceback)}</pre>")
    return parts


def _versions(result: xr.Dataset) -> str:
    lines = [", ".join(f"{package} {version}" for package, version in run.items()) for run in View(result).versions]
    return "<br>".join(map(escape, lines))


def report(result: xr.Dataset, config_file: Path, pictures: Pictures) -> str:
    """Return the page. It opens with the findings and the coverage figure, or the first figure if it has no such."""
    frame, name = tidy(result), escape(View(result).name)
    layout = by_precision(result, "paper") if is_sequential(result) else TableLayout()
    tables = Arranger(result, telling_measures(result), layout, NumberStyle(zeros=3)).tables()
    kinds = sorted(pictures, key=lambda kind: kind != "coverage")
    parts = [
        "<!doctype html><html lang=en><meta charset=utf-8>",
        '<meta name=viewport content="width=device-width, initial-scale=1">',
        f"<title>{name}: a coverage study</title><style>{TABLE_STYLE}{_STYLE}</style>",
        f"<body class=sigmalab><h1>{name}</h1><p class=note>{_extent(result)}</p>",
        _list(findings(result)),
        *(_figure(kind, pictures, config_file.parent, _names_in_figures(result)) for kind in kinds[:1]),
        "<h2>Design</h2>",
        design(result, frame),
        "<h2>More figures</h2>" if kinds[1:] else "",
        *(_figure(kind, pictures, config_file.parent) for kind in kinds[1:]),
        "<h2>Tables</h2>",
        *map(as_html, tables),
        *_failures_and_notes(result, frame),
        "<h2>To reproduce</h2>",
        f"<pre>sigmalab run {escape(shlex.quote(str(config_file)))}</pre>",
        "<details><summary>The configuration</summary>",
        f"<pre>{escape(config_file.read_text('utf-8'))}</pre></details>",
        "<h2>Versions</h2>",
        f"<p>{_versions(result)}</p></html>",
    ]
    return "\n".join(parts) + "\n"
