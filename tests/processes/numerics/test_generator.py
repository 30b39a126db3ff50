import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.random import SFC64, Generator, SeedSequence

from sigmalab.harness import sample_path
from sigmalab.harness.study.streams import draw, seeding, streams
from sigmalab.processes import AR1, EAR1, IID, MM1, MM1QueueLength, Process
from sigmalab.processes.numerics import generator

WORD = st.integers(0, 2**32 - 1)


@given(st.lists(WORD, min_size=4, max_size=13), st.integers(0, 2**32 - 4))
def test_seeding_is_numpys(words, first):
    indices = range(first, first + 3)
    for state, index in zip(generator.seeded(np.array(words), indices), indices, strict=True):
        assert list(state.item()) == SFC64(SeedSequence([*words, index])).state["state"]["state"].tolist()


@pytest.mark.parametrize(
    ("ours", "theirs", "tail"),
    [
        (generator.normals, Generator.standard_normal, 3.66),
        (generator.exponentials, Generator.standard_exponential, 7.7),
        (generator.uniforms, Generator.random, 0.999),
    ],
)
def test_twenty_million_draws_from_a_thousand_seeds_are_numpys(ours, theirs, tail):
    beyond = 0
    for first in range(0, 1000, 50):
        block = ours(np.empty((50, 20_000)), generator.seeded(np.arange(8), range(first, first + 50)))
        for index, row in enumerate(block, first):
            assert np.array_equal(row, theirs(Generator(SFC64(SeedSequence([*range(8), index]))), row.size))
        beyond += np.count_nonzero(np.abs(block) > tail)
    assert beyond > 4000
    assert generator.matches_numpy()


OTHERS = [IID("lognormal"), IID("bernoulli"), AR1(start=3), MM1(start=2), MM1QueueLength(start="empty"), EAR1(0.2)]


@pytest.mark.parametrize("process", [*(method() for method in Process.registry.values()), *OTHERS], ids=str)
@pytest.mark.parametrize("runs", [1, 3])
def test_a_block_holds_the_paths_that_numpys_generators_give(process, runs):
    block = np.empty((5, 303, *np.shape(process.mean)))
    draw(process, block, seeding(2**100, process), range(7, 12), runs)
    for row, rng in zip(block, map(streams(2**100, process), range(7, 12)), strict=True):
        assert np.array_equal(row, np.concatenate([process.sample(303 // runs, rng) for _ in range(runs)]))


def test_queues_and_lognormals_are_those_of_plain_numpy():
    rng = streams(1, MM1())(0)
    waits = [max(rng.standard_exponential() + np.log(0.8), 0) / (1 - 0.8)]
    for service, gap in rng.standard_exponential((9999, 2)):
        waits.append(max(waits[-1] + (service - 1 / 0.8 * gap), 0))
    assert np.array_equal(sample_path(MM1(), 10_000, seed=1, rep=0), waits)
    skewed = IID("lognormal")
    assert np.array_equal(sample_path(skewed, 10_000, seed=1, rep=0), streams(1, skewed)(0).lognormal(size=10_000))


def test_a_generator_that_differs_from_numpy_is_not_used(monkeypatch):
    expected = sample_path("iid", 50, seed=1, rep=2)
    fill = generator._fill
    monkeypatch.setattr(generator, "_fill", lambda out, rngs, law: np.negative(fill(out, rngs, law), out=out))
    assert np.array_equal(sample_path("iid", 50, seed=1, rep=2), -expected)
    monkeypatch.setattr(generator, "matches_numpy", generator.matches_numpy.__wrapped__)
    assert np.array_equal(sample_path("iid", 50, seed=1, rep=2), expected)


def test_a_subclass_with_its_own_fill_gets_a_generator():
    @dataclasses.dataclass(frozen=True)
    class Noisy(AR1):
        def fill(self, out, rng):
            super().fill(out, rng)
            out += rng.gamma(2)

    rng = streams(1, AR1())(0)
    assert np.array_equal(sample_path(Noisy(), 9, seed=1, rep=0), AR1().sample(9, rng) + rng.gamma(2))
