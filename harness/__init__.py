"""Run coverage studies, and read, compare, draw and tabulate their results.

The folders are layers, and each imports only those before it: study, compute, provenance, store, summary, publish,
running, and then analysis, claims and cli. The modules at the top serve them all.
"""

import importlib
from typing import TYPE_CHECKING, Any

__all__ = ["best", "compare", "load", "load_replications", "plot", "plot_warmup", "rank", "run", "sample_path", "table"]

if TYPE_CHECKING:
    from sigmalab.harness.publish.figures.plot import plot
    from sigmalab.harness.publish.figures.warmup_plots import plot_warmup
    from sigmalab.harness.publish.tables.table import table
    from sigmalab.harness.running.runner import run
    from sigmalab.harness.store.replications import load_replications
    from sigmalab.harness.study.streams import sample_path
    from sigmalab.harness.summary.best import best
    from sigmalab.harness.summary.comparison import compare
    from sigmalab.harness.summary.loading import load
    from sigmalab.harness.summary.ranking import rank
else:
    # The same imports, each on first use: `sigmalab --help` and the workers must not wait for xarray and matplotlib.
    _HOMES = {
        "plot": "publish.figures.plot",
        "plot_warmup": "publish.figures.warmup_plots",
        "table": "publish.tables.table",
        "run": "running.runner",
        "load": "summary.loading",
        "load_replications": "store.replications",
        "sample_path": "study.streams",
        "rank": "summary.ranking",
        "best": "summary.best",
        "compare": "summary.comparison",
    }

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
