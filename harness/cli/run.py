"""sigmalab run"""

import argparse
import dataclasses

from sigmalab.conf.common.parameters import unknown
from sigmalab.harness.cli import FAILED, words
from sigmalab.harness.store.view import View
from sigmalab.harness.study.config import compose
from sigmalab.harness.study.plugins import forget_files
from sigmalab.harness.study.study import Settings, Study
from sigmalab.harness.study.study_file import as_yaml


def _composed(study: Study, settings: Settings, package: str | None) -> str:
    """Return the study with its settings as a study file, or one key of that."""
    config = study.config | dataclasses.asdict(settings) | {"out": settings.out and str(settings.out)}
    del config["progress"]  # which is no key
    if package and package not in config:
        raise unknown("package", package, config)
    return as_yaml(config[package] if package else config)


def main(arguments: argparse.Namespace) -> int:
    names, overrides = words.with_keys(arguments)
    names += filter(None, [overrides.pop("study", None), arguments.config_name])
    if len(names) > 1:
        raise ValueError(f"{names[1]!r} is not KEY=VALUE, and a run takes one study. Write lists with no spaces: a,b.")
    if arguments.package and not arguments.cfg:
        raise ValueError("--package picks a part of what --cfg job prints: give both.")
    forget_files()
    study, settings = compose(names[0] if names else None, overrides)
    if arguments.cfg:
        print(_composed(study, settings, arguments.package), end="")
        return 0
    settings = dataclasses.replace(settings, out=settings.out or study.default_folder)
    # Bad input has been refused by now, without the wait for xarray and joblib.
    from sigmalab.harness.publish.report.findings import findings
    from sigmalab.harness.publish.report.overview import overview
    from sigmalab.harness.running.forecast import dry_run
    from sigmalab.harness.running.runner import execute

    if arguments.dry_run:
        print(dry_run(study, settings))
        return 0
    result = execute(study, settings)
    print(overview(result), *findings(result), f"Results are in {settings.out}", sep="\n")
    # A cell in which nothing but errors came of the replications is a failed run.
    broken = (result["failures"] == View(result).reps) & result["sample_size"].isnull()
    return FAILED if View(result).failure and broken.any() else 0
