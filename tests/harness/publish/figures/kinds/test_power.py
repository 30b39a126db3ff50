import drawn
import numpy as np
import pytest
from helpers import Z, quiet
from scipy import stats

from sigmalab.harness import plot
from sigmalab.harness.publish.figures.kinds.power import DELTAS


def curves(result, adjusted):
    (ax,) = plot(result, "power", adjusted=adjusted).axes
    return [container.lines[0].get_ydata() for container in ax.containers]


def test_power_against_the_noncentral_t():
    result = quiet(processes="iid", estimators={"bm": {"batches": 5, "interval": ["t", "z"]}}, n=20, reps=4000)
    expected = stats.ncf.sf(stats.t.isf(0.025, 4) ** 2, 1, 4, DELTAS**2 + 1e-12)
    with_t, with_z = curves(result, adjusted=False)
    assert np.all(np.abs(with_t - expected) < Z * np.sqrt(expected * (1 - expected) / 4000))
    assert with_z[DELTAS == 0] == pytest.approx(result["rejection"].values[0, 1, 0])
    with_t, with_z = curves(result, adjusted=True)
    assert with_t.tolist() == with_z.tolist()
    assert with_t[DELTAS == 0] == pytest.approx(0.05, abs=1 / 4000)


def test_vectors_get_the_reason_in_place_of_a_figure():
    result = quiet(processes=["var1", "ar1"], estimators="bm", n=100, reps=5)
    with pytest.raises(ValueError, match="not defined for vectors"):
        plot(result, "power", where={"process": "var1"})
    vectors, scalars = plot(result, "power").axes
    assert drawn.words(vectors)[0] == "no result:\nnot defined for vectors"
    assert len(drawn.markers(scalars)) == DELTAS.size
