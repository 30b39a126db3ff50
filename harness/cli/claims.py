"""sigmalab claims"""

import argparse
import contextlib
import hashlib
import shlex
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from sigmalab.conf.common.component import Component
from sigmalab.harness.claims import writing
from sigmalab.harness.claims.checking import Claim, load_claim
from sigmalab.harness.claims.verdicts import FAILS, VERDICTS
from sigmalab.harness.cli import words
from sigmalab.harness.errors import interruptible
from sigmalab.harness.files import make_folder, user_path
from sigmalab.harness.running.pool import Pool
from sigmalab.harness.study.hydra_keys import translated
from sigmalab.harness.study.shelf import bundled
from sigmalab.harness.study.study import Settings

#: From this many quick claims on, it pays to start workers for them.
_FEWEST_FOR_WORKERS = 4


class _Written(NamedTuple):
    verdict: str
    for_terminal: str
    report_section: str


@dataclass(frozen=True)
class _Checking:
    """The task of checking one claim, and writing its files into a folder."""

    claim: Claim
    folder: Path

    @property
    def methods(self) -> list[Component]:
        return self.claim.study.methods

    def __call__(self) -> _Written:
        finding = self.claim.check()
        return _Written(finding.verdict, writing.as_text(finding), writing.write_finding(finding, self.folder))


def _usual_folder(claims: list[Claim]) -> Path:
    studies = " ".join(str(claim.study.default_folder) for claim in claims)
    return Path("results", f"claims-{hashlib.sha256(studies.encode()).hexdigest()[:8]}")


def _checked(claims: list[Claim], folder: Path, quick: bool, stack: contextlib.ExitStack) -> Iterator[_Written]:
    """Check the claims, and yield what was written about each, in their order."""
    settings = claims[0].settings
    if not quick or len(claims) < _FEWEST_FOR_WORKERS or settings.backend != "local":
        return (_Checking(claim, folder)() for claim in claims)
    # Quick claims are too small to share out, and half their time is drawing: so each goes whole to one worker.
    alone = Settings(jobs=1, progress=False)
    tasks = [_Checking(replace(claim, settings=alone), folder) for claim in claims]
    return Pool(settings, stack).run(tasks, ordered=True)


def main(arguments: argparse.Namespace) -> int:
    names, overrides = words.with_keys(arguments)
    overrides = translated(overrides)
    out = overrides.pop("out", None) or arguments.out
    claims = [load_claim(name, overrides, arguments.quick) for name in dict.fromkeys(names or bundled("claim"))]
    if len({claim.study.name for claim in claims}) < len(claims):
        raise ValueError("two of these claims have the same name: rename one.")
    folder = user_path(out) if out else _usual_folder(claims)
    make_folder(folder, "--out")
    writing.require_no_other_readme(folder)

    if not names:  # the classical ones first, and the best known at their head
        claims.sort(key=lambda claim: (claim.is_of_a_paper, claim.study.name != "obm_two_thirds"))
    judged, sections = [], []
    with interruptible(), contextlib.ExitStack() as stack:
        for claim, written in zip(claims, _checked(claims, folder, arguments.quick, stack), strict=True):
            print(written.for_terminal, flush=True)
            judged.append((claim, written.verdict))
            sections.append(written.report_section)

    flags = ["--config-dir", arguments.config_dir] if arguments.config_dir else []
    flags += ["--quick"] if arguments.quick else []
    command = shlex.join(["sigmalab", "claims", *arguments.words, *flags])
    readme = writing.write_report(folder, command, judged, sections)
    counts = Counter(verdict for _, verdict in judged)
    totals = ", ".join(f"{verdict}: {counts[verdict]}" for verdict in VERDICTS if counts[verdict])
    print(f"{totals}. The report is {readme}")
    return 1 if FAILS in counts else 0
