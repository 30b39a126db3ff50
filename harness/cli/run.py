"""sigmalab run"""

import argparse
import dataclasses

from sigmalab.harness.cli import FAILED, words
from sigmalab.harness.study.config import compose
from sigmalab.harness.study.plugins import forget_files


def main(arguments: argparse.Namespace) -> int:
    names, overrides = words.split(arguments.words)
    if len(names) > 1:
        raise ValueError(f"{names[1]!r} is not KEY=VALUE, and a run takes one study. Write lists with no spaces: a,b.")
    forget_files()
    study, settings = compose(names[0] if names else None, overrides)
    settings = dataclasses.replace(settings, out=settings.out or study.default_folder)
    # Bad input has been refused by now, without the wait for xarray and joblib.
    from sigmalab.harness.publish.report.overview import overview
    from sigmalab.harness.running.forecast import dry_run
    from sigmalab.harness.running.runner import execute

    if arguments.dry_run:
        print(dry_run(study, settings))
        return 0
    result = execute(study, settings)
    print(f"{overview(result)}Results are in {settings.out}")
    # A cell in which nothing but errors came of the replications is a failed run.
    broken = (result["failures"] == result.attrs["reps"]) & result["sample_size"].isnull()
    return FAILED if "first_error" in result.attrs and broken.any() else 0
