"""The sections of a claim's file."""

from collections.abc import Collection
from typing import Any

from sigmalab.conf.parameters import unknown

#: A mapping as YAML gives it, whose values are yet to be checked.
Section = dict[str, Any]


def refuse_unknown(what: str, section: Section, known: Collection[str]) -> None:
    """Raise an error for the first of a section's keys that is not known."""
    for key in section:
        if key not in known:
            raise unknown(what, key, known)
