"""What an interval is for. The estimator's `target` alone says that, and these are the ways to ask it."""

import numbers
from types import SimpleNamespace
from typing import Any

from sigmalab.conf.common.component import plugins_in
from sigmalab.conf.common.plugin import call_declared
from sigmalab.estimators.base import Estimator, Truth

#: A mean that no other target would equal by chance.
_ANY_MEAN = 0.371337890625


def is_for_the_mean(estimator: Estimator) -> bool:
    """Return whether an estimator, told nothing of a process but its mean, names that as its target."""
    only_a_mean: Any = SimpleNamespace(mean=_ANY_MEAN)
    try:
        return bool(estimator.target(only_a_mean) == _ANY_MEAN)
    except Exception:  # it has asked for something else
        return False


def leaves_target_unsaid(estimator: Estimator) -> bool:
    """Return whether an estimator runs a user's code, and is taken to be for the mean only by default."""
    plugins: list[Any] = plugins_in(estimator)
    return bool(plugins) and all(plugin.target is Estimator.target for plugin in plugins)


def ask_declared(self: Estimator, truth: Truth) -> float:
    """Return the target that a user's function has declared. This becomes the method `target` of its class."""
    value = call_declared(self.declared_target, self, "the target", truth)  # type: ignore[attr-defined]
    if not isinstance(value, numbers.Real):
        raise ValueError(f"the target declared for {self.label} must be one number, and is {value!r:.80}.")
    return float(value)


class Supposed:
    """A process with some of its truths supposed to have other values, such as their estimates."""

    def __init__(self, process: Truth, **truths: object) -> None:
        vars(self).update(truths, _process=process)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._process, name)
