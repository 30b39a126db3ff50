"""A plain function's `batch_size` takes the formulas and the rules of `bm`."""

import definitions
import pytest

from sigmalab.estimators import BatchMeans, estimate, estimator
from sigmalab.processes import AR1

X = AR1(0.8).sample(1000, 1)


def annotated(x, batch_size: int = 10):
    return definitions.bm(x, batch_size), len(x) // batch_size - 1


def bare(x, batch_size=10):
    return annotated(x, batch_size)


@pytest.mark.parametrize("function", [annotated, bare])
@pytest.mark.parametrize("size", ["sqrt", "n^(2/3)", "auto", "politis_white", "min(auto, 0.02*n)"])
def test_the_function_gets_the_size_of_bm(function, size):
    ours, theirs = estimator(function)(batch_size=size, warmup=50)(X), BatchMeans(batch_size=size, warmup=50)(X)
    assert ours.batch_size == theirs.batch_size
    assert ours.interval() == pytest.approx(theirs.interval())


def test_the_optimal_size_needs_a_process():
    method = estimator(annotated)(batch_size="optimal")
    assert method.for_process(AR1(0.8), 1000).batch_size == BatchMeans().optimal_size(AR1(0.8), 1000)
    with pytest.raises(ValueError, match="batch_size=auto"):
        method(X)
    with pytest.raises(ValueError, match="m = 2,000 at n = 1,000"):
        estimate(X, "annotated", batch_size="2*n")


def test_a_function_that_reads_words_itself_still_gets_them():
    @estimator
    def typed(x, batch_size: int | str = 10):
        return len(batch_size), 3

    @estimator
    def by_default(x, batch_size="sqrt"):
        return len(batch_size), 3

    @estimator
    def in_its_code(x, batch_size=10):
        return 4 if batch_size == "auto" else batch_size, 3

    assert [estimate(X, method, batch_size="auto").sigma2 for method in (typed, by_default, in_its_code)] == [4, 4, 4]
