"""What a user's subclass of `Process` may write."""

from dataclasses import dataclass

import numpy as np
import pytest
from helpers import quiet

from sigmalab.harness import sample_path
from sigmalab.processes import AR1, Process


@dataclass(frozen=True)
class Pairs(Process):
    """Sums of neighbouring normals, written with the hook's private name."""

    mean = 0.0
    sigma2 = 4.0
    gamma = -2.0

    def fill(self, out, rng):
        draws = rng.standard_normal(out.size + 1)
        out[:] = draws[1:] + draws[:-1]

    def _autocovariances(self, count):
        return np.append([2.0, 1.0], np.zeros(count))[:count]


def test_a_process_may_give_its_autocovariances_under_the_private_name():
    assert Pairs().autocovariance([0, 1, 2]).tolist() == [2, 1, 0]
    assert Pairs().sigma2_n(10) == pytest.approx(4 - 2 / 10)
    assert Pairs().second_lag_moment() == 2


def test_a_subclass_of_a_built_in_may_override_and_call_the_private_names():
    @dataclass(frozen=True)
    class Doubled(AR1):
        def _fill_rows(self, out, rngs):
            super()._fill_rows(out, rngs)
            out *= 2

        def _autocovariances(self, count):
            return 4 * super()._autocovariances(count)

    assert Doubled(0.5).autocovariance(1) == 2
    assert np.array_equal(sample_path(Doubled(), 9, seed=1, rep=0), 2 * sample_path(AR1(), 9, seed=1, rep=0))


@pytest.mark.parametrize("member", ["mean", "sigma2", "gamma"])
def test_a_missing_member_is_named(member):
    members = {name: vars(Pairs)[name] for name in ("mean", "sigma2", "gamma", "fill", "_autocovariances")}
    del members[member]
    lacking = type("Lacking", (Process,), {"name": "lacking", "__module__": __name__, **members})
    with pytest.raises(NotImplementedError, match=f"Lacking must define `{member}`"):
        quiet(processes=lacking, estimators="bm", n=100, reps=2)


@pytest.mark.parametrize("multiplier", [1e200, -1e71, 1e-100])
def test_a_multiplier_whose_fourth_power_is_out_of_range_is_refused(multiplier):
    with pytest.raises(ValueError, match=r"its size must be from 1e-70 to 1e\+70"):
        AR1(multiplier=multiplier)


@pytest.mark.parametrize("constant", [0.1, "0.1", "1/10"])
def test_a_constant_is_a_transient(constant):
    shifted = AR1(transient=constant)
    assert shifted.sample(5, 1) == pytest.approx(AR1().sample(5, 1) + 0.1)
    assert shifted.mean == 0
    assert Process.create(shifted.label) == shifted
