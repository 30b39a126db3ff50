"""Findings as text for the terminal, and as an illustrated report."""

import dataclasses
import math
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote, unquote

import pandas as pd

from sigmalab.harness.claims.checking import Finding
from sigmalab.harness.claims.verdicts import RULE, VERDICTS, Check
from sigmalab.harness.files import safe_name
from sigmalab.harness.ownership import ever_written, record, write_ours
from sigmalab.harness.publish.figures.drawing.canvas import save
from sigmalab.harness.publish.tables.markup import markdown_text
from sigmalab.harness.publish.tidy import digits, inert, summary_csv, with_error

TITLE = "# The textbook's claims, checked"


def adopt_report(folder: Path) -> None:
    """A report from format 1, or a copy of one, has no list of our files: they are those that it links to."""
    readme = folder / "README.md"
    if not readme.is_file() or ever_written(readme):
        return
    text = readme.read_bytes()
    if not text.startswith(TITLE.encode()):
        raise ValueError(f"{readme} is not a report of claims, and would be lost: choose another --out.")
    links = re.findall(
        r"(?:^!\[.*?\]|\[(?:measures|all checks|LaTeX)\])\(([^/)]+)\)", text.decode(errors="replace"), re.M
    )
    for path in [*(folder / unquote(link) for link in links), readme]:
        if path.is_file():
            record(path, path.read_bytes())


def _strain(pair: tuple[Check, str]) -> tuple[int, float]:
    check, verdict = pair
    return VERDICTS.index(verdict), check.excess / (check.joint_error or 1e-12)


def lines(finding: Finding) -> list[tuple[str, str, str, str, str]]:
    """For each group of checks, the one that is nearest to failing: what, where, predicted, measured and verdict."""
    groups: dict[str, list[tuple[Check, str]]] = {}
    for pair in zip(finding.checks, finding.verdicts, strict=True):
        groups.setdefault(pair[0].what, []).append(pair)
    found = []
    for what, pairs in groups.items():
        check, verdict = max(pairs, key=_strain)
        predicted = "" if check.relation == "=" else f"{check.relation} "
        predicted += digits(check.predicted, significant=5)[0] if not math.isnan(check.predicted) else "–"
        if check.predicted_se:
            predicted = with_error(check.predicted, check.predicted_se)
        predicted += f" (within {check.allowance:.2g})" if check.allowance else ""
        where = f"{check.where}; worst of {len(pairs)}" if len(pairs) > 1 else check.where
        found.append((what, where, predicted, with_error(check.measured, check.mcse), verdict))
    return found


def as_text(finding: Finding) -> str:
    out = [
        f"{finding.name}: {finding.verdict}",
        *textwrap.wrap(finding.statement, 110, initial_indent="  ", subsequent_indent="  "),
    ]
    for what, where, predicted, measured, verdict in lines(finding):
        out.append(f"  - {what}: predicted {predicted}, measured {measured}: {verdict}")
        if where:
            out.append(f"      at {where}")
    out += [f"  {line}" for line in (*finding.tables.get("text", "").splitlines(), *finding.notes)]
    return "\n".join([*out, ""])


def write_finding(finding: Finding, folder: Path) -> str:
    """Store a finding's figure and data, and return its section of the report."""
    name = safe_name(finding.name)
    _, picture = save(finding.figure, folder, name, ("pdf", "png"))
    checks = pd.DataFrame(map(dataclasses.asdict, finding.checks)).assign(verdict=finding.verdicts)
    if finding.checks:
        checks["where"] = checks["where"].map(inert)
        checks["relation"] = checks["relation"].map({"=": "equals", "<": "below", ">": "above"})
    judged = write_ours(folder / f"{name}.checks.csv", checks.to_csv(index=False, float_format="%.6g").encode())
    measures = write_ours(folder / f"{name}.csv", summary_csv(finding.result).encode())
    rows = [f"| {' | '.join(map(markdown_text, line))} |" for line in lines(finding)]
    attrs, files = finding.result.attrs, {"measures": measures, "all checks": judged}
    if finding.tables:
        files["LaTeX"] = write_ours(folder / f"{name}.tex", finding.tables["latex"].encode())
    parts = [
        f"## {markdown_text(finding.name)}",
        f"{markdown_text(finding.statement)} **{finding.verdict.capitalize()}.**",
        f"![{markdown_text(finding.name)}]({quote(picture.name)})",
        finding.tables.get("markdown", "").strip(),
        "\n".join(["| Check | Where | Predicted | Measured ± MCSE | Verdict |", "|---|---|--:|--:|---|", *rows]),
        " ".join(map(markdown_text, finding.notes)),
        f"{attrs['reps']:,} replications, seed {attrs['seed']}. "
        f"Data: {', '.join(f'[{what}]({quote(path.name)})' for what, path in files.items())}.",
    ]
    return "\n\n".join(filter(None, parts))


def write_report(folder: Path, command: str, verdicts: dict[str, str], sections: Sequence[str]) -> Path:
    index = [f"| [{markdown_text(name)}](#{quote(name.lower())}) | {verdict} |" for name, verdict in verdicts.items()]
    parts = [
        TITLE,
        f"Made by `{command}`. In the figures, markers are simulated and solid lines are theory.",
        "\n".join(["| Claim | Verdict |", "|---|---|", *index]),
        "## How a verdict is reached",
        textwrap.fill(RULE + " Of each group of like checks, the tables show the one that is nearest to failing.", 120),
        *sections,
    ]
    return write_ours(folder / "README.md", ("\n\n".join(parts) + "\n").encode())
