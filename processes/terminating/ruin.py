"""A terminating model with a random horizon: the gambler's ruin."""

import math
from dataclasses import dataclass
from typing import Annotated

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.parameters import AtLeastTwo, Count, Fraction
from sigmalab.conf.jit import kernel
from sigmalab.processes.base import Array, Independent
from sigmalab.processes.numerics.generator import Rng, Rngs, uniform


@kernel
def _play(out: Array, rng: Rng, stake: int, goal: int, win: float) -> None:
    """Play a game for each observation, and write 1 where it is lost."""
    for i in range(out.size):
        fortune = stake
        while 0 < fortune < goal:
            fortune += 1 if uniform(rng) < win else -1
        out[i] = 1.0 if fortune == 0 else 0.0


@dataclass(frozen=True)
class Ruin(Independent):
    """The gambler's ruin. Each observation is one game: 1 if the gambler loses everything, and else 0.

    The gambler bets 1 at a time, and stops on holding either nothing or `goal`.

    Parameters
    ----------
    stake, goal
        What the gambler holds at first, and the sum at which the gambler stops as a winner.
    win
        The chance of winning a bet.

    References
    ----------
    - Grinstead and Snell (2006): the gambler's ruin.

    Examples
    --------
    >>> round(Ruin(stake=3, goal=10, win=0.5).mean, 6)
    0.7
    """

    name = "ruin"
    display_name = "Gambler’s ruin"
    shown = ("stake", "goal", "win")
    stake: Annotated[Count, Wording(number="stake {}")] = 5
    goal: Annotated[AtLeastTwo, Wording(number="goal {}")] = 10
    win: Annotated[Fraction, Wording(symbol="$p$")] = 0.45

    def _settle(self) -> None:
        if self.stake >= self.goal:
            raise ValueError(f"stake={self.stake} must be below goal={self.goal}.")

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        for path, rng in zip(out, rngs, strict=True):
            _play(path, rng, self.stake, self.goal, self.win)

    @property
    def mean(self) -> float:
        drift = math.log(self.win / (1 - self.win))
        if drift == 0:
            return 1 - self.stake / self.goal
        # (r^stake − r^goal)/(1 − r^goal) for r = (1−win)/win, with no positive exponent to overflow.
        ratio = math.expm1(-abs(drift) * (self.goal - self.stake)) / math.expm1(-abs(drift) * self.goal)
        return ratio * math.exp(-max(drift, 0) * self.stake)

    @property
    def sigma2(self) -> float:
        return self.mean * (1 - self.mean)
