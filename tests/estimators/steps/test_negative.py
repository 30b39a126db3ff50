import numpy as np
import pytest

from sigmalab.estimators import estimate
from sigmalab.processes import AR1

X = AR1(0.6).sample(1000, 1)
#: So antithetic that the estimates below are negative.
SAW = np.tile([1.0, -1.0], 30) + 0.01 * X[:60]


@pytest.mark.parametrize(
    ("name", "options", "other"),
    [
        ("bm", {"batch_size": 10, "lugsail": "over"}, ("bm", {"batch_size": 10})),
        ("obm", {"batch_size": 2, "lugsail": "zero"}, ("obm", {"batch_size": 2})),
        ("spectral", {"batch_size": 3, "window": "truncated"}, ("spectral", {"batch_size": 3})),
    ],
)
def test_negative_estimates(name, options, other):
    kept, absolute, fallback = (
        estimate(SAW, name, negative=rule, **options) for rule in ("keep", "absolute", "fallback")
    )
    assert absolute.sigma2 == -kept.sigma2 > 0
    assert fallback.interval() == estimate(SAW, other[0], **other[1]).interval()
    assert absolute.notes == fallback.notes
    assert absolute.notes[0] == "a negative estimate of σ² was replaced"
    assert estimate(X, name, negative="fallback", **options) == estimate(X, name, **options)
