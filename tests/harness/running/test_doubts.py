"""A study whose numbers would mislead says so wherever they are shown, and a sound one is left in peace."""

import random
import warnings

import numpy as np
import pytest
from helpers import quiet

from sigmalab.estimators import estimator
from sigmalab.harness import compare, plot, rank, table
from sigmalab.harness.publish.report.findings import findings
from sigmalab.harness.publish.report.overview import overview
from sigmalab.processes import AR1, IID, MM1, Process, process

white = process(mean=0.0, sigma2=1.0)


def warned(**keys):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = quiet(**{"estimator": ["bm", "obm"], "n": 100, "reps": 200} | keys)
    return result, " ".join(str(each.message) for each in caught)


def assert_claims_nothing(result, words):
    said = findings(result)
    assert words in said[0]
    assert said[1:] == ["Nothing is concluded from those cells."]
    for text in (overview(result), table(result, "coverage"), table(result, "coverage", format="markdown")):
        assert words in text
        assert "more than chance" not in text


def test_a_model_that_reseeds_itself_has_one_path():
    @white
    def reseeded(n, rng):
        source = random.Random(42)
        return [source.gauss(0, 1) for _ in range(n)]

    result, said = warned(process=reseeded)
    assert "reseeded does not draw from `rng`" in said
    assert_claims_nothing(result, "1 distinct in 200 replications")


@pytest.mark.parametrize("values", ["normal", "coin"])
def test_a_model_with_few_seeds_is_noticed_whatever_its_values(values):
    @white
    def few_seeds(n, rng):
        source = np.random.default_rng(rng.integers(20))
        return source.normal(size=n) if values == "normal" else source.choice([-1.0, 1.0], n)

    result, said = warned(process=few_seeds)
    assert "does not draw" not in said
    assert_claims_nothing(result, "20 distinct in 200" if values == "normal" else "repeats its paths")


def test_an_estimator_that_reseeds_the_generator_of_the_process():
    @white
    def legacy(n, rng):
        return np.random.normal(size=n)

    @estimator
    def resampled(x):
        np.random.seed(1)
        return len(x) * np.var([np.random.choice(x, len(x)).mean() for _ in range(5)], ddof=1), 4

    result, _ = warned(process=legacy, estimator=[resampled, "bm"], reps=100)
    assert_claims_nothing(result, "legacy repeats its paths")


def test_a_generator_of_the_models_own_is_named_but_its_numbers_stand():
    own = np.random.default_rng(7)

    @white
    def module_generator(n, rng):
        return own.normal(size=n)

    result, said = warned(process=module_generator)
    assert "module_generator does not draw from `rng` alone" in said
    assert "does not draw from `rng`" in overview(result)
    assert "repeats" not in said
    assert "Nothing is concluded" not in " ".join(findings(result))


@pytest.mark.slow
def test_a_doubt_reaches_comparisons_rankings_figures_and_claims_and_spares_other_processes(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy as np\nfrom sigmalab.processes import process\n"
        "@process(mean=0, sigma2=1)\ndef few(n, rng):\n"
        "    return np.random.default_rng(rng.integers(9)).normal(size=n)\n"
    )
    result, _ = warned(process=["few", "iid"], plugins=tmp_path / "mine.py")
    assert "few repeats" in table(compare(result, "bm"))
    assert "few repeats" in table(rank(result))
    assert any("few repeats" in text.get_text() for text in plot(result).texts)
    assert "repeats" not in table(result, where={"process": "iid"})
    assert "wherever the coverage is known" in findings(result)[2]
    (tmp_path / "claim.yaml").write_text(
        "plugins: mine.py\nprocess: few\nestimator: bm\nn: 100\nreps: 200\n"
        "claim: {statement: It covers., checks: [{measure: coverage, above: 0.1}]}\n"
    )
    assert "claim: inconclusive" in cli("claims", tmp_path / "claim.yaml").out


#: How a plug-in may come by its generator.
SOURCES = {
    "rng": lambda rng: rng,
    "seeded": lambda rng: np.random.default_rng(rng.integers(2**32)),
    "spawned": lambda rng: rng.spawn(1)[0],
}


def alarms(inner, source, n, reps=200):
    @process(mean=inner.mean)
    def wrapped(n, rng):
        return inner.sample(n, source(rng))

    return warned(process=wrapped, estimator="iid", n=n, reps=reps)[1]


FEW_VALUES = {
    "a coin": IID("bernoulli", probability=0.5),
    "a rare event": IID("bernoulli", probability=0.001),
    "a queue in which nobody waits": MM1(rho=1e-4),
    "a queue in which few wait": MM1(rho=0.02),
}


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("name", FEW_VALUES)
def test_paths_that_are_alike_by_chance_raise_no_alarm(name, source):
    assert alarms(FEW_VALUES[name], SOURCES[source], n=[4, 100]) == ""


@pytest.mark.parametrize("name", FEW_VALUES)
def test_nor_are_they_called_repeats_under_a_generator_of_the_models_own(name):
    own = np.random.default_rng(1)
    assert "repeats" not in alarms(FEW_VALUES[name], lambda _: own, n=[4, 100])


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(Process.registry))
def test_no_built_in_process_raises_an_alarm_as_a_plug_in(name):
    for source in SOURCES.values():
        assert alarms(Process.create(name), source, n=[5, 200]) == ""


def test_noise_that_is_lost_in_rounding():
    result, said = warned(process=AR1(offset=1e17))
    assert "lost in rounding" in said
    assert_claims_nothing(result, "lost in rounding")

    @process
    def unknown(n, rng):
        return rng.normal(size=n)

    assert "lost in rounding" in warned(process=unknown(offset=1e17))[1]
    assert warned(process=[AR1(offset=1e9), unknown(offset=1e9)])[1] == ""
