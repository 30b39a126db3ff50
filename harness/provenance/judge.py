"""Whether two methods of one label are the same method.

Their answers have the last word: one that differs shows that they are not, and all agreeing shows that they are.
Short of that, the same code shows it. What is left is unknown, and there growing and joining part ways. Growing
computes the stored replications again, until the answers decide. Joining cannot, and keeps the two apart.
"""

import enum

from sigmalab.harness.provenance import fingerprints
from sigmalab.harness.provenance.methods import Method, Provenance

#: A `stream` begins with a digest of NumPy's samplers, most of which any one process does not use.
_LIBRARY_DIGITS = 12


class Verdict(enum.Enum):
    SAME = enum.auto()
    DIFFERENT = enum.auto()
    UNKNOWN = enum.auto()


def judge(one: Method, other: Method, answers: Verdict = Verdict.UNKNOWN, *, to_the_letter: bool = False) -> Verdict:
    """Judge two methods, given what their `answers` to the same paths have shown.

    With `to_the_letter`, their code counts as the same only if not even a comment or a library's sampler differs.
    """
    ours, theirs = one.provenance, other.provenance
    if (str(one.own), one.is_plugin, ours.superseded) != (str(other.own), other.is_plugin, theirs.superseded):
        return Verdict.DIFFERENT
    if fingerprints.differ(one.fingerprint, other.fingerprint):
        return Verdict.DIFFERENT
    if answers is not Verdict.UNKNOWN:
        return answers
    if to_the_letter:
        is_same = ours._replace(code="") == theirs._replace(code="")
    elif one.is_plugin:
        is_same = compare_code(ours, theirs) is Verdict.SAME
    else:
        begin_alike = ours.stream[_LIBRARY_DIGITS:] == theirs.stream[_LIBRARY_DIGITS:]
        is_same = begin_alike or bool(one.fingerprint and other.fingerprint)
    return Verdict.SAME if is_same else Verdict.UNKNOWN


def compare_code(one: Provenance, other: Provenance) -> Verdict:
    """Compare two plug-ins' code, by the most telling digest that both have. Different code may answer alike."""
    if one.definition and other.definition:
        return Verdict.SAME if one.definition == other.definition else Verdict.DIFFERENT
    if one.source != other.source:
        return Verdict.DIFFERENT if one.source and other.source else Verdict.UNKNOWN
    if one.code and other.code:
        return Verdict.SAME if one.code == other.code else Verdict.DIFFERENT
    # `source` covers only the plug-in's own file.
    return Verdict.SAME if one.source and not (one.imports or other.imports) else Verdict.UNKNOWN
