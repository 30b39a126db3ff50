import definitions
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sigmalab.estimators import estimate
from sigmalab.processes import AR1


def test_warmup_as_a_count_or_a_fraction():
    x = AR1().sample(100, 1)
    for warmup in (29, 0.29):
        e = estimate(x, "obm", batches=5, warmup=warmup)
        assert e.interval() == estimate(x[29:], "obm", batches=5).interval()
        assert e.warmup == 29
        assert e.sample_size == 71
        assert "less than ten times" in e.notes[0]
    assert not estimate(x, "iid", warmup=9).notes


@given(st.integers(20, 300), st.integers(0, 1000))
def test_mser5_against_its_definition(n, seed):
    x = AR1(0.8, start=6).sample(n, seed)
    assert estimate(x, "iid", warmup="mser5").warmup == definitions.mser5(x)


def test_mser5_hard_cases():
    rng = np.random.default_rng(1)
    x = rng.normal(size=100)
    x[-10:] = x[-1]
    assert estimate(x, "iid", warmup="mser5").warmup <= 50
    trend = estimate(np.arange(100.0), "iid", warmup="mser5")
    assert trend.warmup == 50
    assert any("bound" in note for note in trend.notes)
    x = 5 * np.exp(-np.arange(1_000_000) / 100) + rng.normal(size=1_000_000)
    x[0] = -1000
    assert 100 < estimate(x, "iid", warmup="mser5").warmup < 2000
