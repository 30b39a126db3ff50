"""Processes and estimators as papers name them: `bm(batch_size=sqrt)` is NBM, m = √n. The texts are for `typeset`."""

import itertools
import re
import string
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from sigmalab.conf.component import BUILT_IN
from sigmalab.conf.formula import canonical
from sigmalab.conf.labels import split_outside_brackets
from sigmalab.estimators.steps.warmup import mser_batch
from sigmalab.harness.publish.typeset import one_line, tex, users_text
from sigmalab.harness.publish.wordings import as_tex, built_ins, with_mathematics, wording

SIZES = ("batches", "batch_size")
#: What a figure may be drawn against, besides an option.
_OTHER_SYMBOLS = {"n": tex("n"), "m/n": tex("m/n")}


class Label(NamedTuple):
    name: str
    options: dict[str, str]
    #: What tells two versions of a method apart in joined results.
    tag: str

    @classmethod
    def parse(cls, label: str) -> "Label":
        match = re.fullmatch(r"(?s)(.*?)(?:\((\w+=.*)\))?( \[[^]]*\])?", label)
        assert match
        pairs = (part.partition("=") for part in re.split(r", (?=\w+=)", match[2])) if match[2] else ()
        return cls(match[1], {option: value for option, _, value in pairs}, match[3] or "")


def without(label: str, *options: str) -> str:
    """A label with some of its options left out."""
    name, given, tag = Label.parse(label)
    kept = ", ".join(f"{option}={value}" for option, value in given.items() if option not in options)
    return f"{name}({kept}){tag}" if kept else name + tag


def _number(value: str) -> str:
    if re.fullmatch(r"\d{4,}", value):
        return f"{int(value):,}"
    return re.sub(r"(?<!e)-(?=\d)", "−", value)


def symbol_of(name: str) -> str:
    """Return the symbol of an option or of a coordinate, or "" if it has none."""
    return _OTHER_SYMBOLS.get(name) or wording(name).symbol


def _as_formula(value: str) -> str | None:
    return value if re.fullmatch("[a-z]", value) else canonical(value)


def _items(option: str, value: str) -> list[str]:
    """Return the items of a list, or a lone value as a list. A method among them goes by its display name."""
    items = split_outside_brackets(value[1:-1]) if value.startswith("[") else [value]
    return list(map(_nested_name, items)) if wording(option).method else items


def _nested_name(shortest_label: str) -> str:
    name, bracket, options = shortest_label.removeprefix(BUILT_IN).partition("(")
    label = f"{name}({', '.join(split_outside_brackets(options[:-1]))})" if bracket else name
    head, *details = _parts(label, "estimator").values()
    return f"{head} ({', '.join(details)})" if details else head


def phrase(option: str, value: str) -> str:
    """One option and its value, as a label has them, in words. A long vector or matrix has none."""
    if option == "group":
        return value.replace("_", " ")
    if words := wording(option).values.get(value):
        return words
    symbol = symbol_of(option) or option.replace("_", " ")
    if wording(option).formula and (formula := _as_formula(value)):
        return wording(option).formula.replace("{}", tex(as_tex(formula)))
    if wording(option).method:
        return wording(option).method.format(" and ".join(_items(option, value)))
    if two_states := re.fullmatch(r"\[\[[^],]+,([^],]+)\],\[([^],]+),[^],]+\]\]", value):
        return f"{tex('p_{12}')} = {two_states[1]}, {tex('p_{21}')} = {two_states[2]}"
    if re.fullmatch(r"#[0-9a-f]{10}|\[\[.*|\[.{25,}", value):
        return ""
    if value.startswith("["):
        return f"{symbol} = ({_number(value[1:-1])})" if "," in value else f"{symbol} = {_number(value[1:-1]) or 0}"
    if option == "warmup" and (batch := mser_batch(value)):
        return f"MSER-{batch} cut"
    if option == "warmup" and value.startswith("0."):
        return f"first {100 * float(value):g}% cut"
    if (number := wording(option).number) and re.fullmatch(r"-?[\d.e+-]+", value):
        return number.format(_number(value))
    return symbol if value == "true" else f"{symbol} = {_number(one_line(value))}"


def _parts(label: str, role: str) -> dict[str, str]:
    """Return the pieces of a name, by the option that each stands for. The first, under "", is the method."""
    name, options, tag = Label.parse(label)
    phrases = {option: phrase(option, value) for option, value in options.items()}
    method = built_ins().get((role, name))
    items = {option: _items(option, value) for option, value in options.items()}
    head = with_mathematics(method.display_head(phrases, items)) if method else users_text(name)
    parts = {"": head, **phrases, "[": tag.strip(" []")}
    return {option: text for option, text in parts.items() if text or not option}


class Names(NamedTuple):
    #: The name of each label, or of each value of a factor.
    of: Mapping[Any, str]
    #: What was left out of them all.
    shared: str


def full_names(labels: Iterable[str], role: str) -> dict[str, str]:
    return _distinct({label: ", ".join(_parts(label, role).values()) for label in labels})


def _distinct(names: dict[str, str]) -> dict[str, str]:
    """Those that would read alike, such as two large Markov chains, are lettered."""
    counts = Counter(names.values())
    letters = {name: itertools.chain(string.ascii_uppercase, map(str, itertools.count(27))) for name in counts}
    return {label: f"{name} {next(letters[name])}" if counts[name] > 1 else name for label, name in names.items()}


def tell_apart(labels: Iterable[str], role: str) -> Names:
    """Names for the lines of a legend or the rows of a table, without what they all share."""
    parts = {label: _parts(label, role) for label in labels}
    if len(parts) < 2:
        return Names(full_names(parts, role), "")
    counts = Counter(item for each in parts.values() for item in each.items())
    shared = {option: text for (option, text), count in counts.items() if count == len(parts)}
    notes = list(shared.values())
    # A method with no size, such as IID, does not stop the others from sharing theirs.
    sized = sum(count for (option, _), count in counts.items() if option in SIZES)
    for (option, text), count in counts.items():
        if option in SIZES and option not in shared and count > 1 and (count == sized or count >= max(0.75 * sized, 6)):
            shared[option] = text
            notes.append(text if count == sized else f"{text} unless stated")
    own = {label: {o: text for o, text in each.items() if shared.get(o) != text} for label, each in parts.items()}
    varied = list(dict.fromkeys(option for each in own.values() for option in each))
    defaults = [phrase(option, wording(option).unstated) for option in varied if wording(option).unstated]
    if "" in shared and not defaults and not all(own.values()):  # one would be left with nothing to go by
        own = {label: {"": shared[""]} | each for label, each in own.items()}
        notes.remove(shared[""])
    unmarked = defaults[0] if len(varied) == 1 and defaults else "plain"
    return Names(
        _distinct({label: ", ".join(each.values()) or unmarked for label, each in own.items()}), ", ".join(notes)
    )
