"""The figures and tables that a study or a claim lists, each as keywords of `plot` or `table`."""

import contextlib
import inspect
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr

from sigmalab.conf.common.parameters import unknown
from sigmalab.harness.compute.measures import COMPARISONS, MEASURES, SECONDS
from sigmalab.harness.provenance.identity import Identity
from sigmalab.harness.publish.factors import as_factors
from sigmalab.harness.publish.figures.saving import rendered
from sigmalab.harness.publish.tables.table import table
from sigmalab.harness.store.replications import NoReplicationsError
from sigmalab.harness.store.view import CELL
from sigmalab.harness.study.study import Settings, Study
from sigmalab.harness.summary import dataset
from sigmalab.harness.summary.grids import MeasureGrid

FIGURE_FORMATS = ("pdf", "png")
#: The arguments that a run sets, and a file cannot.
_NOT_FOR_FILES = ("result", "ax", "format")
#: What a figure or a table is of, and so what may call for replications.
_SUBJECT = ("kind", "measure", "measures", "relative_to", "baseline")


def _maker(sort: str) -> Callable[..., Any]:
    if sort == "table":
        return table
    from sigmalab.harness.publish.figures.plot import plot  # a run that draws nothing must not wait for matplotlib

    return plot


@dataclass(frozen=True)
class Exhibit:
    sort: Literal["figure", "table"]
    #: Where the file has it, as in figures.mse.
    key: str
    keywords: Mapping[str, Any]

    @classmethod
    def read(cls, sort: Literal["figure", "table"], key: str, section: object) -> "Exhibit":
        """Check the keywords' names. A name or a list alone is the kind of figure, or the table's measures."""
        subject = "kind" if sort == "figure" else "measures"
        keywords = {subject: section} if isinstance(section, str | list) else {} if section is None else section
        if not isinstance(keywords, Mapping):
            raise ValueError(f"{key} must map options to values, as in {{{subject}: coverage}}.")
        known = [name for name in inspect.signature(_maker(sort)).parameters if name not in _NOT_FOR_FILES]
        for name in keywords:
            if name not in known:
                raise unknown(f"key of {key}:", name, known)
        if not isinstance(keywords.get("where", {}), Mapping):
            raise ValueError(f"the `where` of {key} must map keys to values.")
        return cls(sort, key, keywords)

    @contextlib.contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, TypeError) as error:
            raise ValueError(f"{self.key}: {error}") from error

    def files(self, result: xr.Dataset) -> dict[str, bytes]:
        """Return the content of each of its files, by its ending."""
        with self._blamed():
            if self.sort == "table":
                return {"tex": table(result, format="latex", **self.keywords).encode()}
            return rendered(_maker(self.sort)(result, **self.keywords), FIGURE_FORMATS)

    def rehearse(self, mock: xr.Dataset, has_replications: bool) -> None:
        """Make it from a `mock_result`, which finds whatever is wrong apart from the numbers."""
        make = _maker(self.sort)
        with self._blamed(), warnings.catch_warnings(action="ignore"):
            try:
                make(mock, **self.keywords)
            except NoReplicationsError:  # all but its subject can still be tried
                if self.keywords.get("kind") == "ratios" or (self.sort == "table" and "relative_to" in self.keywords):
                    _check_comparisons(self.keywords.get("measure", self.keywords.get("measures")))
                elif not has_replications:
                    raise
                make(mock, **{key: value for key, value in self.keywords.items() if key not in _SUBJECT})


def _check_comparisons(names: Any) -> None:
    known = [word for each in COMPARISONS.values() for word in (each.name, each.of)]
    for name in as_factors(names):
        if name not in known:
            raise unknown("measure", name, known)


def mock_result(study: Study) -> xr.Dataset:
    """Return a result of the study in which every number is one half. Nothing is simulated for it."""
    base = dataset.frame(study, Identity.of(study), [{}]).assign(dataset.truths(study))
    for name in MEASURES.keys() - base.coords.keys() - (set() if study.timing else {SECONDS}):
        base.update(MeasureGrid(MEASURES[name], (*study.shape, len(study.level))).variables())
    base.update({name: (CELL, np.zeros(study.shape, int)) for name in ("failures", "unanswered")})
    base.update({name: (CELL, np.full(study.shape, "")) for name in ("reason", "note")})
    return base.fillna(0.5)


def listed_in(settings: Settings) -> dict[tuple[str, str], Exhibit]:
    """Return a study's own figures and tables, by their folders and names."""
    figures = settings.figures if isinstance(settings.figures, Mapping) else {}
    found = {("figures", name): Exhibit.read("figure", f"figures.{name}", each) for name, each in figures.items()}
    return found | {
        ("tables", name): Exhibit.read("table", f"tables.{name}", each) for name, each in settings.tables.items()
    }


def rehearse(study: Study, exhibits: list[Exhibit]) -> None:
    """Refuse, before anything is simulated, a figure or a table that the study could not give."""
    if exhibits:
        mock = mock_result(study)
        for exhibit in exhibits:
            exhibit.rehearse(mock, has_replications=study.reps > 0)
