"""Formulas and rules for the `batch_size` of a user's function."""

import inspect
from collections.abc import Callable
from typing import Union

from sigmalab.conf.common.parameters import checked, depths
from sigmalab.estimators.batching.batch_means import BatchMeans
from sigmalab.estimators.steps.sizing import Rule, SizeFormula, Sizing


def _fits(value: object, annotation: object) -> bool:
    try:
        checked("batch_size", value, annotation)
    except ValueError:
        return False
    return True


def _parameter(function: Callable[..., object]) -> inspect.Parameter | None:
    later = list(inspect.signature(function, eval_str=True).parameters.values())[1:]
    return next((parameter for parameter in later if parameter.name == "batch_size"), None)


def widened(function: Callable[..., object]) -> dict[str, object]:
    """Return the wider type of the function's `batch_size`, if it has one that is annotated as a number."""
    parameter = _parameter(function)
    if parameter is None or parameter.annotation is parameter.empty:
        return {}
    if depths(parameter.annotation) != {0} or _fits("any text", parameter.annotation):
        return {}
    return {"batch_size": Union[parameter.annotation, Rule, SizeFormula]}  # noqa: UP007


def _reads_it_itself(function: Callable[..., object], text: str) -> bool:
    """Return whether the function has a meaning of its own for this text."""
    parameter = _parameter(function)
    assert parameter is not None
    if parameter.annotation is not parameter.empty:
        return _fits(text, parameter.annotation)
    spelt_in_its_code = getattr(getattr(function, "__code__", None), "co_consts", ())
    return isinstance(parameter.default, str) or text in spelt_in_its_code


def sizing_for(function: Callable[..., object], batch_size: object) -> Sizing | None:
    """Return how `bm` would choose the size, if it is a rule or a formula that the function leaves to us."""
    if not isinstance(batch_size, str) or _reads_it_itself(function, batch_size):
        return None
    return BatchMeans(batch_size=batch_size).sizing if _fits(batch_size, Rule | SizeFormula) else None
