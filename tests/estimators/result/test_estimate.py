import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sigmalab.estimators import Estimate, estimate
from sigmalab.processes import MM1

X = MM1(0.5).sample(2000, 1)


@pytest.mark.parametrize("method", ["bm", "auto", "stopping"])
@given(factor=st.floats(0.01, 100), shift=st.floats(-5, 5))
def test_the_interval_follows_a_replaced_field(method, factor, shift):
    e = estimate(X, method)
    reach = np.array(e.interval()) - e.point
    wider = replace(e, sigma2=factor**2 * e.sigma2)
    assert wider.interval() == pytest.approx(e.point + factor * reach)
    assert wider.effective_sample_size == pytest.approx(e.effective_sample_size / factor**2)
    assert replace(wider, point=e.point + shift).interval() == pytest.approx(e.point + shift + factor * reach)
    assert replace(e, sample_size=4 * e.sample_size).interval() == pytest.approx(e.point + reach / 2)
    assert replace(e, df=3).interval() == pytest.approx(
        e.point + reach * stats.t.isf(0.025, 3) / stats.t.isf(0.025, e.df)
    )
    assert replace(e, notes=()).interval() == pickle.loads(pickle.dumps(e)).interval() == e.interval()


def test_what_is_replaced_outright_stands():
    e = replace(estimate(X, "bm"), sigma2=1.0, standard_error=7.0)
    assert e.sigma2 == 1
    assert e.standard_error == 7


def test_a_negative_estimate_can_be_mended():
    e = estimate([1, -1] * 10, "spectral", window="truncated", batch_size=1)
    mended = replace(e, sigma2=-e.sigma2)
    assert math.isnan(e.half_length())
    assert mended.standard_error == pytest.approx(math.sqrt(0.9 / 20))
    assert "negative" not in " ".join(mended.notes)
    assert math.isnan(replace(Estimate(point=0, sigma2=1, df=3, sample_size=4), sigma2=-1).half_length())
