"""sigmalab list"""

import argparse
import dataclasses
import inspect
import textwrap
from collections.abc import Mapping

from sigmalab.conf.component import Component, annotations
from sigmalab.conf.parameters import describe, show, unknown
from sigmalab.harness.cli import words
from sigmalab.harness.study.config import BASES, bundled
from sigmalab.harness.study.plugins import load_plugins
from sigmalab.harness.study.study_file import read_study_file

_GROUPS = {"processes": "process", "estimators": "estimator", "studies": "study", "claims": "claim"}


def _entry(head: str, text: str, indent: int) -> None:
    print(textwrap.fill(text, 110, initial_indent=f"{head} ".ljust(indent), subsequent_indent=" " * indent))


def _options(method: type[Component], values: Mapping[str, object]) -> None:
    for option, value in values.items():
        _entry(f"      {option}={show(value)}", describe(annotations(method)[option]), 36)


def main(arguments: argparse.Namespace) -> int:
    titles, overrides = words.split(arguments.words)
    load_plugins(overrides.pop("plugins", ()))
    for word in [*titles, *overrides]:
        if word not in _GROUPS:
            raise unknown("list", word, _GROUPS)
    for title in titles or _GROUPS:
        print(f"{title}:")
        if base := BASES.get(_GROUPS[title]):
            shared = {field.name: field.default for field in dataclasses.fields(base)}
            for name, method in sorted(base.registry.items()):
                _entry(f"  {name}", inspect.cleandoc(method.__doc__).split("\n\n")[0], 22)
                _options(method, {key: value for key, value in method().options.items() if key not in shared})
            if shared:
                print(f"  every {base.role} also takes")
                _options(base, shared)
        else:
            for name, path in bundled(_GROUPS[title]).items():
                content = read_study_file(path)
                _entry(f"  {name}", content.get("description") or content["claim"]["statement"], 28)
        print()
    return 0
