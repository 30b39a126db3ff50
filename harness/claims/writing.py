"""Findings as text for the terminal, and as an illustrated report."""

import dataclasses
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import pandas as pd

from sigmalab.conf.common.number_formats import digits, with_error
from sigmalab.harness.claims.checking import Claim, Finding
from sigmalab.harness.claims.verdicts import RULE, VERDICTS, Check
from sigmalab.harness.files import safe_name
from sigmalab.harness.ownership import ever_written, write_ours
from sigmalab.harness.publish.figures.saving import save
from sigmalab.harness.publish.shares import bound_text
from sigmalab.harness.publish.tables.markup import markdown_row, markdown_text
from sigmalab.harness.publish.tidy import inert, summary_csv
from sigmalab.harness.store.view import View

TITLE = "# Claims, checked by simulation"
#: A report that begins with one of these is ours. Earlier releases wrote the second.
_OUR_TITLES = (TITLE.encode(), b"# The textbook's claims, checked")
_TERMINAL_WIDTH = 110
_FILE_WIDTH = 120
#: The error that a share is judged by is named too if it differs from the share's own by more than this part.
_NOTABLY_OTHER = 0.1


def require_no_other_readme(folder: Path) -> None:
    """Refuse a folder whose README is about something else, as the report would be hidden beside it."""
    readme = folder / "README.md"
    if readme.is_file() and not ever_written(readme) and not readme.read_bytes().startswith(_OUR_TITLES):
        raise ValueError(f"{readme} is not a report of claims: choose another --out.")


class _CheckGroup(NamedTuple):
    """A group of like checks in words, by the one that is nearest to failing."""

    what: str
    where: str
    predicted: str
    measured: str
    verdict: str


def _nearness_to_failing(check: Check, verdict: str) -> tuple[int, float]:
    """Order checks by their verdicts, and then by their excess in standard errors."""
    smallest_error = 1e-12  # for a check of theory against theory
    return VERDICTS.index(verdict), check.excess / (check.joint_error or smallest_error)


def _predicted_text(check: Check) -> str:
    if check.predicted_se:
        text = with_error(check.predicted, check.predicted_se)
    else:
        text = digits(check.predicted, significant=5)[0] or "–"
    if check.relation != "=":
        text = f"{check.relation} {text}"
    return f"{text} (within {check.allowance:.2g})" if check.allowance else text


def _measured_text(check: Check, reps: int) -> str:
    """Return the measured value with the error that any table gives it, and name the judged error if it is another."""
    text = with_error(check.measured, check.mcse)
    if not check.is_of_a_share:
        return text
    if bound := bound_text(check.measured, reps):
        text += f" ({bound})"
    if abs(check.judged_error - check.mcse) > _NOTABLY_OTHER * check.mcse:
        _, error = digits(check.measured, check.judged_error)
        text += f" (± {error} if the prediction is true)"
    return text


def _summaries(finding: Finding) -> list[_CheckGroup]:
    groups: dict[str, list[tuple[Check, str]]] = {}
    for check, verdict in zip(finding.checks, finding.verdicts, strict=True):
        groups.setdefault(check.what, []).append((check, verdict))
    summaries = []
    for what, judged in groups.items():
        check, verdict = max(judged, key=lambda pair: _nearness_to_failing(*pair))
        where = f"{check.where}; worst of {len(judged)}" if len(judged) > 1 else check.where
        measured = _measured_text(check, View(finding.result).reps)
        summaries.append(_CheckGroup(what, where, _predicted_text(check), measured, verdict))
    return summaries


def _literature(finding: Finding) -> str:
    """Return the sentence that names the claim's sources, or "" if it has none."""
    source = finding.claim.source.strip().removesuffix(".")
    return f"Literature: {source}." if source else ""


def as_text(finding: Finding) -> str:
    lines = [f"{finding.name}: {finding.verdict}"]
    for paragraph in (finding.claim.statement, _literature(finding)):
        lines += textwrap.wrap(paragraph, _TERMINAL_WIDTH, initial_indent="  ", subsequent_indent="  ")
    for what, where, predicted, measured, verdict in _summaries(finding):
        lines.append(f"  - {what}: predicted {predicted}, measured {measured}: {verdict}")
        if where:
            lines.append(f"      at {where}")
    lines += [f"  {line}" for line in (*finding.tables.get("text", "").splitlines(), *finding.notes)]
    return "\n".join(lines) + "\n"


def _checks_csv(finding: Finding) -> str:
    checks = pd.DataFrame(map(dataclasses.asdict, finding.checks)).assign(verdict=finding.verdicts)
    if finding.checks:
        checks["where"] = checks["where"].map(inert)
        checks["relation"] = checks["relation"].map({"=": "equals", "<": "below", ">": "above"})
        checks["mcse_if_true"] = checks.pop("mcse_if_true")  # last, so that the released columns keep their places
    return str(checks.to_csv(index=False, float_format="%.6g"))


def write_finding(finding: Finding, folder: Path) -> str:
    """Store a finding's figure and data, and return its section of the report."""
    name, view = safe_name(finding.name), View(finding.result)
    _, picture = save(finding.figure, folder, name, ("pdf", "png"))
    files = {
        "measures": write_ours(folder / f"{name}.csv", summary_csv(finding.result).encode()),
        "all checks": write_ours(folder / f"{name}.checks.csv", _checks_csv(finding).encode()),
    }
    if finding.tables:
        files["LaTeX"] = write_ours(folder / f"{name}.tex", finding.tables["latex"].encode())
    links = ", ".join(f"[{what}]({quote(path.name)})" for what, path in files.items())
    rows = [markdown_row([markdown_text(cell) for cell in summary]) for summary in _summaries(finding)]
    parts = [
        f"## {markdown_text(finding.name)}",
        f"{markdown_text(finding.claim.statement)} **{finding.verdict.capitalize()}.**",
        markdown_text(_literature(finding)),
        f"![{markdown_text(finding.name)}]({quote(picture.name)})",
        finding.tables.get("markdown", "").strip(),
        "\n".join(["| Check | Where | Predicted | Measured ± MCSE | Verdict |", "|---|---|--:|--:|---|", *rows]),
        " ".join(map(markdown_text, finding.notes)),
        f"{view.reps:,} replications, seed {view.seed}, digest {finding.claim.digest}. Data: {links}.",
    ]
    return "\n\n".join(filter(None, parts))


def _index(heading: str, judged: Sequence[tuple[Claim, str]]) -> list[str]:
    """Return a list of the claims in words, each with its verdict."""
    items = [
        f"- {markdown_text(claim.statement)} [**{verdict.capitalize()}**](#{quote(claim.study.name.lower())})"
        for claim, verdict in judged
    ]
    return [f"## {heading}", "\n".join(items)] if items else []


def write_report(folder: Path, command: str, judged: Sequence[tuple[Claim, str]], sections: Sequence[str]) -> Path:
    parts = [
        TITLE,
        *_index("From theory", [(claim, verdict) for claim, verdict in judged if not claim.is_of_a_paper]),
        *_index("From published numbers", [(claim, verdict) for claim, verdict in judged if claim.is_of_a_paper]),
        "## How a verdict is reached",
        f"Made by `{command}`. In the figures, markers are simulated and solid lines are theory.",
        textwrap.fill(
            f"{RULE} Of each group of like checks, the tables show the one that is nearest to failing.", _FILE_WIDTH
        ),
        *sections,
    ]
    return write_ours(folder / "README.md", ("\n\n".join(parts) + "\n").encode())
