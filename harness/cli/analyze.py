"""sigmalab analyze"""

import argparse
import json
import math
import re
import sys
from pathlib import Path
from typing import Any, Literal

import numpy as np

from sigmalab.conf.component import is_plugin
from sigmalab.conf.parameters import Count, Fraction, NonNegative, Positive, checked, checked_level
from sigmalab.estimators import Estimator
from sigmalab.harness.analysis.answers import Answer, answer, looks_independent, spread_and_correlation
from sigmalab.harness.analysis.layout import Hints
from sigmalab.harness.analysis.reader import read_table
from sigmalab.harness.analysis.series import Output, Selection, outputs
from sigmalab.harness.cli import words
from sigmalab.harness.files import make_folder, safe_name
from sigmalab.harness.publish.markup import Number, Table, as_text
from sigmalab.harness.publish.tidy import digits
from sigmalab.harness.study.overrides import parse_overrides
from sigmalab.harness.study.plugins import load_plugins

#: These need a target, a state or runs, so `--method all` has nothing to give them.
_NOT_IN_ALL = ("quantile", "regenerative", "replications", "stopping")


def _hints(arguments: argparse.Namespace) -> Hints:
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(arguments.delimiter, arguments.delimiter)
    if delimiter is not None and (len(delimiter.encode()) != 1 or delimiter.isalnum() or delimiter in '".\n'):
        raise ValueError(
            f"--delimiter {delimiter} is not allowed: it must be one character such as , or ; or tab or space."
        )
    header = checked("--header", words.value("--header", arguments.header), Count | Literal["none"] | None)
    decimal = checked("--decimal", arguments.decimal, Literal[".", ","] | None)
    return Hints(delimiter, decimal, 0 if header == "none" else header, arguments.sheet)


def _methods(output: Output, name: str | None, options: dict[str, Any]) -> list[Estimator]:
    several = len(output.runs) > 1
    if name == "all":
        first = ["replications", "auto"] if several else ["auto"]
        names = [*first, *sorted(Estimator.registry.keys() - {*_NOT_IN_ALL, *first})]
        return [Estimator.create(name, **options) for name in names]
    if name == "quantile" and "interval" not in options and not several and not looks_independent(output.runs[0]):
        options = options | {"interval": "batch"}
    return [Estimator.create(name or ("replications" if several else "auto"), **options)]


def _record(one: Answer, warmup: float) -> dict[str, Any]:
    e = one.estimate
    numbers = {"mean": e.point, "standard_error": e.standard_error, "sigma2": e.sigma2, "df": e.df}
    numbers |= {"low": one.interval[0], "high": one.interval[1], "level": one.level}
    finite = {key: value if math.isfinite(value) else None for key, value in numbers.items()}
    return {
        "column": one.output.name,
        "n": e.sample_size,
        **finite,
        "method": one.method,
        "warmup": warmup or e.warmup,
        "notes": one.notes,
    }


def _places(one: Answer) -> list[str]:
    """The point, the interval's ends and the standard error, to the place of that error's third digit."""
    e, (low, high) = one.estimate, one.interval
    scale = (e.standard_error if e.standard_error >= 0 else (high - low) / 4) / 10
    return [digits(value, scale, 12)[0] or "none" for value in (e.point, low, high, e.standard_error)]


def _text(answers: list[Answer], quantile: float | None) -> str:
    first, runs = answers[0], answers[0].output.runs
    e, level = first.estimate, f"{100 * first.level:g}% interval"
    head = (
        f"{first.output.name}: {sum(run.size for run in runs):,} {'intervals' if first.output.interval else 'values'}"
    )
    if len(runs) > 1:
        head += f" in {len(runs):,} runs"
    if e.warmup:
        head += f", less a warm-up of {e.warmup:,}{' from each' if len(runs) > 1 else ''}"
    if len(answers) > 1:
        rows = [
            (a.method, [*map(Number, _places(a)), Number(digits(a.estimate.sigma2)[0]), Number(f"{a.estimate.df:.4g}")])
            for a in answers
        ]
        columns = ["method", "mean", "low", "high", "standard error", "σ²", "df"]
        lines = [as_text(Table(f"{head}; {level}s", columns, [("", rows)])).rstrip()]
    else:
        point, low, high, error = _places(first)
        sd, lag = spread_and_correlation(np.concatenate([run[e.warmup :] for run in runs]))
        size = e.effective_sample_size
        facts = {
            f"{quantile:g}-quantile" if quantile else "mean": point,
            level: f"[{low}, {high}]" if low != "none" else low,
            "standard error": error if error != "none" else "",
            "effective sample size": f"{size:,.{int(size < 100)}f}" if math.isfinite(size) else "",
            "standard deviation": digits(sd, significant=8)[0],
            "lag-1 autocorrelation": digits(lag, significant=6)[0] if len(runs) == 1 else "",
            "method": f"{first.method}, {e.df:.4g} df" if math.isfinite(e.df) else first.method,
        }
        lines = [head, *(f"  {key:23}{value}" for key, value in facts.items() if value)]
    notes = [note if a is first else f"{a.method}: {note}" for a in answers for note in a.notes]
    return "\n".join([*lines, *(f"  ! {note}" for note in notes)])


def _plot(found: list[Output], folder: Path, level: float) -> None:
    from sigmalab.harness.publish.figures.canvas import save
    from sigmalab.harness.publish.figures.startup import plot_warmup

    names = [safe_name(output.name).casefold() for output in found]
    for place, output in enumerate(found, 1):
        if min(run.size for run in output.runs) > 1:
            name = safe_name(output.name)
            if names.count(name.casefold()) > 1:
                name += f"_{place}"
            paths = save(plot_warmup(output.runs, level=level, title=output.name), folder, name, ("pdf", "png"))
            print(*paths, sep="\n", file=sys.stderr)


def main(arguments: argparse.Namespace) -> int:
    files, options = words.split(arguments.words)
    if not files:
        raise ValueError("give a file of output, or - for standard input, as in `sigmalab analyze waits.csv`.")
    load_plugins([*arguments.plugins, *options.pop("plugins", ())])
    name = arguments.method
    if label := re.fullmatch(r"(\w+)\((.*)\)", name or ""):  # a label as results show it
        name, options = label[1], parse_overrides(filter(None, label[2].replace(" ", "").split(","))) | options
    options = {key.removeprefix(f"estimator.{name}."): value for key, value in options.items()}
    level = checked_level(words.value("--level", arguments.level))
    half_width = checked("--half-width", words.value("--half-width", arguments.half_width), Positive | None)
    if arguments.quantile:
        if name not in (None, "quantile"):
            raise ValueError(f"--quantile has its own method, and cannot go with --method {name}.")
        name, options["p"] = "quantile", checked("--quantile", words.value("--quantile", arguments.quantile), Fraction)
    warmup, skip = 0 if arguments.warmup in (None, "none") else words.value("--warmup", arguments.warmup), 0.0
    if arguments.time and not isinstance(warmup, str) and not 0 < checked("--warmup", warmup, NonNegative) < 1:
        warmup, skip = 0, float(warmup)
    options.setdefault("warmup", warmup)
    if name == "stopping":
        options.setdefault("level", level)
    probe = Estimator.create("auto" if name in (None, "all") else name, **options)  # refuse bad options before reading
    if arguments.plot:
        make_folder(Path(arguments.plot), "--plot")

    tables = [read_table(file, _hints(arguments)) for file in files]
    found = outputs(tables, Selection(arguments.column or [], arguments.by, arguments.time, skip, name == "quantile"))
    del tables
    answered, problems = [], []
    for output in found:
        answers: list[Answer] = []
        for method in _methods(output, name, options):
            try:
                answers.append(answer(output, method, level, half_width, alone=not answers))
            except Exception as error:
                if not isinstance(error, ValueError) and not is_plugin(method):
                    raise
                problem = error if isinstance(error, ValueError) else f"{method.name} raised {error!r}"
                problems.append(f"column {output.name}: {problem}")
        if answers:
            answered.append(answers)
    if not answered:
        raise ValueError(" ".join([problems[0], *(f"Note: {note}." for note in found[0].notes)]))
    for problem in problems:
        print(f"sigmalab: warning: no answer for {problem}", file=sys.stderr)
    if arguments.json:
        print(json.dumps([_record(one, skip) for answers in answered for one in answers], indent=2))
    else:
        print(
            "\n\n".join(
                _text(answers, getattr(probe, "p", None) if name == "quantile" else None) for answers in answered
            )
        )
    if arguments.plot:
        _plot(found, Path(arguments.plot), level)
    return 0
