"""Run coverage studies, and read, compare, draw and tabulate their results."""

import importlib
from typing import Any

# Imported on first use, so that `sigmalab --help` and the workers do not pay for xarray and matplotlib.
_HOMES = {
    "compare": "comparison",
    "load": "results",
    "load_replications": "results",
    "plot": "figures.kinds",
    "plot_warmup": "figures.startup",
    "run": "runner",
    "sample_path": "streams",
    "table": "tables",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
