"""The design of a study, as a compact grid for its report."""

import math
from collections import defaultdict
from collections.abc import Iterable
from html import escape

import pandas as pd
import xarray as xr

from sigmalab.conf.labels import Label
from sigmalab.conf.number_formats import digits, with_error
from sigmalab.harness.publish.tables.markup import as_html
from sigmalab.harness.publish.tables.printed import Number, PrintedTable
from sigmalab.harness.publish.tidy import CellRow
from sigmalab.harness.store.view import View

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
