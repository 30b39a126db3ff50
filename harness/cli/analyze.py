"""The command `sigmalab analyze`, which gives intervals from a user's own output files."""

import argparse
import itertools
import json
import math
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from sigmalab.conf.common.component import is_plugin
from sigmalab.conf.common.labels import name_and_options
from sigmalab.conf.common.parameters import Count, Fraction, NonNegative, Positive, Range, checked, checked_level
from sigmalab.estimators import Estimator, Quantile
from sigmalab.estimators.diagnostics.assumptions import is_correlated
from sigmalab.estimators.diagnostics.moments import spread_and_correlation
from sigmalab.estimators.paths import Array
from sigmalab.estimators.procedures.sequential.procedure import Procedure
from sigmalab.estimators.result.notes import Flag, kind_of, prefixed
from sigmalab.harness.analysis import printing
from sigmalab.harness.analysis.advice import Target
from sigmalab.harness.analysis.answers import Answer, JointAnswer, answer, joint_answer
from sigmalab.harness.analysis.differences import differences
from sigmalab.harness.analysis.kinds import TableRemark
from sigmalab.harness.analysis.reading.column_names import split_names
from sigmalab.harness.analysis.reading.data_table import DataTable
from sigmalab.harness.analysis.reading.formats import coda_index, read_table
from sigmalab.harness.analysis.reading.hints import Hints
from sigmalab.harness.analysis.selection import Output, Selection, outputs, without_unlabelled_rows
from sigmalab.harness.cli import words
from sigmalab.harness.conditions import Condition
from sigmalab.harness.files import make_folder, safe_name
from sigmalab.harness.study.plugins import load_plugins

Percentage = Annotated[float, Range(0, 100, "[)")]
#: These need a target, a state, runs or σ², so `--method all` has nothing to give them.
_NOT_IN_ALL = ("known_variance", "quantile", "regenerative", "replications", "stopping")
#: `--method all` always tries a method that needs at most this many values, and so says why a tiny run has no answer.
_ALWAYS_TRIED = 40
#: The command describes this many files, and this many columns with no answer, and counts the rest.
_FILES_LISTED, _PROBLEMS_LISTED = 3, 10
_IF_INDEPENDENT = "if each row is an independent replication, --method iid gives the t interval"


def _encoding(given: str | None) -> str | None:
    if given is not None:
        try:
            "a".encode(given)
        except (LookupError, UnicodeError):
            raise ValueError(f"--encoding {given} is unknown: give one such as utf-8, cp1251, cp932 or gbk.") from None
    return given


def _hints(arguments: argparse.Namespace) -> Hints:
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(arguments.delimiter, arguments.delimiter)
    if delimiter is not None and (len(delimiter.encode()) != 1 or delimiter.isalnum() or delimiter in '".\n'):
        raise ValueError(
            f"--delimiter {delimiter} is not allowed: it must be one character such as , or ; or tab or space."
        )
    header = checked("--header", words.value("--header", arguments.header), Count | Literal["none"] | None)
    decimal = checked("--decimal", arguments.decimal, Literal[".", ","] | None)
    return Hints(
        delimiter=delimiter,
        decimal=decimal,
        header=header,
        sheet=arguments.sheet,
        block=arguments.block,
        axes=arguments.axes,
        encoding=_encoding(arguments.encoding),
        transpose=arguments.transpose,
        columns=tuple(arguments.column or ()),
    )


def _number_or_percent(flag: str, text: str | None) -> tuple[Any, bool]:
    """Return the value as it was typed, with a percentage as a share, and whether it was one."""
    if text and text.endswith("%"):
        return checked(flag, words.value(flag, text[:-1]), Percentage) / 100, True
    return words.value(flag, text), False


def _method_for_one_run(output: Output) -> str:
    return "iid" if output.replications else "auto"


def _needs_batches(x: Array) -> bool:
    """Return whether a quantile needs them. They are safe either way, so two standard errors at lag 1 are enough."""
    return spread_and_correlation(x)[1] > 2 / math.sqrt(x.size) or is_correlated([x])


def _methods(output: Output, name: str | None, options: dict[str, Any]) -> list[Estimator]:
    """Return the methods for an output: all that apply, the one that was named, or the one that suits it."""
    several = len(output.runs) > 1
    if name == "all":
        first = ["replications", "auto"] if several else ["auto"]
        names = [*first, *sorted(Estimator.registry.keys() - {*_NOT_IN_ALL, *first})]
        methods = [Estimator.create(name, **options) for name in names]
        shortest = min(run.size for run in output.runs)
        return [method for method in methods if method.least() <= max(shortest, _ALWAYS_TRIED)]
    if name == "quantile" and "interval" not in options and not several and _needs_batches(output.runs[0]):
        options = options | {"interval": "batch"}
    if not name:
        name = "replications" if several else _method_for_one_run(output)
    return [Estimator.create(name, **options)]


def _plot(uncut: list[Output], answers: list[Answer], level: float, arguments: argparse.Namespace) -> None:
    """Draw each output's whole runs with the cut that its answer made, and say what they show of the warm-up."""
    from sigmalab.harness.cli.warmup import findings
    from sigmalab.harness.publish.figures.saving import save
    from sigmalab.harness.publish.figures.warmup_plots import as_runs, plot_warmup

    cuts = {(each.output.place, each.output.group): each.cut for each in answers if arguments.warmup or each.cut}
    options = {"level": level, "window": words.value("--window", arguments.window), "scale": arguments.scale}
    titles = [" ".join(filter(None, [output.name, output.group])) for output in uncut]
    names = [safe_name(title).casefold() for title in titles]
    for place, (output, title) in enumerate(zip(uncut, titles, strict=True), 1):
        if min(run.size for run in output.runs) > 1:
            name = safe_name(title)
            if names.count(name.casefold()) > 1:
                name += f"_{place}"
            runs, cut = as_runs(output.runs), cuts.get((output.place, output.group))
            try:
                figure = plot_warmup(runs, title=title, cut=cut, interval=output.interval, **options)
            except ValueError as error:
                raise ValueError(f"cannot draw {title}: {error}") from None
            said = [f"\n{title}, before any cut:", *findings(runs.mean(axis=0), output.interval)]
            print(*said, sep="\n  ", file=sys.stderr if arguments.json else sys.stdout, flush=True)
            print(*save(figure, Path(arguments.plot), name, ("pdf", "png")), sep="\n", file=sys.stderr)


@dataclass(frozen=True)
class _Request:
    """What is to be estimated, and how."""

    #: The method's name, if one was given.
    name: str | None
    options: dict[str, Any]
    level: float
    target: Target | None
    #: With --time: the time to cut from each run.
    skip: float


def _method_and_options(method: str | None, options: dict[str, Any]) -> tuple[str | None, dict[str, Any]]:
    """Take a method by its name, or by a label as results show it. Options that are typed apart win over a label's."""
    if method:
        method, options = name_and_options(method, options)
    return method, {key.removeprefix(f"estimator.{method}."): value for key, value in options.items()}


def _warmup(arguments: argparse.Namespace) -> tuple[float | str, float]:
    """Return the estimator's `warmup` and the time to cut, of which one is 0. With --time, 1 or more is a time."""
    if arguments.warmup in (None, "none"):
        return 0, 0.0
    warmup, _ = _number_or_percent("--warmup", arguments.warmup)
    if arguments.time and not isinstance(warmup, str):
        is_share = 0 < checked("--warmup", warmup, NonNegative) < 1
        if not is_share:
            return 0, float(warmup)
    return warmup, 0.0


def _request(arguments: argparse.Namespace, options: dict[str, Any]) -> _Request:
    name, options = _method_and_options(arguments.method, options)
    level = checked_level(words.value("--level", arguments.level))
    size, relative = _number_or_percent("--half-width", arguments.half_width)
    target = None if size is None else Target(checked("--half-width", size, Positive), relative)
    if arguments.quantile:
        if name not in (None, "quantile"):
            raise ValueError(f"--quantile has its own method, and cannot go with --method {name}.")
        name = "quantile"
        options["p"] = checked("--quantile", words.value("--quantile", arguments.quantile), Fraction)
    if arguments.joint and name in ("all", "quantile"):
        raise ValueError("--joint gives one region, for the means: leave out --quantile and --method all.")
    if arguments.relative_to is not None and not arguments.group:
        raise ValueError("--relative-to compares groups: give --group the column that tells the systems apart.")
    if arguments.relative_to is not None and name in ("all", "quantile"):
        raise ValueError("--relative-to compares means, by one method: leave out --quantile and --method all.")
    warmup, skip = _warmup(arguments)
    options.setdefault("warmup", warmup)
    if name and name != "all" and issubclass(Estimator.lookup(name), Procedure):
        options.setdefault("level", level)
    Estimator.create("auto" if name is None or name == "all" else name, **options)  # refuse bad options before reading
    return _Request(name, options, level, target, skip)


def _may_be_replications(found: Answer) -> bool:
    """Return whether a run that is called too short may as well be a few independent values."""
    runs, is_short = found.output.runs, Flag.TOO_SHORT in map(kind_of, found.notes)
    return is_short and len(runs) == 1 and not found.output.interval and not is_correlated(runs)


def _answers(found: list[Output], request: _Request, file_notes: list[str]) -> list[list[Answer]]:
    """Return each method's answer, for each output that has any. Warn of the rest, or raise if there are none."""
    answered, problems = [], []
    for output in found:
        if not output.runs:
            problems.append(f"column {output.name}, {output.group}: it has no values.")
            continue
        answers: list[Answer] = []
        for method in _methods(output, request.name, request.options):
            try:
                answers.append(answer(output, method, request.level, request.target))
            except ValueError as error:
                problems.append(f"column {printing.called(output)}: {error}")
            except Exception as error:
                if not is_plugin(method):
                    raise
                problems.append(f"column {printing.called(output)}: {method.name} raised {error!r}")
        if answers and request.name is None and _may_be_replications(answers[0]):
            answers[0].notes.append(_IF_INDEPENDENT)
        if answers:
            answered.append(answers)
    if not answered:
        raise ValueError(" ".join([problems[0], *(f"Note: {note}." for note in (*file_notes, *found[0].notes))]))
    _warn_of(problems)
    return answered


def _warn_of(problems: list[str]) -> None:
    for problem in problems[:_PROBLEMS_LISTED]:
        print(f"sigmalab: warning: no answer for {problem}", file=sys.stderr)
    if len(problems) > _PROBLEMS_LISTED:
        print(f"sigmalab: warning: nor for {len(problems) - _PROBLEMS_LISTED:,} more.", file=sys.stderr)


def _differences(answered: list[list[Answer]], relative_to: str | None, request: _Request) -> list[Answer]:
    if relative_to is None:
        return []
    firsts = [answers[0] for answers in answered if not answers[0].output.aside]
    found, problems = differences(firsts, relative_to, request.target)
    _warn_of(problems)
    return found


def _joint_answers(found: list[Output], request: _Request) -> list[JointAnswer]:
    """Return an answer for each group."""
    answers = []
    for _, members in itertools.groupby((output for output in found if output.runs), lambda output: output.group):
        group = list(members)
        method = Estimator.create(request.name or _method_for_one_run(group[0]), **request.options)
        answers.append(joint_answer(group, method, request.level))
    return answers


def _selection(arguments: argparse.Namespace, request: _Request) -> Selection:
    return Selection(
        columns=arguments.column or [],
        by=arguments.by,
        time=arguments.time,
        skip=request.skip,
        instants=request.name == "quantile",
        where=[Condition.parse(typed, "COLUMN=VALUE") for typed in arguments.where],
        groups=[key for given in arguments.group for key in split_names(given)],
        joint=arguments.joint,
    )


def _read(files: list[str], hints: Hints, by: str | None) -> tuple[list[DataTable], list[str], list[str]]:
    """Return the tables of the files, lines that say how they were read, and the notes on them."""
    indices = {index.resolve() for file in files if file != "-" and (index := coda_index(file))}
    tables = [read_table(file, hints) for file in files if Path(file).resolve() not in indices]
    tables = [without_unlabelled_rows(table, by) for table in tables]
    readings = [f"Read {table}" for table in tables[:_FILES_LISTED]]
    if len(tables) > _FILES_LISTED:
        readings.append(f"Read {len(tables) - _FILES_LISTED:,} more files")
    notes = [prefixed(table.name, note) if len(tables) > 1 else note for table in tables for note in table.notes]
    return tables, readings, notes


def _outputs(tables: list[DataTable], selection: Selection, file_notes: list[str]) -> list[Output]:
    try:
        found = outputs(tables, selection)
    except ValueError as error:  # a name that is not found may have been garbled
        guesses = [f"Note: {note}." for note in file_notes if kind_of(note) is TableRemark.ENCODING]
        raise ValueError(" ".join([str(error), *guesses[:1]])) from None
    return [replace(output, aside=False) for output in found] if all(output.aside for output in found) else found


def _if_too_few(table: DataTable, request: _Request) -> list[str]:
    """Return what may be the trouble with a table that gives no answer, and has few rows."""
    notes = []
    if sum(column.values is not None for column in table.columns) > table.rows.size < Estimator.create("auto").least():
        notes.append("there are more columns than rows: if the observations run across, give --transpose")
    if request.name is None and 1 < table.rows.size < Estimator.create("auto").least():
        notes.append(_IF_INDEPENDENT)
    return notes


def _paragraphs(answered: list[list[Answer]], request: _Request) -> list[str]:
    quantile = request.options.get("p", Quantile.p) if request.name == "quantile" else None
    if len(answered) > printing.FEW and request.name != "all":
        return [printing.in_one_table([answers[0] for answers in answered], quantile)]
    return [printing.in_full(answers, quantile) for answers in answered]


def main(arguments: argparse.Namespace) -> int:
    files, options = words.split(arguments.words)
    if not files:
        raise ValueError("give a file of output, or - for standard input, as in `sigmalab analyze waits.csv`.")
    load_plugins([*arguments.plugins, *options.pop("plugins", ())])
    request, hints = _request(arguments, options), _hints(arguments)
    if arguments.plot:
        make_folder(Path(arguments.plot), "--plot")
    elif arguments.window or arguments.scale != "linear":
        raise ValueError("--window and --scale are for the plots: give --plot a folder.")

    selection = _selection(arguments, request)
    tables, readings, file_notes = _read(files, hints, selection.by)
    found = _outputs(tables, selection, file_notes)
    shown = [output for output in found if not output.aside]
    # A program may count on a record for every column.
    answered = _answers(found if arguments.json else shown, request, [*file_notes, *_if_too_few(tables[0], request)])
    joint = _joint_answers(shown, request) if arguments.joint else []
    compared = _differences(answered, arguments.relative_to, request)

    if arguments.json:
        print(*readings, sep="\n", file=sys.stderr)
        records = [printing.record(each, file_notes) for answers in answered for each in answers]
        records += [printing.record(each, file_notes) for each in compared]
        print(json.dumps([*records, *map(printing.joint_record, joint)], indent=2))
    else:
        if clocks := list(dict.fromkeys(output.name for output in found if output.aside)):
            names = printing.listed(clocks)
            file_notes.append(f"left out as clocks or counters, unless --column asks for them: {names}")
        head = "\n".join([*readings, *(f"! {note}" for note in file_notes)])
        paragraphs = _paragraphs(answered, request)
        if compared:
            paragraphs.append(printing.of_differences(compared))
        print(head, *paragraphs, *map(printing.joint_text, joint), sep="\n\n")
    if arguments.plot:
        uncut = _outputs(tables, replace(selection, skip=0), file_notes) if request.skip else found
        drawn = [output for output in uncut if output.runs and not output.aside]
        _plot(drawn, [answers[0] for answers in answered], request.level, arguments)
    return 0
