import csv
import itertools

import numpy as np
import pytest
from helpers import DATA

from sigmalab.harness import sample_path
from sigmalab.harness.study.streams import streams
from sigmalab.processes import AR1, Process

with (DATA / "streams.csv").open() as file:
    RELEASED = {row.pop("label"): list(map(float, row.values())) for row in csv.DictReader(file)}


@pytest.mark.parametrize("label", RELEASED)
def test_each_process_draws_the_path_that_it_was_released_with(label):
    process = Process.create(label.partition("(")[0])
    path = sample_path(process, 1000, seed=1, rep=3).ravel()
    assert process.label == label
    # Another stream would change every digit. Another CPU changes the last few of a thousand steps.
    assert [*path[[0, 1, 99, -1]], path.mean()] == pytest.approx(RELEASED[label], abs=1e-9)


def test_streams_are_numpys_own_with_fixed_length_keys():
    words = streams(7, AR1())(3).bit_generator.seed_seq.entropy.tolist()
    seed_words, spawn_key = words[:4], words[4:]
    assert seed_words == [7, 0, 0, 0]
    assert len(spawn_key) == 5
    assert spawn_key[-1] == 3
    plain = np.random.Generator(np.random.SFC64(np.random.SeedSequence(7, spawn_key=spawn_key)))
    np.testing.assert_array_equal(sample_path(AR1(), 50, seed=7, rep=3), AR1().sample(50, plain))


def test_each_process_seed_and_replication_has_a_stream_of_its_own():
    cases = list(itertools.product([AR1(0), AR1(0.5)], [0, 1, 2**32], [0, 1]))
    firsts = {sample_path(process, 1, seed=seed, rep=rep)[0] for process, seed, rep in cases}
    assert len(firsts) == len(cases)
