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
#: An equality holds only if its margin is within this: for a probability, and else as a share of the value's scale.
PROBABILITY_RESOLUTION = 0.03
RELATIVE_RESOLUTION = 0.2
#: Two exact values may differ by this share, from rounding alone.
_ROUNDING = 1e-9
#: From the best to the worst.
VERDICTS = ("holds", "inconclusive", "fails")
HOLDS, INCONCLUSIVE, FAILS = VERDICTS
Relation = Literal["=", "<", ">"]

RULE = (
    f"Each check is judged at the margin z × MCSE, where z is the two-sided normal quantile at {ALPHA} divided by the "
    "claim's number of checks. An equality fails if it is off by more than its allowance plus the margin; otherwise it "
    f"holds if the margin is within its resolution ({PROBABILITY_RESOLUTION} for a probability, and else "
    f"{RELATIVE_RESOLUTION:.0%} of its scale), and is inconclusive if not. An inequality holds or fails when it is "
    "past its bound by the margin, and is inconclusive in between. The allowance is 0 for an exact value; for a limit "
    "it is of the order of the next term. A predicted probability is judged by the MCSE that it would have if it were "
    "true, which is named where it differs from the measured one by more than a tenth. "
    "A published value fails only beyond z times its standard error and ours together. A claim takes "
    f"the worst verdict of its checks, and with fewer than {FEWEST_REPS} replications it is inconclusive."
)


@dataclass(frozen=True)
class Check:
    """Checks with the same `what` are reported together. One with no error at all compares theory with theory."""

    what: str
    where: str
    relation: Relation
    predicted: float
    measured: float
    #: That of the measured value, as any table of the result has it.
    mcse: float
    allowance: float = 0.0
    resolution: float = math.inf
    #: The standard error of a predicted value that was itself simulated, as a paper's is.
    predicted_se: float = 0.0
    #: For a share of the replications: the MCSE that it would have if the prediction were true.
    mcse_if_true: float = math.nan

    @property
    def is_of_a_share(self) -> bool:
        return not math.isnan(self.mcse_if_true)

    @property
    def judged_error(self) -> float:
        """The error of the measured value that the verdict goes by."""
        return self.mcse_if_true if self.is_of_a_share else self.mcse

    @property
    def joint_error(self) -> float:
        return math.hypot(self.judged_error, self.predicted_se)

    @property
    def excess(self) -> float:
        """How far the measured value is on the wrong side. It is negative on the right one."""
        gap = self.measured - self.predicted
        if self.relation == "=":
            return abs(gap) - self.allowance - _ROUNDING * abs(self.predicted)
        return gap if self.relation == "<" else -gap

    def verdict(self, z: float, reps: int) -> str:
        margin = z * self.judged_error
        if math.isnan(self.excess) or math.isnan(margin) or reps < FEWEST_REPS:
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
