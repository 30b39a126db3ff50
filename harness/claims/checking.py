"""Check one claim: run its study, gather the evidence and judge it."""

import dataclasses
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from sigmalab.conf.common.parameters import unknown
from sigmalab.harness.claims import predictions, stated  # noqa: F401  (the predictions register themselves)
from sigmalab.harness.claims.evidence import PREDICTIONS, Evidence, Prediction
from sigmalab.harness.claims.published import refuse_unknown
from sigmalab.harness.claims.verdicts import INCONCLUSIVE, Check, judge, worst
from sigmalab.harness.publish.exhibits import rehearse
from sigmalab.harness.publish.figures.drawing.page import styled
from sigmalab.harness.running.runner import execute
from sigmalab.harness.study.config import compose, sources_of
from sigmalab.harness.study.shelf import bundled, find_study, own
from sigmalab.harness.study.sources import stated_claim
from sigmalab.harness.study.study import Settings, Study
from sigmalab.harness.study.study_file import read_study_file

_KEYS = ("statement", "source", "checks", "published", "figure", "table", "prediction", "quick")


@dataclass(frozen=True)
class Finding:
    claim: "Claim"
    result: xr.Dataset
    checks: list[Check]
    verdicts: list[str]
    notes: list[str]
    figure: Figure
    #: The claim's table in each format, if it has one.
    tables: dict[str, str]

    @property
    def name(self) -> str:
        return self.claim.study.name

    @property
    def verdict(self) -> str:
        return worst(self.verdicts)


@dataclass(frozen=True)
class Claim:
    statement: str
    #: The literature that the claim comes from, or "".
    source: str
    predict: Prediction
    study: Study
    settings: Settings
    #: A digest of all that decides its numbers and its words.
    digest: str

    @property
    def is_of_a_paper(self) -> bool:
        return isinstance(self.predict, stated.Stated) and bool(self.predict.published)

    def check(self) -> Finding:
        result = execute(self.study, self.settings)
        with styled(None):  # the estimators' looks depend on the style
            evidence = Evidence(self.study, result)
            try:
                figure = self.predict(evidence)
            except (LookupError, NameError) as error:  # a column or a cell that the prediction counts on
                raise ValueError(
                    f"the claim {self.study.name} cannot be judged on this grid ({error}): keep its kinds of process "
                    "and estimator, and change only their values."
                ) from error
        verdicts = judge(evidence.checks, evidence.reps)
        if evidence.doubts:
            verdicts = [INCONCLUSIVE] * len(verdicts)
        tables = {}
        if evidence.table:
            tables = {markup: evidence.table(format=markup) for markup in ("text", "markdown", "latex")}
        return Finding(self, result, evidence.checks, verdicts, evidence.notes, figure, tables)


def _prediction(name: str) -> Prediction:
    if name not in bundled("claim"):
        raise unknown("prediction", name, bundled("claim"))
    return PREDICTIONS.get(name) or stated.read_stated(read_study_file(bundled("claim")[name])["claim"])


def load_claim(name: str, overrides: Mapping[str, object], quick: bool = False) -> Claim:
    """Read a bundled claim, or a study file with a `claim` section."""
    known = bundled("claim") | own(overrides.get("config_dir"), "study")
    if name not in known and not Path(name).suffix and not Path(name).is_file():
        raise unknown("claim", name, known)
    path = find_study(name, overrides.get("config_dir"))
    claim = stated_claim(sources_of(path, overrides)[1])
    if not isinstance(claim, dict) or not isinstance(claim.get("statement"), str):
        raise ValueError(f"{name} needs a `claim:` section with a `statement` and `checks`.")
    refuse_unknown("key of a claim:", claim, _KEYS)
    source = claim.get("source", "")
    if not isinstance(source, str):
        raise ValueError(f'claim.source must be text, as in "Schmeiser (1982)", not {source!r}.')
    predict = _prediction(str(claim["prediction"])) if "prediction" in claim else stated.read_stated(claim)
    if not isinstance(claim.get("quick", {}), dict):
        raise ValueError("claim.quick must hold keys of the study, as in {reps: 500}.")
    study, settings = compose(path, claim.get("quick", {}) if quick else {}, overrides)
    if not study.reps:
        raise ValueError("reps=0 leaves a claim nothing to measure: use `sigmalab run` for the exact values alone.")
    if isinstance(predict, stated.Stated):
        rehearse(study, [exhibit for exhibit in (predict.figure, predict.table) if exhibit])
    said = study.default_folder.name, {key: value for key, value in claim.items() if key != "quick"}
    digest = hashlib.sha256(repr(said).encode()).hexdigest()[:8]
    return Claim(claim["statement"], source, predict, study, dataclasses.replace(settings, out=None), digest)
