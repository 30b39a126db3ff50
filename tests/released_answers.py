"""Every estimator's answers under many options, for runs, chains and vectors, through the released interface alone.

The tables in data/released_answers hold what commit 35d33ad gave, to 11 digits. Never write them from later code. Each
has a row for each case, and its other cells are JSON. An empty cell is a key that the answer lacks.
"""

import csv
import functools
import itertools
import json
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from sigmalab.estimators import Estimate, Estimator, estimate, estimator
from sigmalab.estimators.paths import Paths
from sigmalab.estimators.result import Fit
from sigmalab.harness import load_replications, run
from sigmalab.processes import AR1, VAR1

DATA = Path(__file__).parent / "data"

LONG = np.loadtxt(DATA / "long.txt")
VECTOR = np.loadtxt(DATA / "vector.csv", delimiter=",")
TRANSIENT = 30 * np.exp(-np.arange(1303) / 40)
SAW = np.resize([1.0, -1.0], 1303)
RUNS = {
    "plain": np.round(LONG[:1303] + TRANSIENT, 1),
    "antithetic": SAW + 0.01 * LONG[2000:3303],
    "short": LONG[4000:4061],
}
CHAINS = {
    "plain": LONG[: 3 * 1303].reshape(3, -1) + TRANSIENT,
    "antithetic": SAW[:200] + 0.01 * LONG[:600].reshape(3, -1),
    "apart": LONG[:300].reshape(3, -1) + 40 * np.arange(3)[:, None],
}
VECTORS = {
    "plain": VECTOR[:603] + TRANSIENT[:603, None],
    "antithetic": VECTOR[:201] * SAW[:201, None],
    "one column": VECTOR[:300, :1],
}
VECTOR_CHAINS = {"plain": VECTOR[:903].reshape(3, -1, 3) + TRANSIENT[:301, None]}

SIZES = [{}, {"batches": 7}, {"batch_size": 25}, {"batch_size": "n^0.4"}, {"batch_size": "cbrt"}]
SIZES += [{"batch_size": rule} for rule in ("auto", "andrews", "newey_west", "politis_white")]
FEW_SIZES = [{"batches": 7}, {"batch_size": 13}, {"batch_size": "andrews"}]
LUGSAILS = [{"lugsail": kind} for kind in ("zero", "over", "adapt")]
WINDOWS = [{"window": name} for name in ("parzen", "tukey_hanning", "quadratic_spectral", "flat_top", "truncated")]
REFINEMENTS = [{"overlap": True}, {"folds": 2}, {"jackknife": True}, {"folds": 1, "jackknife": True}]
SHARED = [{}, {"warmup": 0.1, "interval": "z"}, {"warmup": "mser5", "negative": "absolute"}]
SHARED += [{"negative": "fallback", "interval": "t"}]


def crossed(*lists):
    return [{key: value for part in parts for key, value in part.items()} for parts in itertools.product(*lists)]


def each(option, *values):
    return [{option: value} for value in values]


OWN = {
    "area": SIZES + crossed(each("weight", "f0", "f2", "cos1"), REFINEMENTS, [{"batch_size": 13}, SIZES[5]]),
    "arma": [{}, {"p": 2}, {"p": 1, "q": 1}],
    "auto": [{}],
    "autocorrelation": [*each("rule", "sokal", "wolff", "first_zero"), {"rule": "first_zero", "fast": True}],
    "blocking": each("rule", "pyblock", "jonsson"),
    "bm": SIZES + crossed(LUGSAILS, FEW_SIZES),
    "bootstrap": [{"batch_size": 7.5}, *crossed(each("kind", "moving", "circular", "stationary"), [{}, *FEW_SIZES])],
    "combined": crossed(each("weight", "f0", "f2"), FEW_SIZES),
    "cvm": crossed(each("weight", "g0", "g2", "g4"), [{}, *REFINEMENTS], [{"batch_size": 13}, SIZES[5]]),
    "durbin_watson": crossed([{}, *REFINEMENTS], FEW_SIZES),
    "ewc": each("terms", 20, "0.4*n^(2/3)"),
    "heidelberger_welch": [{}, {"points": 10, "degree": 1}],
    "iid": [{}],
    "initial_sequence": [*each("kind", "positive", "monotone", "convex"), {"adjust": True}],
    "moment_ls": [{}, {"delta": 0.1}],
    "nskart": [{}],
    "obm": [*SIZES, {"scaling": "plain"}, *crossed(LUGSAILS, FEW_SIZES)],
    "quantile": each("interval", "normal", "exact", "batch"),
    "regenerative": crossed([{"state": 0}], [{}, {"jackknife": True}, {"low_bias": True}]),
    "replications": [{"runs": 3}],
    "spectral": [
        *SIZES,
        *crossed([{}, *WINDOWS], [{"batch_size": 3}, {"batch_size": 7.5}, {"batches": 5}, SIZES[6], SIZES[7]]),
        *crossed(LUGSAILS, [{}, WINDOWS[0]], FEW_SIZES),
        *crossed([{"prewhiten": True}], [{}, WINDOWS[2], WINDOWS[4], LUGSAILS[1]], [{"batch_size": 3}, SIZES[6]]),
    ],
    "split_ess": [{}],
    "stopping": crossed(
        each("rule", "sequential", "chow_robbins", "two_stage", "batch_means", "auto"),
        [{"half_width": 0.8}, {"relative": 0.3, "minimum": 10}],
    ),
    "plain_function": [{}],
    "from_estimate": [{}],
    "drawing": [{}],
    "of_vectors": [{}],
    "of_chains": [{}],
    "as_class": [{}],
}
FIXED_B = {
    "area": [{"batch_size": 50, "weight": "f2", "jackknife": True}, {"batches": 400}, {"batches": 5, "overlap": True}],
    "bm": [{"batch_size": 3, "lugsail": "over"}, {"batch_size": 151, "lugsail": "adapt"}, {}],
    "bootstrap": [{"batches": 9, "kind": "moving"}, {"batch_size": 70.5}],
    "combined": [{"batch_size": 50}],
    "durbin_watson": [{"batch_size": 131, "folds": 1}],
    "ewc": [{}],
    "iid": [{}],
    "obm": [{"batches": 6, "lugsail": "over", "negative": "fallback"}, {"batch_size": "andrews"}],
    "spectral": [
        {"batch_size": 411, "lugsail": "adapt", "negative": "absolute"},
        {"batches": 3, "window": "truncated"},
        {"batch_size": 20, "prewhiten": True},
    ],
}


def register_plugins():
    @estimator
    def plain_function(x):
        return x.var() + 3 * np.mean((x[1:] - x.mean()) * (x[:-1] - x.mean())), 9

    @estimator
    def from_estimate(x):
        e = estimate(x, "auto", warmup=3)
        return replace(e, standard_error=2 * e.standard_error)

    @estimator
    def drawing(x, rng):
        return Estimate(point=x.mean(), sigma2=x.var() * rng.uniform(1, 2), df=5)

    @estimator(vector=True)
    def of_vectors(x):
        return estimate(x, "obm", batches=9, lugsail="over")

    @estimator(chains=True)
    def of_chains(x):
        return x.shape[1] * x.mean(axis=1).var(), 2

    class AsClass(Estimator):
        name = "as_class"

        def fit(self, paths):
            return Fit(paths.mean, np.mean(np.diff(paths.centred) ** 2, axis=1), paths.n / 2, paths.n)


def attempt(compute, *arguments):
    """Return an answer, or the message of its refusal."""
    try:
        return compute(*arguments)
    except ValueError as error:
        return {"refusal": str(error)}


def numbers(values):
    return np.array(values, float).ravel().tolist()


def _interval(e):
    low, high = e.interval(0.9)
    return {"low": numbers(low), "high": numbers(high), "radius": e.region(0.9).radius}


def _estimated(name, options, x):
    e = estimate(x, name, **options)
    found = {key: numbers(getattr(e, key)) for key in ("point", "sigma2", "standard_error")}
    for key in ("df", "effective_sample_size", "sample_size", "batch_size", "batches", "order", "dropped", "warmup"):
        (found[key],) = numbers(getattr(e, key))
    return found | {"flags": e.flags, "notes": list(e.notes)} | attempt(_interval, e)


def crossed_inputs(name):
    takes = Estimator.lookup(name)().options
    for own, shared in itertools.product(OWN[name], SHARED):
        options = {key: value for key, value in shared.items() if key in takes and name != "quantile"} | own
        shapes = [({}, "run", RUNS), ({}, "vectors", VECTORS)]
        if name == "replications":
            shapes = [({}, "run", {"flat": LONG[:300]}), ({}, "chains", CHAINS), ({}, "vector chains", VECTOR_CHAINS)]
            shapes.append(({}, "chains", {"unequal": [RUNS["plain"], LONG[:90], LONG[90:400]]}))
        elif "chains" in takes:
            for pooling in ("replicated", "average"):
                pooled = {"chains": 3, "pooling": pooling}
                shapes += [(pooled, "chains", CHAINS), (pooled, "vector chains", VECTOR_CHAINS)]
        for more, kind, by_title in shapes:
            for title, x in by_title.items():
                yield f"{title} {kind}", options | more, x


def fixed_b(name):
    for own in FIXED_B.get(name, []):
        yield "long run", own | {"interval": "fixed_b"}, LONG[:1199]
    if name in ("obm", "spectral"):
        options = {"batches": 4, "interval": "fixed_b"}
        yield "two columns", options, VECTOR[:100, :2]
        yield "apart chains", options | {"chains": 3}, CHAINS["apart"]


def inputs(name):
    """Return the options and the data of each estimate, by its case."""
    return {f"{options} on {title}": (options, x) for title, options, x in (*crossed_inputs(name), *fixed_b(name))}


def estimates(name):
    for case, (options, x) in inputs(name).items():
        yield case, attempt(_estimated, name, options, x)


def _theory(name, options):
    method = Estimator.create(name, **options)
    found = {"label": method.label, "least": method.least()}
    found |= {"shifts": method.shifts, "independent_runs": method.independent_runs}
    if hasattr(method, "optimal_size") and "batches" in method.options:
        found |= attempt(lambda: {"optimal_size": method.optimal_size(AR1(0.8), 5000)})
    if getattr(method, "is_quadratic", False):
        matrix = method.matrix(200)
        found |= {"definite": method.definite, "df": method.df(200), "edges": method.edges(200).size}
        found |= {"squared_norm": np.sum(matrix**2), "second_diagonal": matrix[1, 1]}
    return found


def theories(name):
    for own in OWN[name]:
        yield str(own), attempt(_theory, name, own)


def _blocks(name, options):
    x = np.array([RUNS["plain"], RUNS["antithetic"], np.round(LONG[5000:6303], 1), np.ones(1303)])
    fit = Estimator.create(name, **options).apply(Paths(x, streams=[lambda label: np.random.default_rng(1)] * 4))
    keys = ("point", "sigma2", "df", "sample_size", "batch_size", "warmup", "flags")
    found = {key: getattr(fit, key) for key in keys}
    found["low"], found["high"] = fit.interval_or_nan(0.9)
    return {key: numbers(np.broadcast_to(values, 4)) for key, values in found.items()}


def blocks(name):
    takes = Estimator.lookup(name)().options
    for own, shared in itertools.product(OWN[name], [{}, {"warmup": "mser5", "negative": "fallback"}]):
        for more in ({}, {"chains": 3}) if "chains" in takes and name != "nskart" else ({},):
            options = {key: value for key, value in shared.items() if key in takes} | own | more
            yield str(options), attempt(_blocks, name, options)


def studies(name):
    """Yield what a study keeps of each replication, and its exact values."""
    takes = Estimator.lookup(name)().options
    choices = [OWN[name][0], OWN[name][-1] | {"warmup": "mser5"}]
    if "chains" in takes and name not in ("replications", "regenerative"):
        choices.append(OWN[name][0] | {"chains": 2, "warmup": 5, "negative": "absolute"})
    methods = [Estimator.create(name, **options) for options in choices]
    processes = [AR1(0.6), VAR1(2, 0.7, start=9), VAR1(1)]
    keys = {"n": 2601 if name == "nskart" else 301, "reps": 3, "jobs": 1, "progress": False, "exact": True}
    with warnings.catch_warnings(action="ignore"):
        result = run(processes=processes, estimators=methods, **keys)
    replications = load_replications(result)
    fields = ("point", "sigma2", "df", "low", "high", "flags", "batch_size_used", "sigma2_error", "point_error")
    measures = ("sigma2_mean_exact", "variance_exact", "coverage_exact", "batch_size_used_exact")
    for (i, process), (j, options) in itertools.product(enumerate(processes), enumerate(choices)):
        found = {field: numbers(replications[field].values[i, j]) for field in fields}
        if i == j == 0:
            found |= {measure: numbers(result[measure].values[i, j]) for measure in measures}
        yield f"{options} on {process.label}", found


#: What gives an estimator's answers by case, for each table. The plug-ins must be registered first.
TABLES = {"estimates": estimates, "theories": theories, "blocks": blocks, "studies": studies}


@functools.cache
def stored(table):
    """Return the released answers, by estimator and by case."""
    answers = {name: {} for name in OWN}
    with (DATA / "released_answers" / f"{table}.tsv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE):
            name, case = row.pop("estimator"), row.pop("case")
            answers[name][case] = {key: json.loads(cell) for key, cell in row.items() if cell}
    return answers
