"""sigmalab analyze"""

import argparse
import itertools
import json
import re
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from sigmalab.conf.component import is_plugin
from sigmalab.conf.parameters import Count, Fraction, NonNegative, Positive, Range, checked, checked_level
from sigmalab.estimators import Estimate, Estimator, Quantile
from sigmalab.harness.analysis import printing
from sigmalab.harness.analysis.answers import (
    Answer,
    Target,
    answer,
    joint_estimate,
    looks_independent,
)
from sigmalab.harness.analysis.reading.data_table import split_names
from sigmalab.harness.analysis.reading.formats import coda_index, read_table
from sigmalab.harness.analysis.reading.text.dialects import Hints
from sigmalab.harness.analysis.selection import Output, Selection, outputs
from sigmalab.harness.cli import words
from sigmalab.harness.files import make_folder, safe_name
from sigmalab.harness.study.overrides import parse_overrides
from sigmalab.harness.study.plugins import load_plugins

Percentage = Annotated[float, Range(0, 100, "[)")]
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
    choices = arguments.sheet, arguments.block, arguments.axes, tuple(arguments.column or ())
    return Hints(delimiter, decimal, 0 if header == "none" else header, *choices)


def _number_or_percent(flag: str, text: str | None) -> tuple[Any, bool]:
    """The value, with a percentage as a share; and whether it was one."""
    if text and text.endswith("%"):
        return checked(flag, words.value(flag, text[:-1]), Percentage) / 100, True
    return words.value(flag, text), False


def _methods(output: Output, name: str | None, options: dict[str, Any]) -> list[Estimator]:
    several = len(output.runs) > 1
    if name == "all":
        first = ["replications", "auto"] if several else ["auto"]
        names = [*first, *sorted(Estimator.registry.keys() - {*_NOT_IN_ALL, *first})]
        methods = [Estimator.create(name, **options) for name in names]
        shortest = min(run.size for run in output.runs)
        return [method for method in methods if method.least() <= max(shortest, 40)]
    if name == "quantile" and "interval" not in options and not several and not looks_independent(output.runs[0]):
        options = options | {"interval": "batch"}
    return [
        Estimator.create(name or ("replications" if several else "iid" if output.replications else "auto"), **options)
    ]


def _plot(found: list[Output], folder: Path, level: float) -> None:
    from sigmalab.harness.publish.figures.drawing.canvas import save
    from sigmalab.harness.publish.figures.warmup import plot_warmup

    titles = [" ".join(filter(None, [output.name, output.group])) for output in found]
    names = [safe_name(title).casefold() for title in titles]
    for place, (output, title) in enumerate(zip(found, titles, strict=True), 1):
        if min(run.size for run in output.runs) > 1:
            name = safe_name(title)
            if names.count(name.casefold()) > 1:
                name += f"_{place}"
            paths = save(plot_warmup(output.runs, level=level, title=title), folder, name, ("pdf", "png"))
            print(*paths, sep="\n", file=sys.stderr)


@dataclass(frozen=True)
class _Request:
    #: Of the method, if one was named.
    name: str | None
    options: dict[str, Any]
    level: float
    target: Target | None
    #: With --time: the time to cut from each run.
    skip: float


def _request(arguments: argparse.Namespace, options: dict[str, Any]) -> _Request:
    name = arguments.method
    if label := re.fullmatch(r"(\w+)\((.*)\)", name or ""):  # a label as results show it
        name, options = (
            label[1],
            parse_overrides(re.split(r",(?=\w+=)", label[2].replace(" ", "")) if label[2] else []) | options,
        )
    options = {key.removeprefix(f"estimator.{name}."): value for key, value in options.items()}
    level = checked_level(words.value("--level", arguments.level))
    size, relative = _number_or_percent("--half-width", arguments.half_width)
    target = None if size is None else Target(checked("--half-width", size, Positive), relative)
    if arguments.quantile:
        if name not in (None, "quantile"):
            raise ValueError(f"--quantile has its own method, and cannot go with --method {name}.")
        name, options["p"] = "quantile", checked("--quantile", words.value("--quantile", arguments.quantile), Fraction)
    if arguments.joint and name in ("all", "quantile"):
        raise ValueError("--joint gives one region, for the means: leave out --quantile and --method all.")
    warmup, skip = 0 if arguments.warmup in (None, "none") else _number_or_percent("--warmup", arguments.warmup)[0], 0.0
    if arguments.time and not isinstance(warmup, str) and not 0 < checked("--warmup", warmup, NonNegative) < 1:
        warmup, skip = 0, float(warmup)
    options.setdefault("warmup", warmup)
    if name == "stopping":
        options.setdefault("level", level)
    Estimator.create("auto" if name in (None, "all") else name, **options)  # refuse bad options before reading
    return _Request(name, options, level, target, skip)


def _answers(found: list[Output], request: _Request, of_files: list[str]) -> list[list[Answer]]:
    """For each output that has any, by each method."""
    answered, problems = [], []
    for output in found:
        answers: list[Answer] = []
        for method in _methods(output, request.name, request.options) if output.runs else ():
            try:
                answers.append(answer(output, method, request.level, request.target, alone=not answers))
            except Exception as error:
                if not isinstance(error, ValueError) and not is_plugin(method):
                    raise
                problem = error if isinstance(error, ValueError) else f"{method.name} raised {error!r}"
                problems.append(f"column {output.name}{output.group and f', {output.group}'}: {problem}")
        problems += [f"column {output.name}, {output.group}: it has no values."] * (not output.runs)
        answered += [answers] if answers else []
    if not answered:
        raise ValueError(" ".join([problems[0], *(f"Note: {note}." for note in (*of_files, *found[0].notes))]))
    for problem in problems[:10]:
        print(f"sigmalab: warning: no answer for {problem}", file=sys.stderr)
    if problems[10:]:
        print(f"sigmalab: warning: nor for {len(problems) - 10:,} more.", file=sys.stderr)
    return answered


def _regions(found: list[Output], request: _Request) -> list[tuple[list[Output], Estimate, str, float]]:
    regions = []
    for _, members in itertools.groupby((output for output in found if output.runs), lambda output: output.group):
        group = list(members)
        method = Estimator.create(request.name or ("iid" if group[0].replications else "auto"), **request.options)
        regions.append((group, joint_estimate(group, method), replace(method, warmup=0).label, request.level))
    return regions


def main(arguments: argparse.Namespace) -> int:
    files, options = words.split(arguments.words)
    if not files:
        raise ValueError("give a file of output, or - for standard input, as in `sigmalab analyze waits.csv`.")
    load_plugins([*arguments.plugins, *options.pop("plugins", ())])
    request, hints = _request(arguments, options), _hints(arguments)
    if arguments.plot:
        make_folder(Path(arguments.plot), "--plot")

    indices = {index.resolve() for file in files if file != "-" and (index := coda_index(file))}
    tables = [read_table(file, hints) for file in files if Path(file).resolve() not in indices]
    readings = [f"Read {table}" for table in tables[:3]] + [f"Read {len(tables) - 3:,} more files"] * (len(tables) > 3)
    of_files = [f"{table.name}: {note}" if len(tables) > 1 else note for table in tables for note in table.notes]
    groups = [key for given in arguments.group for key in split_names(given)]
    selection = Selection(
        arguments.column or [],
        arguments.by,
        arguments.time,
        request.skip,
        request.name == "quantile",
        arguments.where,
        groups,
        arguments.joint,
    )
    found = outputs(tables, selection)
    del tables
    if all(output.aside for output in found):
        found = [replace(output, aside=False) for output in found]
    aside = list(dict.fromkeys(output.name for output in found if output.aside))
    # A program may count on a record for every column.
    shown = [output for output in found if not output.aside]
    answered = _answers(found if arguments.json else shown, request, of_files)
    regions = _regions(shown, request) if arguments.joint else []

    if arguments.json:
        print(*readings, sep="\n", file=sys.stderr)
        records = [printing.record(one, request.skip, of_files) for answers in answered for one in answers]
        print(json.dumps(records + [printing.joint_record(*region) for region in regions], indent=2))
    else:
        if aside:
            of_files.append(f"left out as clocks or counters, unless --column asks for them: {printing.listed(aside)}")
        quantile = request.options.get("p", Quantile.p) if request.name == "quantile" else None
        if len(answered) > printing.FEW and request.name != "all":
            parts = [printing.in_one_table([answers[0] for answers in answered], quantile)]
        else:
            parts = [printing.in_full(answers, quantile) for answers in answered]
        head = "\n".join([*readings, *(f"! {note}" for note in of_files)])
        print(head, *parts, *(printing.joint_text(*region) for region in regions), sep="\n\n")
    if arguments.plot:
        _plot([output for output in shown if output.runs], Path(arguments.plot), request.level)
    return 0
