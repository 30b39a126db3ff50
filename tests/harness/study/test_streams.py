import numpy as np

from sigmalab.harness import sample_path
from sigmalab.harness.study.streams import streams
from sigmalab.processes import AR1


def test_streams_are_numpys_own_with_fixed_length_keys():
    words = streams(7, AR1())(3).bit_generator.seed_seq.entropy.tolist()
    assert (words[:4], words[8:]) == ([7, 0, 0, 0], [3])
    plain = np.random.Generator(np.random.SFC64(np.random.SeedSequence(7, spawn_key=words[4:])))
    np.testing.assert_array_equal(sample_path(AR1(), 50, seed=7, rep=3), AR1().sample(50, plain))
    firsts = [sample_path(p, 1, seed=s, rep=r)[0] for p in (AR1(0), AR1(0.5)) for s in (0, 1, 2**32) for r in (0, 1)]
    assert len(set(firsts)) == 12
