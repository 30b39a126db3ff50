"""Features crossed at random, on independent normal data. A case is refused with a reason, or runs as it should."""

import numpy as np
import pytest
from helpers import cell, quiet
from scipy import stats

from sigmalab.estimators import Estimator
from sigmalab.estimators.result import Flag
from sigmalab.harness import load_replications
from sigmalab.processes import IID, VAR1, process

CASES, REPS = 40, 3000
#: The chance that correct code fails any of the cases.
FALSE_ALARM = 1e-3
#: A simulated fixed-b value is off by its stand-in's 0.002, and by the error of 20,000 runs.
STAND_IN, FIXED_B_RUNS = 0.002, 20_000

#: An estimator gets each of these options that it has, at one of these values. None leaves it at its default.
CHOICES = {
    "warmup": [None, None, 7, 0.1, "mser5"],
    "chains": [None, None, 2, 5],
    "pooling": [None, "average"],
    "interval": [None, "z", "fixed_b", "fixed_b", "fixed_b"],
    "negative": [None, "absolute", "fallback"],
    "batch_size": [None, None, 4, 30, "sqrt", "auto"],
    "lugsail": [None, None, "zero", "over"],
    "overlap": [None, True],
    "window": [None, "parzen", "flat_top", "1-x^2"],
    "scaling": [None, "plain"],
}
OWN_CHOICES = {
    "area": {"weight": [None, "f2", "cos(12*pi*t)"], "jackknife": [None, None, True]},
    "cvm": {"weight": [None, "g2", "1/(t*(1-t))"], "folds": [None, None, 1]},
    "combination": {"of": ["obm", "bm", "area(weight=f2)"], "sizes": [[1, 0.2], [1, 3]], "weights": [None, [0.5, 0.5]]},
    "known_variance": {"interval": [None]},
    "quantile": {"interval": [None, "exact", "batch"]},
    "regenerative": {"jackknife": [None, True]},
}
NAMES = sorted(Estimator.registry.keys() - {"stopping"})
#: Their t interval is exact, as long as they have no lugsail.
STUDENT = ("iid", "bm", "ewc", "replications")


def pick(rng, values):
    return values[rng.integers(len(values))]


def random_estimator(rng):
    """Return a name and its options."""
    # Half of the cases go to the quadratic estimators, as they have the most features.
    name = pick(rng, pick(rng, [NAMES, [name for name in NAMES if hasattr(Estimator.lookup(name), "form")]]))
    method = Estimator.lookup(name)()
    choices = {option: values for option, values in CHOICES.items() if option in method.options}
    if not hasattr(method, "form") and "interval" in choices:
        choices["interval"] = [None, "t", "z"]
    options = {option: pick(rng, values) for option, values in (choices | OWN_CHOICES.get(name, {})).items()}
    return name, {option: value for option, value in options.items() if value is not None}


def should_be_exact(name, options):
    if options.get("warmup") == "mser5" or options.get("batch_size") == "auto":
        return False
    is_student = name in STUDENT and not {"lugsail", "interval"} & options.keys()
    return is_student or name == "known_variance" or options.get("interval") == "fixed_b"


def random_case(rng):
    """Return the keys of a study of one cell, and whether its interval should be exact."""

    @process
    def unknown(n, rng):
        return 3 + rng.standard_normal(n)

    name, options = random_estimator(rng)
    keys = {"n": pick(rng, [90, 600, 1500]), "level": pick(rng, [0.8, 0.95])}
    keys["processes"] = pick(rng, [IID(), IID(offset=5), VAR1(2, 0.0), VAR1(3, 0.0), unknown])
    is_exact = should_be_exact(name, options)
    if keys["processes"] is unknown:
        keys["reference"] = 1_000_000
    if rng.random() < 0.2:
        rule = f"{name}({', '.join(f'{option}={value}' for option, value in options.items())})"
        options = {"rule": rule, "half_width": 0.15, "minimum": 20, "growth": 2, "warmup": pick(rng, [0, 5, 0.1])}
        name, is_exact = "stopping", False
    return keys | {"estimators": {name: options}, "reps": REPS if is_exact else 10}, is_exact


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(CASES))
def test_a_case_is_refused_or_runs_and_covers(seed):
    keys, is_exact = random_case(np.random.default_rng(seed))
    try:
        result = quiet(seed=seed, **keys)
    except ValueError as refusal:
        assert next(iter(keys["estimators"])) in str(refusal), keys
        return
    values = cell(result)
    if values["reason"]:
        return
    with load_replications(result) as replications:
        flags = replications["flags"].values.astype(int)
    assert not np.any(flags & Flag.ERROR), (keys, values["note"])
    if "mser5" not in str(keys):  # any other cut is known beforehand, and so is whether enough remains
        assert not np.all(flags & Flag.SHORT_AFTER_CUT), keys
    if is_exact:
        level, chance = keys["level"], FALSE_ALARM / CASES
        # An error of the estimated truth has no effect of the first order, and its square is n/reference.
        slack = STAND_IN + stats.norm.isf(chance) * np.sqrt(level * (1 - level) / FIXED_B_RUNS)
        least, most = stats.binom.ppf(chance, REPS, level - slack), stats.binom.isf(chance, REPS, level + slack)
        assert least <= round(values["coverage"] * REPS) <= most, (keys, values["note"])
