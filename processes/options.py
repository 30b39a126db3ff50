"""The options that several processes have, each described once."""

from typing import Annotated, Literal

from sigmalab.conf.descriptions import Doc, Wording
from sigmalab.conf.formula import formula_in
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
STARTS = Doc("A fixed first observation for each chain. An estimator must then take just as many chains.")
Starts = Annotated[tuple[float, ...] | None, STARTS]
FirstValue = Annotated[
    Literal["stationary"] | float,
    Wording(number="start at {}", values={"stationary": "stationary start"}, unstated="stationary"),
]
InitialCustomers = Annotated[
    Annotated[int, Range(0, 10_000)] | None,
    Doc("In place of `start`: how many customers the first arrival finds. One of them is just beginning service."),
    Wording(number="{} present at first"),
]
Offset = Annotated[float, Doc("Added to every observation, after the multiplier."), Wording(number="offset {}")]
Multiplier = Annotated[float, Doc("Multiplies every observation. It may not be 0."), Wording(number="times {}")]
Transient = Annotated[
    Annotated[str, formula_in("i", "10*0.99^i")] | None,
    Doc("A formula in i, from 1, that is added to the path. The truth stays that of the steady state."),
    Wording(formula="plus {}"),
]
Correlation = Annotated[float, Range(-1, 1, "()")]
Dimension = Annotated[int, Range(1, 1000)]
