import pytest

from sigmalab.harness.claims.verdicts import Check, judge


def test_the_rule_allows_for_the_number_of_checks_and_of_replications():
    four_errors_off = Check("", "", "=", predicted=0, measured=4, mcse=1, resolution=10)
    assert judge([four_errors_off], reps=1000) == ["fails"]
    assert judge([four_errors_off] * 100, reps=1000) == ["holds"] * 100
    assert judge([four_errors_off], reps=50) == ["inconclusive"]


@pytest.mark.parametrize(("value", "verdict"), [(-4, "holds"), (-1, "inconclusive"), (1, "inconclusive"), (4, "fails")])
def test_an_inequality_is_settled_only_beyond_its_margin(value, verdict):
    assert judge([Check("", "", "<", predicted=0, measured=value, mcse=1)], reps=1000) == [verdict]
