"""Estimators in the order of their mean interval score, or of other columns, over the cells that they all have."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtr

from sigmalab.conf.common.parameters import keywords
from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.measures import SECONDS, ideal_score
from sigmalab.harness.provenance.methods import ROLES
from sigmalab.harness.store.replications import NoReplicationsError
from sigmalab.harness.store.results import STANDINGS, is_shipped, read_results
from sigmalab.harness.store.view import AXES, Standings, View, record_methods
from sigmalab.harness.study.shelf import bundled
from sigmalab.harness.study.study_file import read_study_file
from sigmalab.harness.summary.cell_notes import caveats
from sigmalab.harness.summary.grids import are_vectors, by_cell_and_level
from sigmalab.harness.summary.joining import places_in
from sigmalab.harness.summary.loading import Results, subset
from sigmalab.harness.summary.ordering import APART, ORDERS, SCORE, WORST_ON, Ordering, column_names
from sigmalab.harness.summary.pairing import error_of_difference
from sigmalab.harness.summary.samples import Samples, places

#: A coverage this close to its level is near it.
NEAR = 0.02
#: Far less than any error or gap of a coverage. It keeps an error of 0 from dividing, and rounding from deciding.
_TINY = 1e-9


BATCHES = 20
SCORES = "scores.nc"


def failure_score(level: float | Array) -> Array:
    """Return the score of a run that gives no interval: that of an interval of length 0 about a normal mean."""
    return 2 / (1 - level) * math.sqrt(2 / math.pi) / ideal_score(level)


def batch_scores(result: xr.Dataset) -> Array:
    """Return the mean scores by cell, level and batch. They are NaN if the replications are too few, or not at hand."""
    scores = np.full((*(result.sizes[dim] for dim in AXES), BATCHES), np.nan)
    view = View(result)
    if view.reps < BATCHES:
        return scores
    try:
        with Samples(result) as samples:
            for index, where in places(result).items():
                sample = samples[where]
                each = np.where(np.isnan(sample.low), failure_score(sample.level), sample.scores)
                scores[index] = [batch.mean() for batch in np.array_split(each, BATCHES)]
    except NoReplicationsError:
        if view.origin.folder and (file := view.origin.folder / SCORES).is_file():
            return read_results(file)["scores"].sel({dim: view.own_values(dim) for dim in AXES}).values
    return scores


class _Origins:
    """What each cell and level has from the result that gave it."""

    def __init__(self, result: xr.Dataset) -> None:
        shape = [result.sizes[dim] for dim in AXES]
        #: 0 where no result was run at that level.
        self.reps = np.zeros(shape, int)
        self.seed = np.full(shape, "", object)
        self.batch_scores = np.full((*shape, BATCHES), np.nan)
        #: The unit of cost on the machine that timed the cell.
        self.floor = np.full(shape, np.nan)
        for part in reversed(View(result).parts):  # as in the join, a better part overwrites a worse one
            chosen = part.result.isel({dim: np.isin(part.result[dim], result[dim]) for dim in AXES})
            places = places_in(result, chosen)
            self.reps[np.ix_(*places)] = part.reps
            self.seed[np.ix_(*places)] = part.seed
            self.batch_scores[np.ix_(*places)] = batch_scores(chosen)
            if SECONDS in chosen:  # which is the same at every level
                process, estimator, n, _ = places
                self.floor[np.ix_(process, estimator, n)] = part.floor


class _Cells:
    """The cells of a ranking, each a process, an n and a level. Values come as arrays by estimator and cell."""

    def __init__(self, result: xr.Dataset) -> None:
        self.result = result
        origins = _Origins(result)
        ran = origins.reps > 0
        sigma2 = by_cell_and_level(result, "true_sigma2")
        has_truth = np.isfinite(by_cell_and_level(result, "true_mean") + sigma2) & (sigma2 > 0)
        self._mask = (ran & has_truth & ~are_vectors(result)).all(axis=1)
        if not self._mask.any():
            raise ValueError(f"there is nothing to rank on: {_why_not(result, ran)}.")
        self.left_out = int(ran.any(axis=1).sum() - self._mask.sum())
        self.process = self["process"][0]
        self.n = self["n"][0]
        self.level = self["level"][0]
        self.size = self.process.size
        self.reps = self._cells(origins.reps)
        self.seed = self._cells(origins.seed)
        self.batch_scores = self._cells(origins.batch_scores)
        self.floor = self._cells(origins.floor)
        #: Which process each cell has, by cell and process.
        self._members = self.process[:, None] == np.unique(self.process)

    def _cells(self, values: Array) -> Array:
        return np.moveaxis(values, 1, 0)[:, self._mask]

    def __getitem__(self, name: str) -> Array:
        return self._cells(by_cell_and_level(self.result, name))

    def share_paths(self, one: int, other: int) -> bool:
        """Return whether two estimators had the very same paths in every cell."""
        return np.array_equal(self.seed[one], self.seed[other]) and np.array_equal(self.reps[one], self.reps[other])

    def error_of_mean(self, errors: Array) -> Array:
        """Return the error of a mean over the cells.

        Processes are independent. The cells of one share their paths, so their errors are taken to add up.
        """
        return np.linalg.norm(errors @ self._members, axis=-1) / self.size

    def error_by_batches(self, batches: Array) -> Array:
        """Return the error of a mean over the cells, from each cell's means over batches of replications."""
        totals = np.swapaxes(batches, -1, -2) @ self._members
        return np.sqrt(totals.var(axis=-2, ddof=1).sum(axis=-1) / BATCHES) / self.size

    def geometric_mean(self, values: Array, errors: Array) -> tuple[Array, Array]:
        """Return the geometric mean over the cells that have a value, and its error."""
        with np.errstate(divide="ignore", invalid="ignore"):
            known = ~np.isnan(values)
            mean = np.exp(np.nansum(np.log(values), axis=1) / known.sum(axis=1))
            return mean, mean * self.error_of_mean(np.where(known, errors / values, 0)) / known.mean(axis=1)


def _why_not(result: xr.Dataset, ran: Array) -> str:
    """Return why a result has no cell to rank on. `ran` is by process, estimator, n and level."""
    if ran.all(axis=1).any():
        return (
            "no process and n has scalar output with a true mean and σ². Where one is unknown, the key `reference` "
            "estimates it"
        )
    if not np.all(ran.any(axis=3), axis=1).any():
        return "no process and n has replications of every estimator"
    levels = sorted({", ".join(map(str, part.own_values("level"))) for part in View(result).parts})
    return f"the estimators were not all run at one level, but at {' and at '.join(levels)}"


def _coverages(field: _Cells) -> dict[str, Array]:
    coverage = field["coverage"]
    errors = field["coverage_mcse"]
    gaps = coverage - field.level
    worst = np.nan_to_num(gaps, nan=np.inf).argmin(axis=1)
    each = np.arange(len(gaps))
    spread = np.maximum(errors, _TINY)
    chance = ndtr((NEAR - gaps) / spread) - ndtr((-NEAR - gaps) / spread)
    return {
        "coverage": coverage.mean(axis=1),
        "coverage_mcse": field.error_of_mean(errors),
        "worst_coverage": coverage[each, worst],
        "worst_coverage_mcse": errors[each, worst],
        "worst_process": field.process[worst],
        "worst_n": field.n[worst],
        "worst_level": field.level[worst],
        "near_nominal": np.where(np.isnan(gaps), np.nan, np.abs(gaps) <= NEAR + _TINY).mean(axis=1),
        "near_nominal_mcse": field.error_of_mean(np.sqrt(chance * (1 - chance))),
        "failure_rate": field["failure_rate"].mean(axis=1),
        "failure_rate_mcse": field.error_of_mean(field["failure_rate_mcse"]),
    }


def _scores(field: _Cells) -> tuple[Array, Array]:
    """Return each cell's mean score, with its failures charged, and the MCSE."""
    failed = field["failure_rate"]
    charge = failure_score(field.level)
    answered = np.where(failed == 1, charge, field["interval_score"])
    variance = ((1 - failed) * np.where(failed == 1, 0, field["interval_score_mcse"])) ** 2
    variance += failed * (1 - failed) * (charge - answered) ** 2 / field.reps
    return (1 - failed) * answered + failed * charge, np.sqrt(variance)


def _error_from_truths(field: _Cells, scores: Array) -> Array:
    """Return what an estimated σ² adds to the error of a mean score, which is in units of σ."""
    if "true_sigma2_mcse" not in field.result:
        return np.zeros(len(scores))
    return field.error_of_mean(scores * np.nan_to_num(field["true_sigma2_mcse"]) / (2 * field["true_sigma2"]))


def _ties(field: _Cells, order: Array, score: Array, error: Array) -> Array:
    """Return, for each estimator, whether its score cannot be told from the next in the order."""
    tied = np.zeros(score.size, bool)
    for one, following in itertools.pairwise(order):
        spread = field.error_by_batches(field.batch_scores[one] - field.batch_scores[following])
        if np.isnan(spread) or not field.share_paths(one, following):
            spread = error_of_difference(error[one], error[following])
        tied[one] = score[following] - score[one] <= APART * spread
    return tied


def _costs(field: _Cells) -> tuple[Array, Array]:
    unit = field.n * field.floor
    if SECONDS not in field.result:
        return field.geometric_mean(np.full(unit.shape, np.nan), np.full(unit.shape, np.nan))
    return field.geometric_mean(field[SECONDS] / unit, field[f"{SECONDS}_mcse"] / unit)


def _users_own(result: xr.Dataset) -> list[bool]:
    """Return, for each estimator, whether it is a plug-in, or an addition to the shipped standings."""
    shipped = {label for part in View(result).parts if is_shipped(part.result) for label in part.methods("estimator")}
    methods = View(result).methods("estimator")
    return [method.is_plugin or (bool(shipped) and label not in shipped) for label, method in methods.items()]


def _remarks(field: _Cells) -> list[str]:
    remarks = []
    if field.left_out:
        remarks.append(
            f"{field.left_out:,} cells that some estimator was not run on, or with no true σ², are left out."
        )
    remarks += caveats(field.result)
    # The benchmark's notes are about its own entries, and not about another method or version of the same name.
    entries = {
        label: method
        for part in View(field.result).parts
        if part.name == STANDINGS.name
        for label, method in part.methods("estimator").items()
        if not method.is_plugin and label in field.result["estimator"]
    }
    if entries:
        for key, note in read_study_file(bundled("study")[STANDINGS.name])["notes"].items():
            remarks += [f"{label} {note}" for label in sorted(entries) if entries[label].untagged == key]
    return remarks


def with_columns(standings: xr.Dataset, columns: str | Sequence[str]) -> xr.Dataset:
    """Return the standings with a note of the columns that their tables are to show."""
    names = column_names(columns, "columns", "column", [*ORDERS, WORST_ON])
    if "cost" in names and standings["cost"].isnull().all():
        raise ValueError("these standings have no cost: it needs timing=true.")
    view = View(standings)
    return standings.assign_attrs(view.standings._replace(columns=names).attributes(view.name))


@keywords()
def rank(
    result: Results,
    *more: Results,
    where: Mapping[str, Any] | None = None,
    by: str | Sequence[str] = SCORE,
    columns: str | Sequence[str] | None = None,
) -> xr.Dataset:
    """Rank the estimators of one or more results, from the best to the worst.

    Parameters
    ----------
    result, *more
        Datasets from `run` or `load`, or results' folders. "benchmark" names the result that comes with sigmalab.
    where
        The cells to rank on, as in {"group": "queues", "n": 2000}. By default they are all those that every
        estimator has.
    by
        The column to order by, or several. Each later one orders the estimators that the earlier ones cannot tell
        apart.
    columns
        The columns that its tables show, in order: any that `by` takes, and worst_on. The Dataset has them all.

    Returns
    -------
    xarray.Dataset
        The standings, by estimator: its `rank`, `interval_score`, `worst_coverage`, `relative_length` and more.
        `table(standings)` displays them.

    Examples
    --------
    >>> from sigmalab.harness import run
    >>> result = run(process="ar1", estimator=["iid", "obm"], n=2000, reps=100, progress=False)
    >>> rank(result)["estimator"].values.tolist()
    ['obm(batches=20)', 'iid']
    """
    names = column_names(by, "by", "column to rank by", ORDERS)
    chosen = subset([result, *more], where)
    if len(View(chosen).parts) > 1:  # so that neither ties nor rounding depend on the order of the results
        chosen = chosen.isel({role: np.argsort(chosen[role].values) for role in ROLES})
    field = _Cells(chosen)
    scores, errors = _scores(field)
    score = scores.mean(axis=1)
    error = field.error_by_batches(field.batch_scores)
    error = np.where(np.isnan(error), field.error_of_mean(errors), np.hypot(error, _error_from_truths(field, scores)))

    values = {
        "own": np.array(_users_own(chosen)),
        "interval_score": score,
        "interval_score_mcse": error,
        **_coverages(field),
    }
    for name in ("relative_length", "relative_rmse"):
        values[name], values[f"{name}_mcse"] = field.geometric_mean(field[name], field[f"{name}_mcse"])
    values["cost"], values["cost_mcse"] = _costs(field)
    ordering = Ordering(values, names, field.level.mean())
    if not ordering.has_place.any() and names != [SCORE]:
        raise ValueError(f"no estimator has a value of {' and '.join(names)} to rank by. A cost needs timing=true.")
    order = ordering.order()
    places = {
        "rank": np.where(ordering.has_place, np.argsort(order) + 1, np.nan),
        "tied": _ties(field, order, score, error) if names == [SCORE] else ordering.ties(order),
    }
    about = Standings(names, field.size, np.unique(field.level), np.unique(field.reps), _remarks(field))
    attrs = about.attributes(View(chosen).name)
    variables = {name: ("estimator", column) for name, column in (places | values).items()}
    standings = xr.Dataset(variables, {"estimator": chosen["estimator"].values}, attrs)
    record_methods(standings, [method for role in ROLES for method in View(chosen).methods(role).values()])
    standings = standings.isel(estimator=order)
    return standings if columns is None else with_columns(standings, columns)
