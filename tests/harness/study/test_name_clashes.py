"""A user's name for a method or an option is never pushed out by one of sigmalab's."""

import dataclasses
import warnings
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same_numbers, composed, quiet

from sigmalab.conf.common.component import NameClashWarning, is_plugin
from sigmalab.estimators import Estimator, Spectral, estimate, estimator, run_until
from sigmalab.harness import load, plot, table
from sigmalab.processes import AR1, Process, process

pytestmark = pytest.mark.filterwarnings("ignore::sigmalab.conf.common.component.NameClashWarning")

PLUGINS = """
from sigmalab.estimators import estimator
from sigmalab.processes import process

@estimator
def blocking(x, parts: int = 4):
    return parts, 9

@estimator
def coda(x):
    return 7, 9

@process(mean=3, sigma2=1)
def garch(n, rng):
    return 3 + rng.normal(size=n)
"""
SMALL = "n=100 reps=4 jobs=1 figures=false"


def with_option(decorator, head, option, body):
    """Define a plug-in called mine, with one option of the given name."""
    names = {"np": np}
    exec(f"def mine({head}, {option}: int = 2):\n    return {body}", names)
    names["mine"].__module__ = __name__
    return decorator(names["mine"])


def public_names(base):
    return sorted(name for name in {*dir(base), "name", "function"} if not name.startswith("_"))


@pytest.mark.slow
def test_a_plugin_with_a_built_in_name_wins_with_a_warning_and_grows(cli):
    Path("mine.py").write_text(PLUGINS)
    words = f"run plugins=mine.py process=garch estimator=blocking {SMALL} out=o"
    with warnings.catch_warnings(action="always"):
        first = cli(words)
    assert first.status == 0
    assert "your estimator blocking has the name of a built-in one" in first.err
    assert "your process garch has the name of a built-in one" in first.err
    assert "reused 4 of 9" in cli(f"{words} reps=9").err
    assert load("o")["sigma2_mean"].item() == 4
    assert load("o")["true_mean"].item() == 3


def test_a_result_of_the_plugin_does_not_grow_with_the_built_in_method(cli):
    assert cli(f"run process=ar1 estimator=auto {SMALL} out=o").status == 0
    Path("mine.py").write_text(PLUGINS.replace("def coda", "def auto"))
    refused = cli(f"run plugins=mine.py process=ar1 estimator=auto {SMALL} reps=9 out=o")
    assert "the estimator auto changed" in refused.err


def test_a_bundled_study_keeps_its_built_in_methods_unless_the_user_names_theirs():
    Path("mine.py").write_text(PLUGINS)
    study = composed("plugins=mine.py", "benchmark")
    assert [method.label for method in study.methods if is_plugin(method)] == []
    study = composed("plugins=mine.py estimator=blocking,coda", "benchmark")
    assert list(study.estimators) == ["blocking(parts=4)", "coda"]
    assert all(map(is_plugin, study.estimators.values()))


def test_the_built_in_method_can_still_be_named_and_its_config_reruns():
    Path("mine.py").write_text(PLUGINS)
    grid = {"processes": "sigmalab.garch", "estimators": ["blocking", "sigmalab.blocking"], "n": 200, "reps": 3}
    result = quiet(**grid, plugins="mine.py", out="o")
    assert result["estimator"].values.tolist() == ["blocking(parts=4)", "blocking(rule=pyblock)"]
    assert result["true_mean"].item() != 3
    assert_same_numbers(quiet("o/config.yaml"), result)


def test_built_in_methods_call_each_other_and_never_a_plugin_of_the_same_name():
    alternating = np.tile([1.0, -1.0], 50) + np.linspace(0, 0.01, 100)
    falling_back = Spectral(batch_size=2, window="truncated", negative="fallback")
    x = AR1().sample(2000, rng=1)
    methods = [method() for method in Estimator.registry.values() if not method.uses_cycles]
    methods = [method.for_process(AR1(), x.size) for method in methods]

    def answers():
        sequential = run_until(lambda rng: rng.normal(), rng=1, half_width=0.2)
        return [falling_back(alternating).sigma2, sequential.sigma2, *(method(x).sigma2 for method in methods)]

    def impostor(x):
        raise AssertionError("a plug-in was called")

    expected = answers()
    for name in list(Estimator.registry):
        impostor.__name__ = name
        estimator(impostor)
    np.testing.assert_array_equal(answers(), expected)


def test_an_estimators_option_may_have_the_name_of_any_member_of_its_base():
    x = np.arange(20.0)
    for name in public_names(with_option(estimator, "x", "k", "k, 9").__base__):
        mine = with_option(estimator, "x", name, f"{name} * len(x), 9")
        assert mine().label == f"mine({name}=2)"
        assert mine(**{name: 3})(x).sigma2 == 60, name
        assert dataclasses.replace(mine(3))(x).sigma2 == 60, name


def test_a_processs_option_may_have_the_name_of_any_member_of_its_base():
    for name in public_names(Process):
        mine = with_option(process(mean=lambda **options: sum(options.values())), "n, rng", name, f"np.full(n, {name})")
        assert mine(**{name: 3}).sample(2, rng=1).tolist() == [3, 3], name
        assert mine(**{name: 3}).mean == 3, name


def test_an_option_with_the_name_of_a_shared_one_is_the_users_in_a_study():
    with pytest.warns(NameClashWarning, match="its own option warmup"):
        with_option(estimator, "x", "warmup", "warmup * len(x), 9")
    result = quiet(processes="ar1", estimators={"mine": {"warmup": [3, 5]}}, n=10, reps=2, out="o")
    assert result["estimator"].values.tolist() == ["mine(warmup=3)", "mine(warmup=5)"]
    assert result["sigma2_mean"].values.ravel().tolist() == [30, 50]
    assert not result["warmup_cut"].any()
    assert_same_numbers(quiet("o/config.yaml"), result)
    assert estimate([1, 2], "mine", warmup=4).sigma2 == 8


def test_an_option_that_no_process_states_leaves_its_coordinate_to_a_plugin():
    with_option(estimator, "x", "scale", "scale, 9")
    grid = {"estimators": {"mine": {"scale": [3, 5]}}, "n": 10, "reps": 2}
    result = quiet(processes="ar1", **grid)
    assert result["scale"].values.tolist() == [3, 5]
    assert result["estimator_scale"].values.tolist() == [3, 5]
    assert result["process_scale"].values.tolist() == [1]
    assert "mine(scale=3)" not in table(result.sel(estimator="mine(scale=5)"), where={"scale": 5})
    assert plot(result, "sigma2").axes[0].get_xlabel().lower() == "scale"
    stated = quiet(processes={"ar1": {"transform": "exp", "scale": 0.5}}, **grid)
    assert stated["scale"].values.tolist() == [0.5]
    assert stated["estimator_scale"].values.tolist() == [3, 5]


def test_a_plugin_called_quantile_is_scored_as_an_estimator_of_the_mean():
    @estimator
    def quantile(x):
        return x.var(), 9

    assert quiet(processes="ar1", estimators=quantile, n=10, reps=2)["interval_score"].notnull().all()


@pytest.mark.slow
def test_a_run_says_whether_it_took_the_bundled_study_or_the_users(cli):
    words = f"process=ar1 estimator=bm {SMALL}"
    assert "is taken as" not in cli(f"run stopping {words} out=stopping").err
    assert "taken as the bundled study. For the one in your folder, give stopping/config.yaml" in (
        cli(f"run stopping {words} out=o").err
    )
    Path("stress").write_text("seed: 2\n")
    assert "stress is taken as your file" in cli(f"run stress {words} out=p").err


def test_two_plugins_of_one_name_are_refused(cli):
    Path("one.py").write_text(PLUGINS)
    Path("other.py").write_text(PLUGINS)
    refused = cli("run plugins=one.py,other.py")
    assert refused.status == 2
    assert "already taken" in refused.err
