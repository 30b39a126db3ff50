"""sigmalab claims"""

import argparse
import hashlib
import shlex
from collections import Counter
from pathlib import Path

from sigmalab.harness.claims import writing
from sigmalab.harness.claims.checking import load_claim
from sigmalab.harness.claims.verdicts import FAILS, VERDICTS
from sigmalab.harness.cli import words
from sigmalab.harness.config import bundled
from sigmalab.harness.files import make_folder


def main(arguments: argparse.Namespace) -> int:
    names, overrides = words.split(arguments.words)
    out = overrides.pop("out", None) or arguments.out
    claims = [load_claim(name, overrides, arguments.quick) for name in dict.fromkeys(names or bundled("claim"))]
    if len({claim.study.name for claim in claims}) < len(claims):
        raise ValueError("two of these claims have the same name: rename one.")
    digest = hashlib.sha256(" ".join(str(claim.study.default_folder) for claim in claims).encode()).hexdigest()[:8]
    folder = Path(out).expanduser() if out else Path("results", f"claims-{digest}")
    readme = folder / "README.md"
    if readme.is_file() and not readme.read_bytes().startswith(writing.TITLE.encode()):
        raise ValueError(f"{readme} is not a report of claims, and would be lost: choose another --out.")
    make_folder(folder, "--out")
    verdicts, sections = {}, []
    for claim in claims:
        finding = claim.check()
        print(writing.as_text(finding), flush=True)
        verdicts[finding.name] = finding.verdict
        sections.append(writing.write_finding(finding, folder))
    command = shlex.join(["sigmalab", "claims", *arguments.words, *["--quick"] * arguments.quick])
    writing.write_report(folder, command, verdicts, sections)
    counts = Counter(verdicts.values())
    print(
        ", ".join(f"{verdict}: {counts[verdict]}" for verdict in VERDICTS if counts[verdict])
        + f". The report is {readme}"
    )
    return int(FAILS in counts)
