"""The means of the terminating models."""

import pytest

from sigmalab.processes import (
    MM1,
    Bank,
    MM1Transient,
    Ruin,
)


@pytest.mark.parametrize("start", ["empty", 0.3, 40])
def test_forward_and_backward_recursions_agree(start):
    assert MM1(0.7, 2, start).expected_path(300).mean() == pytest.approx(
        MM1Transient(0.7, 300, 2, start).mean, rel=1e-10
    )


@pytest.mark.parametrize(("customers", "mean"), [(25, 2.3605437), (100, 4.5935384)])
def test_the_first_customers_of_a_queue(customers, mean):
    assert MM1Transient(customers=customers).mean == pytest.approx(mean, abs=1e-7)


@pytest.mark.parametrize(
    ("output", "mean"), [("closing_time", 8.5158035), ("still_open", 0.4561836), ("mean_queue", 3.3627251)]
)
def test_a_day_at_the_bank(output, mean):
    assert Bank(output).mean == pytest.approx(mean, abs=1e-7)


def test_the_gamblers_ruin():
    assert Ruin(5, 10, 0.45).mean == pytest.approx(1 - (1 - (11 / 9) ** 5) / (1 - (11 / 9) ** 10))
    assert Ruin(2000, 4000, 0.3).mean == pytest.approx(1)
