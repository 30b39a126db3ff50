"""The options that processes gained after results were first stored.

A study in which no process sets one leaves it out of its coordinates and its config. So it never takes the name of a
user's coordinate, and the study's files stay as they were.
"""

from sigmalab.conf.component import Component, is_plugin
from sigmalab.conf.yielding import taken_by_user

_OF_SOME_BUILT_INS = {"starts", "initial_customers"}


def later_options(process: Component) -> set[str]:
    """Return those that a process has, and that are not its author's own."""
    shared = set(process.yielding) - taken_by_user(type(process))
    return process.options.keys() & (shared if is_plugin(process) else shared | _OF_SOME_BUILT_INS)


def later_options_set(process: Component) -> set[str]:
    """Return those that are not at their default, which is the class's attribute."""
    return {option for option in later_options(process) if getattr(process, option) != getattr(type(process), option)}
