"""sigmalab claims"""

import argparse
import contextlib
import hashlib
import shlex
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from sigmalab.conf.component import Component
from sigmalab.harness.claims import writing
from sigmalab.harness.claims.checking import Claim, load_claim
from sigmalab.harness.claims.verdicts import FAILS, VERDICTS
from sigmalab.harness.cli import words
from sigmalab.harness.errors import interruptible
from sigmalab.harness.files import make_folder
from sigmalab.harness.running.pool import Pool
from sigmalab.harness.study.config import bundled
from sigmalab.harness.study.study import Settings


@dataclass(frozen=True)
class _Checking:
    claim: Claim
    folder: Path

    @property
    def methods(self) -> list[Component]:
        return self.claim.study.methods

    def __call__(self) -> tuple[str, str, str]:
        """The verdict, the text for the terminal, and the section of the report."""
        finding = self.claim.check()
        return finding.verdict, writing.as_text(finding), writing.write_finding(finding, self.folder)


def main(arguments: argparse.Namespace) -> int:
    names, overrides = words.split(arguments.words)
    out = overrides.pop("out", None) or arguments.out
    claims = [load_claim(name, overrides, arguments.quick) for name in dict.fromkeys(names or bundled("claim"))]
    if len({claim.study.name for claim in claims}) < len(claims):
        raise ValueError("two of these claims have the same name: rename one.")
    digest = hashlib.sha256(" ".join(str(claim.study.default_folder) for claim in claims).encode()).hexdigest()[:8]
    folder = Path(out).expanduser() if out else Path("results", f"claims-{digest}")
    make_folder(folder, "--out")
    writing.adopt_report(folder)
    # Quick claims are too small to share out, and half their time is drawing: so each goes whole to one worker.
    whole = arguments.quick and len(claims) > 3 and claims[0].settings.backend == "local"
    tasks = [_Checking(replace(c, settings=Settings(jobs=1, progress=False)) if whole else c, folder) for c in claims]
    verdicts, sections = {}, []
    with interruptible(), contextlib.ExitStack() as stack:
        done = Pool(claims[0].settings, stack).run(tasks, ordered=True) if whole else (task() for task in tasks)
        for claim, (verdict, text, section) in zip(claims, done, strict=True):
            print(text, flush=True)
            verdicts[claim.study.name] = verdict
            sections.append(section)
    command = shlex.join(["sigmalab", "claims", *arguments.words, *(["--quick"] if arguments.quick else [])])
    readme = writing.write_report(folder, command, verdicts, sections)
    counts = Counter(verdicts.values())
    print(
        ", ".join(f"{verdict}: {counts[verdict]}" for verdict in VERDICTS if counts[verdict])
        + f". The report is {readme}"
    )
    return int(FAILS in counts)
