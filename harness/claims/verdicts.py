"""The rule that turns a comparison into a verdict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from scipy.special import ndtri

#: The chance that a true claim fails: about 1% over all the bundled ones. Bonferroni's rule shares it among checks.
ALPHA = 0.0005
#: With fewer replications the MCSE itself cannot be trusted.
FEWEST_REPS = 100
HOLDS, INCONCLUSIVE, FAILS = VERDICTS = ("holds", "inconclusive", "fails")

RULE = (
    f"Each check is judged at the margin z × MCSE, where z is the two-sided normal quantile at {ALPHA} divided by the "
    "claim's number of checks. An equality fails if it is off by more than its allowance plus the margin; otherwise it "
    "holds if the margin is within its resolution (0.03 for a probability, and else 20% of its scale), and is "
    "inconclusive if not. An inequality holds or fails when it is past its bound by the margin, and is inconclusive "
    "in between. The allowance is 0 for an exact value; for a limit it is of the order of the next term. "
    "A published value fails only beyond z times its standard error and ours together. A claim takes "
    f"the worst verdict of its checks, and with fewer than {FEWEST_REPS} replications it is inconclusive."
)


@dataclass(frozen=True)
class Check:
    """Checks with the same `what` are reported together. One with an MCSE of 0 compares theory with theory."""

    what: str
    where: str
    relation: Literal["=", "<", ">"]
    predicted: float
    measured: float
    mcse: float
    allowance: float = 0.0
    resolution: float = math.inf
    #: The standard error of a predicted value that was itself simulated, as a paper's is.
    predicted_se: float = 0.0

    @property
    def excess(self) -> float:
        """How far the measured value is on the wrong side; negative on the right one."""
        gap = self.measured - self.predicted
        if self.relation == "=":
            return abs(gap) - self.allowance - 1e-9 * abs(self.predicted)
        return gap if self.relation == "<" else -gap

    @property
    def joint_error(self) -> float:
        return math.hypot(self.mcse, self.predicted_se)

    def verdict(self, z: float, reps: int) -> str:
        margin = z * self.mcse
        if math.isnan(self.excess + margin) or reps < FEWEST_REPS:
            return INCONCLUSIVE
        if self.excess > z * self.joint_error:
            return FAILS
        settled = margin <= self.resolution if self.relation == "=" else self.excess < -margin
        return HOLDS if settled else INCONCLUSIVE


def judge(checks: Sequence[Check], reps: int) -> list[str]:
    z = -ndtri(ALPHA / (2 * max(len(checks), 1)))
    return [check.verdict(z, reps) for check in checks]


def worst(verdicts: Sequence[str]) -> str:
    return max(verdicts, key=VERDICTS.index, default=INCONCLUSIVE)
