"""The order in which a built-in method's options are swept. The last one varies fastest along a result's axis."""

from collections.abc import Mapping

from sigmalab.conf.component import Component, annotations

#: Programs pick a result's cells by their place, so the estimators that were released with another order keep it.
_RELEASED = {
    "area": "batches batch_size weight warmup overlap interval negative folds jackknife",
    "bm": "batches batch_size warmup lugsail",
    "cvm": "batches batch_size weight warmup overlap interval negative folds jackknife",
    "durbin_watson": "batches batch_size warmup interval negative overlap folds jackknife",
    "initial_sequence": "kind warmup interval negative adjust",
    "obm": "batches batch_size scaling warmup lugsail",
    "regenerative": "state jackknife warmup interval negative low_bias",
    "spectral": "batches batch_size window warmup lugsail interval negative prewhiten",
}


def in_sweep_order(method: type[Component], options: Mapping[str, object]) -> dict[str, object]:
    """Return the options in the method's order, its own before those that it inherits, however they were typed."""
    first = _RELEASED.get(method.name, "").split() if method.role == "estimator" else []
    return {option: options[option] for option in [*first, *annotations(method)] if option in options}
