"""sigmalab list"""

import argparse
import dataclasses
import inspect
import textwrap
from collections.abc import Mapping

from sigmalab.conf.common.component import Component, annotations
from sigmalab.conf.common.parameters import describe, show, unknown
from sigmalab.harness.cli import words
from sigmalab.harness.study.config import BASES
from sigmalab.harness.study.plugins import load_plugins
from sigmalab.harness.study.shelf import bundled, own
from sigmalab.harness.study.study_file import read_study_file

GROUPS = {"processes": "process", "estimators": "estimator", "studies": "study", "claims": "claim"}
_WIDTH = 110
#: The columns at which the descriptions of a method, a study and an option begin.
_METHOD_COLUMN, _STUDY_COLUMN, _OPTION_COLUMN = 22, 28, 36


def _print_entry(head: str, text: str, column: int) -> None:
    print(textwrap.fill(text, _WIDTH, initial_indent=f"{head} ".ljust(column), subsequent_indent=" " * column))


def _print_options(method: type[Component], values: Mapping[str, object]) -> None:
    for option, value in values.items():
        _print_entry(f"      {option}={show(value)}", describe(annotations(method)[option]), _OPTION_COLUMN)


def _print_methods(base: type[Component]) -> None:
    shared = {field.name: field.default for field in dataclasses.fields(base)}
    for name, method in sorted(base.registry.items()):
        first_paragraph = inspect.cleandoc(method.__doc__).partition("\n\n")[0]
        _print_entry(f"  {name}", first_paragraph, _METHOD_COLUMN)
        inherited = shared.keys() - method.option_fields.keys()
        _print_options(method, {key: value for key, value in method().options.items() if key not in inherited})
    if shared:
        print(f"  every {base.role} also takes")
        _print_options(base, shared)


def _print_studies(group: str) -> None:
    for name, path in bundled(group).items():
        content = read_study_file(path)
        _print_entry(f"  {name}", content.get("description") or content["claim"]["statement"], _STUDY_COLUMN)


def main(arguments: argparse.Namespace) -> int:
    titles, overrides = words.with_keys(arguments)
    config_dir = overrides.pop("config_dir", None)
    load_plugins(overrides.pop("plugins", ()))
    for word in [*titles, *overrides]:
        if word not in GROUPS:
            raise unknown("list", word, GROUPS)
    for title in titles or GROUPS:
        print(f"{title}:")
        group = GROUPS[title]
        if group in BASES:
            _print_methods(BASES[group])
        else:
            _print_studies(group)
        for name, path in own(config_dir, group).items():
            _print_entry(f"  {name}", f"yours, in {path}", _METHOD_COLUMN if group in BASES else _STUDY_COLUMN)
        print()
    return 0
