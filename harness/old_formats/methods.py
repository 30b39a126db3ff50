"""What can be known of the methods in a result that has no fingerprints, and fewer digests than today's."""

from collections.abc import Mapping

import xarray as xr

from sigmalab.conf.component import BUILT_IN

#: The built-in estimators of the first release. Any other name in one of its results is a plug-in's.
_FIRST_ESTIMATORS = {
    *("area", "arma", "auto", "bm", "combined", "cvm", "ewc", "iid", "initial_sequence", "obm", "quantile"),
    *("regenerative", "replications", "spectral", "stopping"),
}
#: The built-in estimators whose answers have been corrected since each release. All others still give the same.
#: Whoever corrects an estimator adds it here, as these results have no fingerprint that would show the change.
_CORRECTED_SINCE_FIRST = {"auto"}
_CORRECTED_SINCE_SECOND: set[str] = set()
#: An entry's `stream` begins with a digest of NumPy's samplers, most of which any one process does not use.
_LIBRARY_DIGITS = 12


def _is_first_release(result: xr.Dataset) -> bool:
    return "checksums" not in result.attrs


def was_plugin(result: xr.Dataset, role: str, name: str, entry: Mapping[str, str]) -> bool:
    """Return whether an old entry is a plug-in's. The first release did not mark those that were classes."""
    if entry.get("source") or "code" in entry:
        return True
    return _is_first_release(result) and role == "estimator" and name not in _FIRST_ESTIMATORS


def was_sequential(own_label: str, entry: Mapping[str, str]) -> bool:
    """Return whether an old entry is a sequential procedure's. The built-in `stopping` was the only one."""
    return own_label.startswith("stopping(") and not {"definition", "plugin"} & entry.keys()


def was_quantile(own_label: str, options: Mapping[str, object]) -> bool:
    """Return whether an old entry is of `quantile`, or of a rule around it. No other built-in had its own target."""
    asked = str(options.get("rule")) if own_label.startswith("stopping(") else own_label
    return asked.removeprefix(BUILT_IN).partition("(")[0] == "quantile"


def superseded_release(result: xr.Dataset, name: str, options: Mapping[str, object]) -> int | None:
    """Return the number of the release that ran a built-in estimator, if it has been corrected since."""
    if "fingerprints" in result.attrs:
        return None
    if name == "stopping" and options["rule"] == "auto" and _is_first_release(result):
        return 1
    if name == "stopping" and not isinstance(options["warmup"], int):  # both took the cut from the whole budget
        return 2
    if _is_first_release(result) and name in _CORRECTED_SINCE_FIRST:
        return 1
    return 2 if name in _CORRECTED_SINCE_SECOND else None


def same_paths(one: Mapping[str, str], other: Mapping[str, str]) -> bool:
    """Return whether two entries of a built-in process, of which at least one is old, began a path alike."""
    return one["stream"][_LIBRARY_DIGITS:] == other["stream"][_LIBRARY_DIGITS:]


def same_code(one: Mapping[str, str], other: Mapping[str, str]) -> bool:
    """Return whether two entries of a plug-in, of which at least one is old, stand for the same code."""
    if one.get("source") != other.get("source"):
        return False
    if "code" in one and "code" in other:  # the second release's digest of all that it could trace
        return one["code"] == other["code"]
    # `source` covers only the plug-in's own file, so it is enough only if that imports no other of the user's.
    imports_others = any(entry.get("imports") for entry in (one, other))
    return bool(one.get("source")) and not imports_others
