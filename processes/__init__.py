"""Processes that draw sample paths and know their own truth."""

from typing import TYPE_CHECKING, Any

from sigmalab.conf.component import discover as _discover
from sigmalab.processes.base import Process
from sigmalab.processes.plugin import process

_methods = _discover(__name__, Process)
globals().update(_methods)
__all__ = ["Process", "process"]
__all__ += list(_methods)

if TYPE_CHECKING:

    def __getattr__(name: str) -> Any: ...
