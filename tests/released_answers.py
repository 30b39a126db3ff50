"""Every estimator's answers under many options, for runs, chains and vectors, through the released interface alone.

data/released_answers.json.gz holds what commit 35d33ad gave. It was written by running this file there: never write it
again from later code.
"""

import gzip
import itertools
import json
import sys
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
STORED = DATA / "released_answers.json.gz"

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
    """Return a list of numbers and words, or the message of the refusal."""
    try:
        return compute(*arguments)
    except ValueError as error:
        return [str(error)]


def numbers(*values):
    return [float(number) for value in values for number in np.ravel(np.array(value, float))]


def described(e):
    details = (e.sample_size, e.batch_size, e.batches, e.order, e.dropped, e.warmup, e.flags)
    found = numbers(e.point, e.sigma2, e.df, e.standard_error, e.effective_sample_size, *details)
    found += attempt(lambda: numbers(*e.interval(0.9), e.region(0.9).radius))
    return [*found, *e.notes]


def _estimated(name, options, x):
    return described(estimate(x, name, **options))


def estimates(name):
    takes = Estimator.lookup(name)().options
    for own, shared in itertools.product(OWN[name], SHARED):
        options = {key: value for key, value in shared.items() if key in takes and name != "quantile"} | own
        shapes = [({}, RUNS), ({}, VECTORS)]
        if name == "replications":
            shapes = [({}, {"flat": LONG[:300]}), ({}, CHAINS), ({}, VECTOR_CHAINS)]
            shapes.append(({}, {"unequal": [RUNS["plain"], LONG[:90], LONG[90:400]]}))
        elif "chains" in takes:
            for pooling in ("replicated", "average"):
                shapes += [({"chains": 3, "pooling": pooling}, inputs) for inputs in (CHAINS, VECTOR_CHAINS)]
        for more, inputs in shapes:
            for title, x in inputs.items():
                case = f"{options | more} on {title} {np.ndim(x[0])}"
                yield case, attempt(_estimated, name, options | more, x)


def _theory(name, options):
    method = Estimator.create(name, **options)
    found = [method.label, method.least(), method.shifts, method.independent_runs]
    if hasattr(method, "optimal_size"):
        found += attempt(lambda: [method.optimal_size(AR1(0.8), 5000)]) if "batches" in method.options else []
    if getattr(method, "is_quadratic", False):
        matrix = method.matrix(200)
        found += [method.definite, *numbers(method.df(200), method.edges(200).size, np.sum(matrix**2), matrix[1, 1])]
    return found


def theories(name):
    for own in OWN[name]:
        yield f"theory of {own}", attempt(_theory, name, own)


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


def fixed_b(name):
    for own in FIXED_B.get(name, []):
        yield f"fixed-b, {own}", attempt(_estimated, name, own | {"interval": "fixed_b"}, LONG[:1199])
    if name in ("obm", "spectral"):
        options = {"batches": 4, "interval": "fixed_b"}
        yield "fixed-b, vector", attempt(_estimated, name, options, VECTOR[:100, :2])
        yield "fixed-b, chains", attempt(_estimated, name, options | {"chains": 3}, CHAINS["apart"])


def _blocks(name, options):
    x = np.array([RUNS["plain"], RUNS["antithetic"], np.round(LONG[5000:6303], 1), np.ones(1303)])
    fit = Estimator.create(name, **options).apply(Paths(x, streams=[lambda label: np.random.default_rng(1)] * 4))
    fields = (fit.point, fit.sigma2, fit.df, fit.sample_size, fit.batch_size, fit.warmup, fit.flags)
    return numbers(*(np.broadcast_to(field, 4) for field in (*fields, *fit.interval_or_nan(0.9))))


def blocks(name):
    takes = Estimator.lookup(name)().options
    for own, shared in itertools.product(OWN[name], [{}, {"warmup": "mser5", "negative": "fallback"}]):
        for more in ({}, {"chains": 3}) if "chains" in takes and name != "nskart" else ({},):
            options = {key: value for key, value in shared.items() if key in takes} | own | more
            yield f"block, {options}", attempt(_blocks, name, options)


def studied(name):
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
    for field in ("point", "sigma2", "df", "low", "high", "flags", "batch_size_used", "sigma2_error", "point_error"):
        yield f"study, {field}", numbers(replications[field].values)
    for measure in ("sigma2_mean", "variance", "coverage", "batch_size_used"):
        yield f"study, exact {measure}", numbers(result[f"{measure}_exact"].values[0, 0])


def answers(name):
    """Return the answers of one estimator, by case. The plug-ins must be registered first."""
    return dict(itertools.chain(*(cases(name) for cases in (estimates, theories, fixed_b, blocks, studied))))


def _rounded(value):
    return float(f"{value:.11g}") if isinstance(value, float) else value


if __name__ == "__main__":
    register_plugins()
    found = {name: {case: list(map(_rounded, values)) for case, values in answers(name).items()} for name in OWN}
    Path(sys.argv[1]).write_bytes(gzip.compress(json.dumps(found, ensure_ascii=False).encode(), mtime=0))
