"""Linear combinations of quadratic estimators, at sizes in fixed proportions."""

import functools
import itertools
import math
import warnings
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Annotated, Literal, NamedTuple

import numpy as np

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.nesting import MethodLabel, any_method
from sigmalab.conf.common.parameters import Range, show
from sigmalab.estimators.base import Estimator, Truth
from sigmalab.estimators.forms import limits
from sigmalab.estimators.forms.form import Form, Size, Term, WeightedSum
from sigmalab.estimators.quadratic import Quadratic
from sigmalab.estimators.steps.size_rules import Asymptotics
from sigmalab.estimators.steps.sizing import Batches, BatchSize, Sizing

Terms = Annotated[tuple[Annotated[str, any_method(Estimator, "obm")], ...], Wording(method="{}")]
Proportions = tuple[Annotated[float, Range(0.001, 1000)], ...]
MOST_TERMS = 50
#: With the terms of its terms. The time for its df grows as the square of their number.
MOST_IN_ALL = 100
#: The options that a combination has for all its terms.
_SHARED = ("batches", "batch_size", "warmup", "interval", "negative", "chains", "pooling")
#: Weights that were typed to a few digits may miss a sum of 1 by this much, and get no warning.
_TYPED = 1e-3
#: Least-variance weights are taken at this size for the asymptotic constants, on which they hardly depend.
_LARGE = Size(n=24_000, m=120, b=200)


class SizedTerm(NamedTuple):
    """One estimator of a combination, and its size over the combination's m."""

    estimator: Quadratic
    proportion: Fraction

    def form(self, size: Size) -> Form:
        if not self.estimator.sizing.has_size:
            return self.estimator.form(Size(size.n))
        return self.estimator.form(size if self.proportion == 1 else Size.of(size.n, self.m(size.m)))

    def m(self, m: float) -> int:
        return int(m) * self.proportion.numerator // self.proportion.denominator

    def shortest(self, m: float) -> int:
        sizing = self.estimator.sizing
        return sizing.shortest(self.m(m)) if sizing.has_size else self.estimator.least()


@dataclass(frozen=True)
class Combination(Quadratic):
    """A weighted sum of quadratic estimators, each at its own multiple of one batch size.

    An estimator is quadratic if its σ̂² is x'Ax for the data x and a fixed matrix A, as with batch means and lag
    windows. For the batch size m,

        σ̂² = Σ weight × (the term's estimate at the batch size ⌊size × m⌋).

    The df are (tr A)²/tr A², for the matrix A of the whole sum.

    Parameters
    ----------
    of
        A quadratic estimator or its label, such as "area(weight=f2, overlap=true)"; or a list with one for each term.
    sizes
        Each term's batch size, as a multiple of m. A single estimator is used at all the sizes, and a single size is
        used for all the estimators.
    weights
        A weight for each term; or "least_variance", for the weights that sum to 1 and give the least variance on iid
        normal data.

    References
    ----------
    - Aktaran-Kalaycı et al. (2009): combinations of overlapping estimators with the least variance.

    Examples
    --------
    >>> method = Combination(of="obm", sizes=[1, 0.5], weights=[1.5, -0.5], batch_size=4)
    >>> round(method([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11]).sigma2, 3)
    49.3
    """

    name = "combination"
    display_name = "Combination"
    shown = ("of", "batches", "batch_size")
    nesting = ("of", "sizes", "weights")

    of: Terms = ("obm",)
    sizes: Proportions = (1.0,)
    weights: tuple[float, ...] | Literal["least_variance"] = "least_variance"
    batches: Batches = None
    batch_size: BatchSize = None

    def _settle(self) -> None:
        count = max(len(self.of), len(self.sizes))
        if {len(self.of), len(self.sizes)} - {1, count} or not 0 < count <= MOST_TERMS:
            raise ValueError(
                f"of has {len(self.of)} estimators and sizes has {len(self.sizes)}: give as many of each, up to "
                f"{MOST_TERMS}, or just one of either."
            )
        if (in_all := _terms_in_all(self)) > MOST_IN_ALL:
            raise ValueError(f"it has {in_all:,} terms with those of its terms, and may have {MOST_IN_ALL}.")
        if isinstance(self.weights, str):
            if len(set(self.parts)) < count:
                raise ValueError("it has one term twice, so no weights are the least variable: remove one.")
        elif len(self.weights) != count:
            raise ValueError(f"weights has {len(self.weights)} values for {count} terms: give one for each.")
        elif not any(self.weights):
            raise ValueError("its weights are all 0.")
        elif abs(sum(self.weights) - 1) > _TYPED:
            warnings.warn(
                f"the weights {show(self.weights)} of a combination sum to {sum(self.weights):g}, so it estimates that "
                "many times σ². Make them sum to 1, unless you mean that.",
                stacklevel=4,
            )
        super()._settle()

    @functools.cached_property
    def parts(self) -> tuple[SizedTerm, ...]:
        count = max(len(self.of), len(self.sizes))
        pairs = zip(itertools.cycle(self.of), itertools.cycle(self.sizes))
        # In decimal, as it was typed: 0.29 × 100 is 28.999… in binary.
        return tuple(SizedTerm(_as_term(label), Fraction(repr(size))) for label, size in itertools.islice(pairs, count))

    def weights_at(self, size: Size) -> tuple[float, ...]:
        """Return the terms' weights. Those of least variance depend a little on n and m."""
        if not isinstance(self.weights, str):
            return self.weights
        return _least_variance(tuple(part.form(size) for part in self.parts))

    def form(self, size: Size) -> Form:
        terms = zip(self.weights_at(size), (part.form(size) for part in self.parts), strict=True)
        return CombinationForm(size, tuple(Term(weight, form) for weight, form in terms))

    def form_df(self, size: Size) -> float:
        return limits.satterthwaite_df(self.form(size))

    @functools.cached_property
    def sizing(self) -> Sizing:
        smallest = max(math.ceil(part.estimator.sizing.smallest / part.proportion) for part in self.parts)
        shortest = functools.partial(_shortest, self.parts)
        # With many terms the constants take seconds, so they are worked out only where a rule may ask for them.
        asymptotics = self._asymptotics(smallest) if isinstance(self.batch_size, str) else None
        return Sizing(self.batches, self.batch_size, asymptotics, smallest, shortest)

    def optimal_size(self, truth: Truth, n: int) -> int:
        sizing = replace(self.sizing, asymptotics=self._asymptotics(self.sizing.smallest))
        return sizing.optimal(truth, self.kept_of(n), self.label)

    def _asymptotics(self, smallest: int) -> Asymptotics | None:
        """Return the constants for the rules. Each term's bias is scaled to its size, and the variance is the sum's."""
        sized = all(part.estimator.sizing.has_size for part in self.parts)
        if not sized or smallest > _LARGE.m or _shortest(self.parts, _LARGE.m) > _LARGE.n / 10:
            return None
        weights, sizes = np.array(self.weights_at(_LARGE)), np.array([float(part.proportion) for part in self.parts])
        level, first, second, _ = np.array([limits.bias_of(part.estimator.form) for part in self.parts]).T
        main_size = sizes[np.argmax(np.abs(weights))]
        bias = limits.Bias(weights @ level, weights @ (first / sizes), weights @ (second / sizes**2), main_size)
        return Asymptotics.of(self.form, bias)

    def _obstacle(self, n: int, columns: int) -> str:
        for part in self.parts:
            if not part.estimator.sizing.has_size and not part.estimator.form_df(Size(n)) < n:
                return f"has more terms in {part.estimator.label} than a run of {n:,} allows"
        return super()._obstacle(n, columns)

    @property
    def definite(self) -> bool:
        # Least-variance weights may be negative at one size and not at another.
        positive = len(self.parts) == 1 if isinstance(self.weights, str) else min(self.weights) >= 0
        return positive and all(part.estimator.definite for part in self.parts)

    @classmethod
    def display_head(cls, phrases: dict[str, str], items: dict[str, list[str]]) -> str:
        names, sizes = items.get("of", []), [_size_symbol(size) for size in items.get("sizes", [])]
        for option in cls.nesting:
            phrases.pop(option, None)
        if not names:  # a figure's other factors may have taken the option out of the label
            return cls.display_name
        if "weights" not in items:
            at = f" at {', '.join(sizes)}" if sizes else ""
            return f"Least-variance {' and '.join(names)}{at}"
        terms = zip(items["weights"], itertools.cycle(names), itertools.cycle(sizes or [""]))
        text = " ".join(_term_in_words(*term) for term in terms)
        return text.removeprefix("+ ")


@dataclass(frozen=True)
class CombinationForm(WeightedSum):
    @property
    def in_batches(self) -> bool:
        return super().in_batches and all(form.size == self.size for _, form in self.terms)

    @property
    def continuous(self) -> bool:
        return False


def _as_term(label: str) -> Quadratic:
    assert isinstance(label, MethodLabel)
    term = label.method
    if not isinstance(term, Quadratic) or term.independent_runs > term.chains:
        raise ValueError(
            f"{label} is no quadratic form of one run, so it cannot be a term. Yours can be, by @estimator(form=True)."
        )
    usual = type(term)().options
    for option in _SHARED:
        if term.options.get(option) not in (usual.get(option), None):
            raise ValueError(f"{label} has its own {option}: give that to the combination, or use sizes.")
    # With a size that is given, it is a form unless another of its options says otherwise.
    at_a_size = replace(term, batches=2, batch_size=None) if term.sizing.has_size else term  # type: ignore[call-arg]
    if not at_a_size.is_quadratic:
        raise ValueError(f"{label} is no quadratic form, so it cannot be a term.")
    return term


def _terms_in_all(method: Quadratic) -> int:
    return sum(_terms_in_all(part.estimator) for part in method.parts) if isinstance(method, Combination) else 1


def _shortest(parts: tuple[SizedTerm, ...], m: float) -> int:
    return max(part.shortest(m) for part in parts)


@functools.lru_cache(maxsize=1024)
def _least_variance(forms: tuple[Form, ...]) -> tuple[float, ...]:
    """Return C⁻¹1/(1'C⁻¹1), for the forms' covariance matrix C. Terms that coincide at a small m share a weight."""
    if len(forms) == 1:
        return (1.0,)
    weights = np.linalg.lstsq(limits.white_covariances(forms), np.ones(len(forms)), rcond=1e-10)[0]
    return tuple((weights / weights.sum()).tolist())


def _size_symbol(size: str) -> str:
    proportion = Fraction(size)
    if proportion == 1:
        return "$m$"
    return f"$m/{proportion.denominator}$" if proportion.numerator == 1 else f"${size}m$"


def _term_in_words(weight: str, name: str, size: str) -> str:
    sign, amount = ("−", weight[1:]) if weight.startswith("-") else ("+", weight)
    factor = "" if amount == "1" else f"{float(amount):.4g} "
    if not size:
        return f"{sign} {factor}{name}"
    return f"{sign} {factor}{name} at {size}" if name.endswith(")") else f"{sign} {factor}{name}({size})"
