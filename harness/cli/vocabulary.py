"""Every word that Tab can complete, gathered from the parsers, the registries and conf/."""

from typing import Any, get_args

from sigmalab.conf.common.component import annotations
from sigmalab.conf.common.parameters import choices
from sigmalab.harness.cli import list as listing
from sigmalab.harness.cli import warmup
from sigmalab.harness.cli.commands import SHELLS, commands
from sigmalab.harness.cli.completer import Choices, Command, Vocabulary
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.publish.factors import MEASURED_SIZES
from sigmalab.harness.publish.figures.drawing.page import INCHES, Sharing
from sigmalab.harness.publish.figures.drawing.panel import Log
from sigmalab.harness.publish.figures.plot import KINDS
from sigmalab.harness.publish.figures.warmup_plots import Scale
from sigmalab.harness.publish.tables.table import Format
from sigmalab.harness.store.results import STANDINGS
from sigmalab.harness.store.view import AXES
from sigmalab.harness.study.config import BASES, default_keys
from sigmalab.harness.study.plugins import load_plugins
from sigmalab.harness.study.shelf import bundled
from sigmalab.harness.summary.ordering import ORDERS, WORST_ON

_TRUTH_VALUES = ["true", "false"]


def _option_values(annotation: Any) -> list[str]:
    return _TRUTH_VALUES if annotation is bool else choices(annotation)


def _flag_values(command: str) -> Choices:
    estimators = sorted(BASES["estimator"].registry)
    factors = [*AXES, "m", *MEASURED_SIZES]
    draws = command in ("plot", "warmup")
    return {
        **{flag: list(factors) for flag in ("--x", "--y", "--panels", "--lines")},
        **{flag: [*factors, "measure"] for flag in ("--rows", "--columns")},
        **({"--columns": [*ORDERS, WORST_ON]} if command == "rank" else {}),
        "--sharey": list(get_args(Sharing)),
        "--measure": list(MEASURES),
        "--by": {"rank": list(ORDERS), "analyze": []}.get(command, list(MEASURES)),
        "--best": ["batch_size"],
        "--format": ["pdf", "svg", "png"] if draws else list(get_args(Format)),
        "--width": list(INCHES) if draws else [],
        "--log": list(get_args(Log)),
        "--scale": list(get_args(Scale)),
        "--method": [*estimators, "all"],
        "--relative-to": [] if command == "analyze" else estimators,
        "--cfg": ["job"],
    }


def _command(name: str, takes_values: list[str], switches: list[str]) -> Command:
    keys: Choices = {key: _TRUTH_VALUES if isinstance(value, bool) else [] for key, value in default_keys().items()}
    keys["exact"] = [*_TRUTH_VALUES, "all"]
    keys |= {role: [] for role in BASES} | {"backend": ["local", "dask"]}
    keys_of: dict[str, Choices] = {
        "run": keys,
        "claims": keys,
        "warmup": {key: keys[key] for key in warmup.KEYS},
        "list": {"plugins": []},
    }
    names_of = {
        "run": list(bundled("study")),
        "claims": list(bundled("claim")),
        "plot": list(KINDS),
        "rank": [STANDINGS.name],
        "list": list(listing.GROUPS),
        "completion": list(SHELLS),
    }
    values = _flag_values(name)
    return Command(
        flags={flag: values.get(flag, []) for flag in takes_values},
        switches=switches,
        names=names_of.get(name, []),
        keys=keys_of.get(name, {}),
    )


def vocabulary() -> Vocabulary:
    load_plugins()
    methods = {
        role: {
            name: {option: _option_values(annotation) for option, annotation in annotations(method).items()}
            for name, method in sorted(base.registry.items())
        }
        for role, base in BASES.items()
    }
    parsers = commands()
    return Vocabulary(
        commands={name: _command(name, parser.with_values, parser.switches) for name, parser in parsers.items()},
        methods=methods,
    )
