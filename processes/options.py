"""The options that several processes have, each described once."""

from typing import Annotated, Literal

from sigmalab.conf.descriptions import Doc, Wording
from sigmalab.conf.parameters import NonNegative, Positive, Range

LOAD = Doc("The load ρ: the arrival rate over the service rate.")
Load = Annotated[float, Range(0, 1, "()"), LOAD, Wording(symbol=r"$\rho$")]
ServiceRate = Annotated[Positive, Doc("Services per unit of time."), Wording(symbol=r"$\mu$")]
FirstWait = Annotated[
    Literal["stationary", "empty"] | NonNegative,
    Doc('"stationary", or the first customer\'s wait; "empty" is 0.'),
    Wording(values={"empty": "empty start"}),
]
Spread = Annotated[
    Positive,
    Doc("Multiplies a stationary start, so that chains begin further apart."),
    Wording(number="starts spread by {}"),
]
Correlation = Annotated[float, Range(-1, 1, "()")]
Dimension = Annotated[int, Range(1, 1000)]
