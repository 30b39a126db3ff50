"""The commands and their flags."""

import argparse
import difflib
import re
from collections.abc import Sequence
from typing import Any, NoReturn

_RUN = """keys:
  process, estimator      names, as in process=ar1,mm1 (see `sigmalab list`)
  process.NAME.OPTION     as in process.ar1.phi=0.5,0.9; the same for estimator
  n, level                run lengths and confidence levels
  reps, seed              macroreplications, and their seed
  exact                   true adds values from theory
  target_mcse             add replications until coverage is this precise
  timing                  true adds each estimator's seconds
  plugins                 Python files with methods of your own
  out, overwrite, figures where results go, and what is written
  refresh                 true computes again the methods that have changed
  jobs, backend, scheduler

Any list is an axis of the grid: a,b or [a,b] or range(start,stop,step).

example:
  sigmalab run process=ar1 process.ar1.phi=0.5,0.9 estimator=bm,obm n=1e3,1e4"""


class _Parser(argparse.ArgumentParser):
    """A parser whose errors take one line, and suggest the nearest spelling."""

    def __init__(self, prog: str, **options: Any) -> None:
        self.flags: list[str] = []
        super().__init__(prog, formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def add_argument(self, *names: str, **options: Any) -> argparse.Action:
        action = super().add_argument(*names, **options)
        self.flags += action.option_strings
        return action

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"sigmalab: error: {message} (see `{self.prog} --help`)\n")

    def unknown(self, what: str, word: str, known: Sequence[str]) -> NoReturn:
        close = difflib.get_close_matches(word, known, n=1)
        hint = f" Did you mean {close[0]}?" if close else ""
        self.error(f"unknown {what} {word!r}.{hint} Choose from: {', '.join(known)}")


def _figure_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", help="the folder for the figures")
    parser.add_argument("--format", default="pdf,svg,png", help="any of pdf,svg,png (default: all)")
    parser.add_argument("--width", help="single, double, or inches")
    parser.add_argument("--style", metavar="FILE", help="a .mplstyle file, or the name of a matplotlib style")


def _best_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--best", metavar="OPTION", help="show the best value of a swept option, such as batch_size")
    parser.add_argument("--by", metavar="MEASURE", help="the measure that --best goes by (default: mse)")


def _table_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", help="text, markdown, latex or csv (default: by the name of --out, or text)")
    parser.add_argument("--no-mcse", action="store_true", help="leave the Monte Carlo errors out")
    parser.add_argument("--digits", help="decimal places (default: as the errors call for)")
    parser.add_argument("--percent", action="store_true", help="give shares and relative measures as percentages")
    parser.add_argument("--caption", help="your own caption, which may hold LaTeX")
    parser.add_argument("--label", help="the name that LaTeX refers to the table by")


def _where_flag(parser: argparse.ArgumentParser) -> None:
    explained = "pick cells, as in n=1000 or process=ar1"
    parser.add_argument("--where", action="append", default=[], metavar="KEY=VALUES", help=explained)


def _command(name: str, about: str, words: str, explained: str, epilog: str | None = None) -> _Parser:
    """Return the parser of a command. `words` stands for what it takes beside its flags, and is `explained`."""
    parser = _Parser(f"sigmalab {name}", description=about, epilog=epilog, allow_abbrev=False)
    parser.add_argument("words", nargs="*", metavar=words, help=explained)
    return parser


def _run() -> _Parser:
    parser = _command(
        "run", "run a coverage study", "[STUDY] KEY=VALUE", "a bundled name or a YAML file, and keys", _RUN
    )
    add = parser.add_argument
    add("--dry-run", action="store_true", help="print the grid and a time estimate, and store nothing")
    add("-m", "--multirun", action="store_true", help="accepted for Hydra's sake: a list is always a sweep")
    return parser


def _claims() -> _Parser:
    parser = _command(
        "claims",
        "check claims from the textbook and from papers",
        "NAME",
        "claims or files (default: all), and KEY=VALUE",
    )
    add = parser.add_argument
    add("--quick", action="store_true", help="fewer replications; some verdicts may be inconclusive")
    add("--out", metavar="DIR", help="the folder for the report (default: results/claims-HASH)")
    return parser


def _plot() -> _Parser:
    parser = _command(
        "plot", "draw figures from a stored result", "RESULT [KIND ...]", "the folders of results, and kinds of figure"
    )
    add = parser.add_argument
    parser.epilog = (
        "kinds: sigma2, coverage, bias, mse, half_length (the default five), any other measure, optimal_batch_size,\n"
        "       power, distribution, tradeoff, coverage_length, calibration, zip, heatmap, ratios, standings, map"
    )
    add("--x", help="n, level, estimator, batch_size_used, m/n or an option such as phi (default: what was swept)")
    add("--y", help="a heat map's other axis")
    add("--panels", help="process (default), estimator, n, level or any option")
    add("--lines", help="estimator (default), process, n, level or any option")
    add("--log", metavar="[AXES]", help="logarithmic axes: y (if none is named), x, xy or none")
    add("--ylim", metavar="LOW,HIGH", help="the limits of the measure's axis")
    add("--dodge", action="store_true", help="move markers and bars sideways, to keep the series apart")
    add("--adjusted", action="store_true", help="adjust the power for the test's size")
    _where_flag(parser)
    add("--measure", help="what a heat map or ratios show")
    add("--relative-to", metavar="ESTIMATOR", help="the baseline of ratios")
    _best_flags(parser)
    _figure_flags(parser)
    return parser


def _table() -> _Parser:
    parser = _command("table", "tabulate a stored result", "RESULT", "the folders of results, which are joined")
    add = parser.add_argument
    add("--measure", help="as in coverage,mse (default: coverage, bias, mse, half_length)")
    add("--relative-to", metavar="ESTIMATOR", help="give paired ratios and differences against this baseline")
    _where_flag(parser)
    add("--no-exact", action="store_true", help="leave the exact values out")
    add("--rows", help="what goes down: process, estimator (default), n, level, measure, m/n or options, as in phi,n")
    add("--columns", help="what goes across, likewise (default: n)")
    _best_flags(parser)
    _table_flags(parser)
    add("--out", metavar="FILE", help="write the table here")
    return parser


def _rank() -> _Parser:
    parser = _command(
        "rank", "order estimators by their score or any column", "RESULT", "the folders of results, or benchmark"
    )
    add = parser.add_argument
    _where_flag(parser)
    add("--by", default="interval_score", metavar="COLUMNS", help="the order, as in worst_coverage,relative_length")
    _table_flags(parser)
    add("--out", metavar="PATH", help="a file for the table, or a folder for a report with its figures")
    return parser


def _analyze() -> _Parser:
    parser = _command(
        "analyze", "an interval from your own output", "FILE", "files or -, and the method's OPTION=VALUE"
    )
    add = parser.add_argument
    add("--column", action="append", metavar="C", help="names, numbers from 1, or a pattern such as 'theta*'")
    add("--where", action="append", default=[], metavar="COLUMN=VALUE", help="keep only these rows")
    add("--group", action="append", default=[], metavar="COLUMN", help="give an answer for each of its values")
    add("--relative-to", metavar="GROUP", help="also give each group's difference from this one, paired by --by")
    add("--joint", action="store_true", help="also give the columns' region, and its effective sample size")
    add("--method", metavar="NAME", help="any estimator (default: auto), or all")
    add("--level", default="0.95", help="the confidence level (default: 0.95)")
    add("--warmup", help="a count, a share such as 10%%, mser5 or least_error, to cut from each run (default: none)")
    add("--by", metavar="COLUMN", help="the column that tells stacked replications apart")
    add("--time", metavar="COLUMN", help="weight each value by the time until the next row")
    add("--quantile", metavar="P", help="estimate this quantile, not the mean")
    add("--half-width", metavar="H", help="say how much more to run for this half-length, or for one such as 5%%")
    add("--plot", metavar="DIR", help="write start-up diagnostics here")
    add("--json", action="store_true", help="print a list with one object per column")
    add("--plugins", metavar="FILE", action="append", default=[], help="a Python file with estimators of your own")
    add("--delimiter", metavar="CHAR", help="a character, tab or space (default: detected)")
    add("--decimal", metavar="CHAR", help="the decimal mark, . or , (default: detected)")
    add("--header", metavar="LINE", help="the line with the column names, or none (default: detected)")
    add("--encoding", metavar="NAME", help="that of the text, such as cp1251 or gbk (default: detected)")
    add("--transpose", action="store_true", help="take each row as an output, with its observations across")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--block", metavar="N", help="which table, in a file that holds several")
    add("--axes", metavar="ORDER", help="those of an array, as in chain,draw,column")
    return parser


def _warmup() -> _Parser:
    parser = _command(
        "warmup", "start-up diagnostics for a process", "KEY=VALUE", "process, its options, n, reps, seed"
    )
    add = parser.add_argument
    parser.epilog = "example:\n  sigmalab warmup process=mm1 process.mm1.start=empty"
    add("--scale", default="linear", help="linear (default), log or sqrt")
    add("--window", metavar="W", help="Welch's average spans 2W+1 values (default: n/40)")
    _figure_flags(parser)
    return parser


def _list() -> _Parser:
    return _command(
        "list", "show what is available", "WHAT", "processes, estimators, studies or claims; and plugins=FILE"
    )


def _commands() -> dict[str, _Parser]:
    return {
        "run": _run(),
        "claims": _claims(),
        "plot": _plot(),
        "table": _table(),
        "rank": _rank(),
        "analyze": _analyze(),
        "warmup": _warmup(),
        "list": _list(),
    }


def _with_values(words: Sequence[str]) -> list[str]:
    """Give `--log` its default, and `--ylim` its one or two words, which argparse would take for flags if negative."""
    joined = []
    rest = list(words)
    while rest:
        word = rest.pop(0)
        if word == "--log" and not (rest and rest[0] in ("x", "y", "xy", "none")):
            word += "=y"
        elif word == "--ylim" and rest:
            word += f"={rest.pop(0)}"
            if "," not in word and rest and re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", rest[0]):
                word += f",{rest.pop(0)}"
        joined.append(word)
    return joined


def parse(argv: Sequence[str]) -> argparse.Namespace:
    commands = _commands()
    listing = "\n".join(f"  {name:9}{parser.description}" for name, parser in commands.items())
    about = f"Coverage studies for simulation output analysis.\n\ncommands:\n{listing}"
    top = _Parser("sigmalab", usage="sigmalab COMMAND ...", description=about)
    top.add_argument("--version", action="store_true", help="show the version and exit")
    if not argv or argv[0].startswith("-"):
        if top.parse_args(argv).version:
            from importlib.metadata import version

            print("sigmalab", version("sigmalab"))
        else:
            top.print_help()
        top.exit()
    command, *words = argv
    if command not in commands:
        top.unknown("command", command, list(commands))
    if command == "plot":
        words = _with_values(words)
    parser = commands[command]
    arguments, extra = parser.parse_known_intermixed_args(words, argparse.Namespace(command=command))
    if extra:
        parser.unknown("flag", extra[0], parser.flags)
    return arguments
