"""The process of Harvey, Leybourne and Newbold's study."""

import numpy as np
from numpy.typing import NDArray

from sigmalab.processes import process


@process(mean=0, sigma2=4)
def loss_differences(n: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """The differences between the squared errors of two equally good forecasts, whose errors are iid N(0, 1)."""
    first, second = rng.standard_normal((2, n))
    return first**2 - second**2
