"""What an option's annotation says about it besides its type: its text in `help()`, and its wording in figures."""

import inspect
import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, TypeVar, get_args, get_origin

_DOCSTRING_WIDTH = 116
_PARAMETERS = "Parameters\n----------\n"
#: The first of the sections that follow Parameters in a class's docstring, or else the docstring's end.
_AFTER_PARAMETERS = re.compile(r"^(References|Examples)\n-+$|\Z", re.MULTILINE)


@dataclass(frozen=True)
class Doc:
    """The description of an option that several methods share. Each of them shows it among its parameters."""

    text: str


@dataclass(frozen=True, eq=False)
class Wording:
    """How figures and tables put an option. What stands between dollar signs is set as mathematics."""

    #: What stands for the option on an axis, and in "symbol = value".
    symbol: str = ""
    #: How a number is put where "symbol = value" would not do, as in "{} chains".
    number: str = ""
    #: How a share is put as a percentage, as in "first {}% cut". With `number` too, only one below 1 is put so.
    percent: str = ""
    #: How a formula is put, as in "{} terms". Only an option that has this is read as a formula.
    formula: str = ""
    #: How another method is put, by its own display name. Only an option that has this is read as a method's label.
    method: str = ""
    #: The words for its values, by their spelling in a label.
    values: Mapping[str, str] = field(default_factory=dict)
    #: The value that is meant where a label leaves the option out.
    unstated: str = ""


Description = TypeVar("Description", Doc, Wording)


def described(annotation: Any, kind: type[Description]) -> Description | None:
    """Return the annotation's `Doc` or `Wording`. If it has several, the last one counts."""
    extras = get_args(annotation)[1:] if get_origin(annotation) is Annotated else ()
    return next((extra for extra in reversed(extras) if isinstance(extra, kind)), None)


def undescribed(annotation: Any) -> Any:
    """Return the annotation without its descriptions, which leaves what a value is checked against."""
    if get_origin(annotation) is not Annotated:
        return annotation
    plain, *extras = get_args(annotation)
    limits = [extra for extra in extras if not isinstance(extra, Doc | Wording)]
    return Annotated[plain, *limits] if limits else plain


def with_shared_options(docstring: str, hints: Mapping[str, Any]) -> str:
    """Add to a class's Parameters section each option that has a `Doc`, unless the section explains it already."""
    whole = inspect.cleandoc(docstring)
    end = next(_AFTER_PARAMETERS.finditer(whole)).start()
    text, later_sections = whole[:end], whole[end:]
    own_lines = text.partition(_PARAMETERS)[2].splitlines()
    explained = {name.strip() for line in own_lines if not line.startswith(" ") for name in line.split(",")}
    entries = []
    for option, annotation in hints.items():
        doc = described(annotation, Doc)
        if doc and option not in explained:
            entries.append(f"{option}\n{textwrap.indent(textwrap.fill(doc.text, _DOCSTRING_WIDTH), '    ')}\n")
    if not entries:
        return docstring
    opening = "\n" if own_lines else f"\n\n{_PARAMETERS}"
    return f"{text.rstrip()}{opening}{''.join(entries)}\n{later_sections}".rstrip()


def with_second_paragraph(docstring: str, paragraph: str) -> str:
    """Put a paragraph that several classes share right after a docstring's summary."""
    summary, _, rest = inspect.cleandoc(docstring).partition("\n\n")
    return f"{summary}\n\n{textwrap.fill(paragraph, _DOCSTRING_WIDTH)}\n\n{rest}".rstrip()
