"""The options that several processes have."""

from typing import Annotated, Literal

from sigmalab.conf.parameters import NonNegative, Range

Load = Annotated[float, Range(0, 1, "()")]
FirstWait = Literal["stationary", "empty"] | NonNegative
