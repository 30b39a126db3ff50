"""The options that several processes have, each described once."""

from typing import Annotated, Literal

from sigmalab.conf.common.descriptions import Doc, Wording
from sigmalab.conf.common.formula import formula_in
from sigmalab.conf.common.parameters import NonNegative, Positive, Range

LOAD = Doc("The load ρ, which is the arrival rate over the service rate.")
Load = Annotated[float, Range(0, 1, "()"), LOAD, Wording(symbol=r"$\rho$")]
ServiceRate = Annotated[
    Positive, Doc("The mean number of services in a unit of time, while the server is busy."), Wording(symbol=r"$\mu$")
]
FirstWait = Annotated[
    Literal["stationary", "empty"] | NonNegative,
    Doc('"stationary", or the first customer\'s wait. "empty" is the same as a wait of 0.'),
    Wording(values={"empty": "empty start"}),
]
Spread = Annotated[
    Positive,
    Doc("Multiplies a stationary start, so that chains begin further apart."),
    Wording(number="starts spread by {}"),
]
STARTS = Doc("A list with a fixed first observation for each chain. An estimator must then take just that many chains.")
Starts = Annotated[tuple[float, ...] | None, STARTS]
FirstValue = Annotated[
    Literal["stationary"] | float,
    Wording(number="start at {}", values={"stationary": "stationary start"}, unstated="stationary"),
]
InitialCustomers = Annotated[
    Annotated[int, Range(0, 10_000)] | None,
    Doc(
        "How many customers the first arrival finds, one of whom is just beginning service. Give it in place of "
        "`start`."
    ),
    Wording(number="{} present at first"),
]
Offset = Annotated[
    float, Doc("A number that is added to every observation, after the multiplier."), Wording(number="offset {}")
]
Multiplier = Annotated[
    float,
    Doc("A number that multiplies every observation. Its size must be from 1e-70 to 1e70."),
    Wording(number="times {}"),
]
Transient = Annotated[
    Annotated[str, formula_in("i", "10*0.99^i")] | None,
    Doc(
        "A formula in i that is added to the i-th observation, counted from 1. The true values stay those of the "
        "steady state."
    ),
    Wording(formula="plus {}"),
]
Correlation = Annotated[float, Range(-1, 1, "()")]
Dimension = Annotated[int, Range(1, 1000)]
