"""report.html: one self-contained page about a run."""

import base64
import json
import shlex
from html import escape
from pathlib import Path

import pandas as pd
import xarray as xr

from sigmalab.harness.publish.number_formats import digits, with_error
from sigmalab.harness.publish.report.overview import telling_measures
from sigmalab.harness.publish.tables.arranging import Arranger, TableLayout, by_precision
from sigmalab.harness.publish.tables.cells import NumberStyle
from sigmalab.harness.publish.tables.markup import as_html
from sigmalab.harness.publish.tables.remarks import remarks
from sigmalab.harness.publish.tidy import CellRow, tidy
from sigmalab.harness.store.results import CELL
from sigmalab.harness.summary.procedures import is_sequential

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 70rem; margin: 2rem auto;
       padding: 0 1rem; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ddd; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin-top: 1rem; border-bottom: 1px solid;
        font-size: 13px; }
caption { text-align: left; font-weight: 600; padding-bottom: .3rem; white-space: nowrap; }
thead { border-top: 1px solid; border-bottom: 1px solid; }
th, td { padding: .1rem .7rem; text-align: right; white-space: nowrap; }
th:first-child, td:first-child { text-align: left; }
th[colspan] { background: #f3f3f3; font-weight: 500; }
.marked { color: #a34700; }
.note { color: #555; font-size: .85rem; }
dt { font-weight: 600; }
img { max-width: 100%; width: 50rem; }
figure { margin: 1.5rem 0; }
pre { background: #f3f3f3; padding: .7rem; overflow-x: auto; }
"""


def _list(items: list[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>"


def _truth(row: CellRow, name: str) -> str:
    if row.get(f"{name}_mcse", 0) > 0:
        return f"estimated as {with_error(row[name], row[f'{name}_mcse'])}"
    return digits(row[name], significant=6)[0] or "unknown"


def _design(result: xr.Dataset, frame: pd.DataFrame) -> str:
    config = json.loads(result.attrs["config"])
    processes = [
        f"{row['process']}: mean {_truth(row, 'true_mean')}, σ² {_truth(row, 'true_sigma2')}"
        for row in frame.drop_duplicates("process").to_dict("records")
    ]
    design = {
        "Processes": _list(processes),
        "Estimators": _list(result["estimator"].values.tolist()),
        "Run lengths": "; ".join(f"{n:,}" for n in config["n"]),
        "Levels": "; ".join(map(str, config["level"])),
        "Replications": f"{result.attrs['reps']:,}, from seed {config['seed']}",
    }
    entries = "".join(f"<dt>{key}</dt><dd>{value}</dd>" for key, value in design.items())
    return f"<h2>Design</h2><dl>{entries}</dl>"


def _figures(pictures: dict[str, bytes]) -> list[str]:
    figures = [
        f'<figure><img alt="{Path(file).stem}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
        f"<figcaption class=note>figures/{file}</figcaption></figure>"
        for file, png in pictures.items()
    ]
    return ["<h2>Figures</h2>", *figures] if figures else []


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
    if first_error := json.loads(result.attrs.get("first_error", "[]")):
        replication, _cell, traceback = first_error
        parts.append(f"<p>The first error, in replication {replication}:</p><pre>{escape(traceback)}</pre>")
    return parts


def _versions(result: xr.Dataset) -> str:
    runs = [*json.loads(result.attrs.get("earlier_versions", "[]")), json.loads(result.attrs["versions"])]
    lines = [", ".join(f"{package} {version}" for package, version in run.items()) for run in runs]
    return "<br>".join(map(escape, lines))


def report(result: xr.Dataset, config_file: Path, pictures: dict[str, bytes]) -> str:
    """Return the page. `pictures` holds each figure as a PNG, under the name of the file to refer the reader to."""
    frame, name = tidy(result), escape(result.attrs["study"])
    layout = by_precision(result, "paper") if is_sequential(result) else TableLayout()
    tables = Arranger(result, telling_measures(result), layout, NumberStyle(zeros=3)).tables()
    parts = [
        "<!doctype html><html lang=en><meta charset=utf-8>",
        '<meta name=viewport content="width=device-width, initial-scale=1">',
        f"<title>{name}: a coverage study</title><style>{_STYLE}</style><h1>{name}</h1>",
        _design(result, frame),
        *_figures(pictures),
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
