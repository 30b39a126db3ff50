"""The best value of an option, such as the batch size of least MSE, and how sure that choice is."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from sigmalab.conf.common.parameters import checked, keywords, unknown
from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.measures import MEASURES, OPTIMAL_SIZE, Failed, Kind
from sigmalab.harness.store.view import AXES, CELL, Origin, ResultKind, View, located, relabelled
from sigmalab.harness.summary.grids import by_cell_and_level
from sigmalab.harness.summary.loading import Results, whole
from sigmalab.harness.summary.pairing import ROUNDING, Pairing, Value
from sigmalab.harness.summary.samples import places
from sigmalab.harness.summary.sweeps import Setting, Sweep

#: Two cells cannot be told apart if they are within this many standard errors of their difference.
WITHIN = 2
EXACT, SIMULATED, MIXED = "exact", "simulated", "exact and simulated"
Index = tuple[int, ...]


class _Candidate(NamedTuple):
    place: Index
    setting: Setting
    value: Value
    is_exact: bool
    #: How many replications its value leaves out. They may be the hard ones.
    left_out: int


class _Choice(NamedTuple):
    place: Index
    setting: Setting = Setting("")
    #: What the candidates were compared by; "" if there were none.
    basis: str = ""
    at_edge: bool = False
    within_error: bool = False
    remark: str = ""


def criterion(by: str) -> str:
    """Return what makes a cell the best, as in "least MSE of the σ² estimate"."""
    measure = MEASURES[by]
    nearest = {Kind.SIGNED: "0", Kind.SIGMA2: "σ²", Kind.COVERAGE: "nominal"}.get(measure.kind)
    return f"{measure.title} nearest to {nearest}" if nearest else f"least {measure.title}"


def _ideal(result: xr.Dataset, by: str) -> Array | float:
    measure = MEASURES[by]
    if measure.kind is Kind.COVERAGE:
        return measure.nominal(by_cell_and_level(result, "level"))
    return by_cell_and_level(result, "true_sigma2") if measure.kind is Kind.SIGMA2 else 0.0


def _candidates(result: xr.Dataset, sweep: Sweep, by: str) -> dict[Index, _Candidate]:
    """Return the cells that exist. Each has its exact value if there is one."""
    simulated, errors, exact = (by_cell_and_level(result, by + suffix) for suffix in ("", "_mcse", "_exact"))
    is_exact = ~np.isnan(exact)
    gaps, errors = np.where(is_exact, exact, simulated) - _ideal(result, by), np.where(is_exact, 0.0, errors)
    sizes = np.fmax(by_cell_and_level(result, "batch_size_used"), by_cell_and_level(result, "batch_size_used_exact"))
    exists = (by_cell_and_level(result, "reason") == "") | ~np.isnan(gaps)
    reps = np.full(gaps.shape, View(result).reps)
    if View(result).is_joined:
        exists &= by_cell_and_level(result, "held")
        reps = by_cell_and_level(result, "reps")
    left_out = by_cell_and_level(result, "failures" if MEASURES[by].by_level else "unanswered")
    left_out = np.where(is_exact | (MEASURES[by].failed in (Failed.MISSES, Failed.IN_TOTAL)), 0, left_out)
    found = {}
    for index, where in places(result).items():
        if exists[index]:
            setting = sweep.setting(getattr(where, sweep.role), where.n, float(sizes[index]))
            value = Value(where, gaps[index], errors[index], reps[index])
            found[index] = _Candidate(index, setting, value, is_exact[index], left_out[index])
    return found


def _listed(candidates: list[_Candidate]) -> str:
    in_order = sorted(candidates, key=lambda each: each.setting.number if each.setting.on_grid else math.inf)
    return ", ".join(dict.fromkeys(each.setting.text or "null" for each in in_order))


def _choose(cells: list[_Candidate], pairing: Pairing) -> _Choice | None:
    """Choose among the cells that differ only in the option."""
    lacking = [each for each in cells if math.isnan(each.value.gap)]
    known = [each for each in cells if not math.isnan(each.value.gap)]
    if not any(math.isfinite(each.value.gap) for each in known):
        return None
    fewest = min(each.left_out for each in known if math.isfinite(each.value.gap))
    rivals = [each for each in known if each.left_out <= fewest]
    winner = min(rivals, key=lambda each: abs(each.value.gap))
    basis = {0: SIMULATED, len(rivals): EXACT}.get(sum(each.is_exact for each in rivals), MIXED)
    grid = {each.setting.number for each in known if each.setting.on_grid}
    at_edge = winner.setting.on_grid and len(grid) > 1 and winner.setting.number in (min(grid), max(grid))
    others = [each for each in rivals if each.setting != winner.setting and each is not winner]
    tied = [each for each in others if math.isclose(abs(each.value.gap), abs(winner.value.gap), rel_tol=ROUNDING)]
    close = [each for each in others if each not in tied and not pairing.is_nearer(winner.value, each.value, WITHIN)]
    failing = [each for each in known if each.left_out > fewest]
    remarks = {
        basis: True,
        "at the edge of the grid": at_edge,
        f"tied with {_listed(tied)}": tied,
        f"within error of {_listed(close)}": close,
        "errors not paired": any(pairing.is_unpaired(winner.value, each.value) for each in others),
        f"{_listed(failing)} left out for failed replications": failing,
        "every value had failed replications": fewest,
        f"no value at {_listed(lacking)}": lacking,
    }
    remark = "; ".join(words for words, applies in remarks.items() if applies)
    return _Choice(winner.place, winner.setting, basis, at_edge, bool(tied or close), remark)


def _choices(result: xr.Dataset, sweep: Sweep, by: str, shape: list[int]) -> list[_Choice]:
    """Return the choice at each place of a grid that has the families on the option's axis."""
    candidates, axis, members = _candidates(result, sweep, by), AXES.index(sweep.role), list(sweep.families().values())
    choices = []
    with Pairing(result, by) as pairing:
        for place in np.ndindex(*shape):
            indices = [(*place[:axis], member, *place[axis + 1 :]) for member in members[place[axis]]]
            choice = _choose([candidates[index] for index in indices if index in candidates], pairing)
            choices.append(choice or _Choice(indices[0], remark=f"no value of {by}"))
    return choices


def _by_family(result: xr.Dataset, sweep: Sweep) -> xr.Dataset:
    """Return the first method of each family under the family's label, with no coordinate for the option."""
    families, role = sweep.families(), sweep.role
    firsts = result.isel({role: [members[0] for members in families.values()]})
    firsts = relabelled(firsts, role, dict(zip(firsts[role].values.tolist(), families, strict=True)))
    names = [name for option in sweep.varying for name in (option, f"{role}_{option}")]
    firsts = firsts.drop_vars([name for name in names if name in firsts.coords and firsts[name].dims == (role,)])
    return located(firsts, Origin())  # a family has no replications of its own


def asymptotic_sizes(result: xr.Dataset) -> xr.Dataset:
    """Return m* once for each estimator apart from its size. The result's other variables no longer apply."""
    if result[OPTIMAL_SIZE].isnull().all():
        raise ValueError("no cell has an optimal_batch_size: it needs a size, a leading bias term, and the true γ.")
    sweep, sizes = Sweep(result, "batch_size"), by_cell_and_level(result, OPTIMAL_SIZE)[..., 0]
    # A size that is too large for some n has no m* there, so it is taken from any that has.
    of_families = [np.fmax.reduce(sizes[:, members], axis=1) for members in sweep.families().values()]
    frame = _by_family(result, sweep).drop_vars("held", errors="ignore")
    return frame.assign(
        {OPTIMAL_SIZE: (CELL, np.stack(of_families, axis=1)), "reason": xr.full_like(frame["reason"], "")}
    )


def _gathered(result: xr.Dataset, sweep: Sweep, members: xr.Variable, found: xr.Variable) -> dict[str, xr.Variable]:
    """Return each variable at the chosen members. Where none was chosen, the measures are NaN."""
    variables = {}
    for name, array in result.data_vars.items():
        variable = array.variable
        if sweep.role in variable.dims:
            variable = variable.isel({sweep.role: members}).transpose(*AXES, missing_dims="ignore")
        if sweep.role in array.dims and array.dtype.kind == "f" and name not in ("true_value", OPTIMAL_SIZE):
            variable = variable.where(found).transpose(*AXES, missing_dims="ignore")
            variable.attrs = array.attrs
        variables[str(name)] = variable
    return variables


@keywords()
def best(result: Results, over: str = "batch_size", by: str = "mse") -> xr.Dataset:
    """Pick the best value of a swept option, such as the batch size of least MSE.

    A value is picked for each process, each n, and each estimator apart from that option. Cells are compared by their
    exact values where they have any. A cell whose measure leaves out failed replications does not compete.

    Parameters
    ----------
    result
        A Dataset from `run` or `load`, or a result's folder. A list of results is joined into one.
    over
        The option that was swept. "batch_size" also covers sizes that were given as `batches`, formulas or rules.
    by
        The measure to go by. The least value is best, except that a bias is best nearest to 0, a coverage nearest to
        its level, and sigma2_mean nearest to σ².

    Returns
    -------
    xarray.Dataset
        All the measures of the best cells, and the option's value under its own name. `chosen` is each cell's label.
        `basis` says whether exact or simulated values were compared. `at_edge` is true if the value is the least or
        the greatest that was tried. `within_error` is true if another value is within two paired Monte Carlo
        standard errors of it. `remark` says all that in words.

    Examples
    --------
    >>> from sigmalab.harness import run
    >>> result = run(process="ar1", estimator={"bm": {"batches": [5, 20, 80]}}, n=1000, reps=0, progress=False)
    >>> best(result)["batch_size"].item()
    50.0
    """
    result = whole(result)
    if View(result).kind is not ResultKind.STUDY:
        raise ValueError("the best is chosen from a study's own result, not from comparisons or an earlier choice.")
    if checked("by", by, str) not in MEASURES or by not in result:
        raise unknown("measure", by, [name for name in MEASURES if name in result])
    sweep = Sweep(result, checked("over", over, str))
    frame = _by_family(result, sweep)
    dims = AXES if MEASURES[by].by_level else CELL
    choices = _choices(result, sweep, by, [frame.sizes[dim] if dim in dims else 1 for dim in AXES])
    if not any(choice.basis for choice in choices):
        raise ValueError(f"no cell has a value of {by}, so none is the best: choose by another measure.")

    def variable(values: list) -> xr.Variable:
        return xr.Variable(dims, np.reshape(values, [frame.sizes[dim] for dim in dims]))

    members = [choice.place[AXES.index(sweep.role)] for choice in choices]
    labels = [result[sweep.role].values[member] if c.basis else "" for member, c in zip(members, choices, strict=True)]
    settings = [choice.setting for choice in choices]
    has_words = any(setting.text and math.isnan(setting.number) for setting in settings)
    variables = _gathered(result, sweep, variable(members), variable([bool(choice.basis) for choice in choices]))
    variables["chosen"] = variable(labels)
    for name in ("basis", "at_edge", "within_error", "remark"):
        variables[name] = variable([getattr(choice, name) for choice in choices])
    taken = {*variables, *frame.coords}
    name = f"{sweep.role}_{sweep.option}" if sweep.option in taken else sweep.option
    variables[name] = variable([setting.text if has_words else setting.number for setting in settings])
    coords = {key: coordinate for key, coordinate in frame.coords.items() if key not in variables}
    return xr.Dataset(variables, coords, frame.attrs).assign_attrs(best_over=name, best_by=by)


def best_if_asked(result: xr.Dataset, over: str | None, by: str | None) -> xr.Dataset:
    """Apply the keywords `best` and `by` of a table or a figure."""
    if over is None and by is not None:
        raise ValueError(f"by={by} needs the option to choose, as in --best batch_size.")
    return result if over is None else best(result, over, by or "mse")
