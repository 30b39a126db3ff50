"""Names: those that say what a column or a row is, and lists of them as they are typed and shown."""

import re
from collections.abc import Sequence

#: The name of a column that labels runs.
RUN = re.compile(
    r"(?i)[.\[]?(run|rep|replica(tion|te)?|chain|walker|seed|trial)s?[ _.]?(id|no|nr|num(ber)?|index|#)?[.\]]?"
)
#: The name of the added column that numbers the parts of a table.
STRETCH = "stretch"
#: The label of a summary.
SUMMARY = re.compile(
    r"(?i)((grand |sub-?)?totals?|summe?|gesamt|mean|average|avg|median)\b.*"
    r"|(std\.? ?(dev)?|sd|min(imum)?|max(imum)?|count|(25|50|75)%)\W*"
)


def split_names(given: str) -> list[str]:
    """Split a list at the commas that are not within brackets, as that of Z[1,2] is."""
    return re.split(r",(?![^\[(]*[\])])", given)


def matching(key: str, names: Sequence[str]) -> list[int]:
    """Return the places of the names that a key stands for.

    They are those that equal it; or else those that fit it, with * for anything and ? for one character; or else those
    that fit it but for case.
    """
    pattern = re.escape(key.strip()).replace(r"\*", ".*").replace(r"\?", ".")
    for form, flags in ((re.escape(key), re.NOFLAG), (pattern, re.NOFLAG), (pattern, re.IGNORECASE)):
        if found := [i for i, name in enumerate(names) if re.fullmatch(form, name, flags)]:
            return found
    return []


def first_few(names: Sequence[str], most: int, separator: str = ", ") -> str:
    """List the first names, with an ellipsis if there are more. Empty ones are not shown."""
    shown = separator.join(filter(None, names[:most]))
    return f"{shown}, …" if len(names) > most else shown
