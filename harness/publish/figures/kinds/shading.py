"""What the heat map and the map of processes share: values as colours, with text on top."""

import numpy as np
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm, Normalize

from sigmalab.estimators.paths import Array

#: The colour of a cell that has no value.
BLANK = "0.85"
#: Colours go by the logarithm once the largest value is this many times the smallest.
_LOG_FROM = 20
#: How much red, green and blue each add to the brightness of a colour.
_BRIGHTNESS = (0.3, 0.6, 0.1)


def norm_of(values: Array) -> Normalize:
    """Return a colour scale from the least value to the greatest."""
    low, high = np.nanmin(values), np.nanmax(values)
    return LogNorm(low, high) if low > 0 and high > _LOG_FROM * low else Normalize(low, high)


def ink_on(mesh: QuadMesh, value: float) -> str:
    """Return the colour of text that can be read on a cell with this value."""
    red_green_blue = mesh.to_rgba(np.array(value))[:3]
    return "white" if np.isfinite(value) and np.dot(red_green_blue, _BRIGHTNESS) < 0.5 else "black"
