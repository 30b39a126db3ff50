"""The commands, with their flags and their help."""

import argparse
import difflib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

SHELLS = ("bash", "zsh")
_KINDS = Path(__file__).parents[1] / "publish" / "figures" / "kinds"
_RUN = """keys:
  process, estimator      the methods, by name, as in process=ar1,mm1. `sigmalab list` shows them all
  process.NAME.OPTION     an option of one process, as in process.ar1.phi=0.5. The same goes for an estimator
  estimator.OPTION        an option of every estimator that has it, as in estimator.batch_size=50
  '~estimator.NAME'       remove an estimator from the study. The same goes for a process
  n                       the run length
  level                   the confidence level, such as 0.95
  reps, seed              the number of macroreplications, and their seed
  exact                   true adds the exact values, where theory gives them; all adds coverage above n = 4,000
  target_mcse             add replications until each coverage has this standard error
  reference               estimate a true mean, σ² or quantile, from this many observations
  timing                  true adds the time that each estimator takes
  plugins                 Python files that define methods of your own
  vars.NAME               a value of your own, for ${vars.NAME} or a formula, as in vars.d=0,1
  out                     the folder for the result. hydra.run.dir means the same
  overwrite               true replaces another study in that folder
  refresh                 true computes again the stored cells of methods that have changed
  figures                 false draws no figures. A study file may list its own, and its tables
  jobs                    the number of local workers
  backend, scheduler      dask and a scheduler's address, to run on a cluster

To sweep n, level or any option, give it a list: a,b or [a,b] or range(start,stop,step).

example:
  sigmalab run process=ar1 process.phi=0.5,0.9 estimator=bm,obm n=1e3,1e4"""
_PLOT = """kinds:
  any measure             that measure against what was swept, as for coverage, bias, mse or half_length
{kinds}

With no kind, it draws the figures that a run draws.

example:
  sigmalab plot results/mine mse --x m --where n=10000 --width single"""
_COMPLETION = """Save the script once, and again after an upgrade. Then have your shell read it as it starts:
  sigmalab completion bash > ~/.sigmalab.bash
  echo '. ~/.sigmalab.bash' >> ~/.bashrc
For zsh, put zsh in place of bash in both lines."""
_FACTORS = "process, estimator, n, level, m (the batch size), m/n or an option"


class Parser(argparse.ArgumentParser):
    """A parser whose errors take one line, and suggest the nearest spelling."""

    def __init__(self, prog: str, **options: Any) -> None:
        #: The flags that its help shows, by whether they take a value.
        self.with_values: list[str] = []
        self.switches: list[str] = []
        super().__init__(prog, formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def add_argument(self, *names: str, **options: Any) -> argparse.Action:
        action = super().add_argument(*names, **options)
        if action.help != argparse.SUPPRESS:
            (self.switches if action.nargs == 0 else self.with_values).extend(action.option_strings)
        return action

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"sigmalab: error: {message} (see `{self.prog} --help`)\n")

    def unknown(self, what: str, word: str, known: Sequence[str]) -> NoReturn:
        close = difflib.get_close_matches(word, known, n=1)
        hint = f" Did you mean {close[0]}?" if close else ""
        self.error(f"unknown {what} {word!r}.{hint} Choose from: {', '.join(known)}")


def _figure_flags(parser: Parser) -> None:
    add = parser.add_argument
    add("--out", metavar="DIR", help="write the figures in this folder")
    add("--format", default="pdf,svg,png", help="write these formats (default: pdf,svg,png)")
    add("--width", help="single or double, for a journal's column or page; or a number of inches")
    add("--style", metavar="FILE", help="use this .mplstyle file, or the matplotlib style of this name")


def _best_flags(parser: Parser) -> None:
    parser.add_argument("--best", metavar="OPTION", help="show the best value of a swept option, such as batch_size")
    parser.add_argument("--by", metavar="MEASURE", help="judge the best value by this measure (default: mse)")


def _table_flags(parser: Parser) -> None:
    add = parser.add_argument
    add("--format", help="text, markdown, latex or csv (default: as the name of --out ends, or else text)")
    add("--no-mcse", action="store_true", help="leave out the Monte Carlo standard errors")
    add("--digits", help="show this many decimal places (default: as many as the errors justify)")
    add("--percent", action="store_true", help="give shares and relative measures as percentages")
    add("--caption", help="put this caption on the table. It may hold LaTeX")
    add("--label", help="the name that LaTeX refers to the table by")
    add("--width", default="345", metavar="POINTS", help="fit LaTeX to a text of this width (default: 345)")


def _where_flag(parser: Parser) -> None:
    explained = "use only these cells, as in n=1000 or process=ar1. It may be repeated"
    parser.add_argument("--where", action="append", default=[], metavar="KEY=VALUES", help=explained)


def _config_dir_flag(parser: Parser) -> None:
    explained = "also find names in this folder's process/, estimator/ and study/"
    parser.add_argument("--config-dir", "-cd", metavar="DIR", help=explained)
    parser.add_argument("--config-path", "-cp", dest="config_dir", help=argparse.SUPPRESS)


def _command(name: str, about: str, words: str, explained: str, epilog: str | None = None) -> Parser:
    """Return the parser of a command. `words` stands for what it takes beside its flags, and is `explained`."""
    usage = f"sigmalab {name} {words} [flags]"
    parser = Parser(f"sigmalab {name}", usage=usage, description=about, epilog=epilog, allow_abbrev=False)
    parser.add_argument("words", nargs="*", metavar=words, help=explained)
    return parser


def _run() -> Parser:
    parser = _command(
        "run",
        "Run a coverage study, and store its result.",
        "[STUDY] [KEY=VALUE ...]",
        "a study's name or YAML file (default: the default study), and keys that change it",
        _RUN,
    )
    add = parser.add_argument
    add("--dry-run", action="store_true", help="print the grid and an estimate of the time, and store nothing")
    add("--cfg", "-c", choices=["job", "all"], metavar="job", help="print the whole study as YAML, and run nothing")
    add("--package", "-p", metavar="KEY", help="with --cfg, print only this key")
    _config_dir_flag(parser)
    add("--config-name", "-cn", metavar="STUDY", help="name the study, as in Hydra. study=NAME does so too")
    add("-m", "--multirun", action="store_true", help="do nothing: unlike in Hydra, a list is always a sweep")
    # Hydra's users type these. What they ask for is always so.
    add("--run", "-r", "--resolve", action="store_true", help=argparse.SUPPRESS)
    return parser


def _claims() -> Parser:
    parser = _command(
        "claims",
        "Check claims from the literature against simulation.",
        "[CLAIM ...] [KEY=VALUE ...]",
        "claims' names or files (default: all that `sigmalab list claims` shows), and keys that change their studies",
    )
    add = parser.add_argument
    add("--quick", action="store_true", help="take fewer cells and replications. A paper's claim may stay inconclusive")
    add("--out", metavar="DIR", help="write the report in this folder (default: results/claims-HASH)")
    _config_dir_flag(parser)
    return parser


def _kinds_of_figure() -> str:
    """Return a line for each kind that is declared. Importing them would keep the help waiting for matplotlib."""
    source = "".join(path.read_text("utf-8") for path in sorted(_KINDS.glob("*.py")))
    return "\n".join(f"  {name:24}{about}" for name, about in re.findall(r'@kind\(\s*"(.*?)",\s*"(.*)"', source))


def _plot() -> Parser:
    parser = _command(
        "plot",
        "Draw figures from a stored result.",
        "RESULT ... [KIND ...]",
        "the folders of one or more results, and the kinds of figure to draw",
        _PLOT.format(kinds=_kinds_of_figure()),
    )
    add = parser.add_argument
    add("--x", help=f"what goes along the x axis: {_FACTORS} (default: what was swept)")
    add("--y", help="what goes along the y axis of a heat map")
    add("--panels", help="what each panel stands for (default: process)")
    add("--lines", help="what each line stands for (default: estimator)")
    add("--log", metavar="[AXES]", help="make these axes logarithmic: x, y, xy or none. Alone, it means y")
    add("--ylim", metavar="LOW,HIGH", help="set the limits of the measure's axis")
    add("--dodge", action="store_true", help="move markers and bars sideways, to keep the series apart")
    add("--adjusted", action="store_true", help="for power: give each method the critical value of the right size")
    _where_flag(parser)
    add("--measure", help="draw these measures in one figure; or the one that heatmap, map and ratios show")
    add("--sharey", metavar="WHICH", help="give all, each row, each col or none of the panels one scale")
    add("--no-notes", action="store_true", help="leave the key and the notes out of the picture")
    add("--relative-to", metavar="ESTIMATOR", help="the baseline that ratios compares the others with")
    _best_flags(parser)
    _figure_flags(parser)
    return parser


def _table() -> Parser:
    parser = _command("table", "Make a table from a stored result.", "RESULT ...", "the folders of one or more results")
    add = parser.add_argument
    add("--measure", help="show these measures (default: coverage,bias,mse,half_length)")
    add("--relative-to", metavar="ESTIMATOR", help="show each estimator's ratios and differences to this baseline")
    _where_flag(parser)
    add("--no-exact", action="store_true", help="leave out the exact values")
    add("--rows", help=f"what goes down the side: any of measure, {_FACTORS} (default: estimator)")
    add("--columns", help="what goes across the top, from the same choices (default: n)")
    _best_flags(parser)
    _table_flags(parser)
    add("--out", metavar="FILE", help="write the table to this file")
    return parser


def _rank() -> Parser:
    parser = _command(
        "rank",
        "Rank the estimators of stored results.",
        "RESULT ...",
        "the folders of results. The word benchmark names the result that comes with sigmalab",
    )
    add = parser.add_argument
    _where_flag(parser)
    explained = "order by these columns, as in worst_coverage,relative_length (default: interval_score)"
    add("--by", default="interval_score", metavar="COLUMNS", help=explained)
    add("--columns", help="show these columns: any that --by takes, and worst_on")
    _table_flags(parser)
    add("--out", metavar="PATH", help="write the table to this file, or a report with figures in this folder")
    return parser


def _warmup_plot_flags(parser: Parser) -> None:
    add = parser.add_argument
    add("--scale", default="linear", help="the scale of the plots' vertical axes: linear (default), log or sqrt")
    add("--window", metavar="W", help="Welch's moving average spans 2W+1 values (default: n/40)")


def _analyze() -> Parser:
    parser = _command(
        "analyze",
        "Give a confidence interval from your own simulation's output.",
        "FILE ... [OPTION=VALUE ...]",
        "the files to read, or - for standard input; and options of the method",
    )
    add = parser.add_argument
    add("--column", action="append", metavar="C", help="use these columns: names, numbers from 1, or 'theta*'")
    add("--where", action="append", default=[], metavar="CONDITION", help="use only these rows: a=1,2 or 'a>=100'")
    add("--group", action="append", default=[], metavar="COLUMN", help="give an answer for each value of this column")
    add("--relative-to", metavar="GROUP", help="also give each other group's difference from this one")
    add("--joint", action="store_true", help="also give a confidence region for all the columns together")
    add("--method", metavar="NAME", help="use this estimator (default: auto), or compare them with all")
    add("--level", default="0.95", help="the confidence level (default: 0.95)")
    add("--warmup", help="cut this from the start of each run: a count, a share such as 10%%, mser5 or least_error")
    add("--by", metavar="COLUMN", help="the column that says which run each row belongs to")
    add("--time", metavar="COLUMN", help="the clock of an event log: each value is weighted by how long it lasts")
    add("--quantile", metavar="P", help="estimate this quantile, and not the mean")
    add("--half-width", metavar="H", help="say how much more to run for this half-length, or for a share such as 5%%")
    add("--plot", metavar="DIR", help="draw plots of the warm-up in this folder")
    _warmup_plot_flags(parser)
    add("--json", action="store_true", help="print JSON: a list with an object for each column")
    add("--plugins", metavar="FILE", action="append", default=[], help="a Python file with estimators of your own")
    add("--delimiter", metavar="CHAR", help="what separates the columns: a character, tab or space (default: detected)")
    add("--decimal", metavar="CHAR", help="the decimal mark, a point or a comma (default: detected)")
    add("--header", metavar="LINE", help="the number of the line with the column names, or none (default: detected)")
    add("--encoding", metavar="NAME", help="the text's encoding, such as cp1251 or gbk (default: detected)")
    add("--transpose", action="store_true", help="read a table whose observations run across, and not down")
    add("--sheet", metavar="NAME", help="read this sheet of a workbook")
    add("--block", metavar="N", help="read this table, of a file that holds several")
    add("--axes", metavar="ORDER", help="what the axes of a 3-D array are, as in chain,draw,column")
    return parser


def _warmup() -> Parser:
    parser = _command(
        "warmup",
        "Plot how long a process takes to reach its steady state.",
        "[KEY=VALUE ...]",
        "the keys process, n, reps, seed, level and plugins, and the process's options, as for `sigmalab run`",
        "example:\n  sigmalab warmup process=mm1 process.mm1.start=empty",
    )
    _warmup_plot_flags(parser)
    _figure_flags(parser)
    _config_dir_flag(parser)
    return parser


def _list() -> Parser:
    parser = _command(
        "list",
        "List the processes, estimators, studies and claims.",
        "[WHAT ...] [plugins=FILE]",
        "processes, estimators, studies or claims (default: all); and files with methods of your own",
    )
    _config_dir_flag(parser)
    return parser


def _completion() -> Parser:
    parser = _command(
        "completion", "Print a script that makes Tab complete these commands.", "SHELL", "bash or zsh", _COMPLETION
    )
    # The script calls the command with these.
    parser.add_argument("--line", help=argparse.SUPPRESS)
    parser.add_argument("--breaks", default="", help=argparse.SUPPRESS)
    return parser


def commands() -> dict[str, Parser]:
    return {
        "run": _run(),
        "table": _table(),
        "plot": _plot(),
        "rank": _rank(),
        "claims": _claims(),
        "analyze": _analyze(),
        "warmup": _warmup(),
        "list": _list(),
        "completion": _completion(),
    }
