"""Processes and estimators as papers name them: `bm(batch_size=sqrt)` is NBM, m = √n. The texts are for `typeset`."""

import functools
import itertools
import re
import string
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple, get_type_hints

from sigmalab import estimators, processes
from sigmalab.conf.common.component import Component
from sigmalab.conf.common.descriptions import Wording, described
from sigmalab.conf.common.formula import canonical
from sigmalab.conf.common.labels import SIZES, split_outside_brackets
from sigmalab.estimators.steps.warmup import mser_batch
from sigmalab.harness.provenance.methods import Method
from sigmalab.harness.publish.typeset import as_tex, for_figure, one_line, tex, users_text, with_maths

#: What a figure may be drawn against, besides an option.
_OTHER_SYMBOLS = {"n": tex("n"), "m/n": tex("m/n")}
#: The matrix of a chain with two states, by its chances of leaving each.
_TWO_STATES = re.compile(r"\[\[[^],]+,(?P<from_first>[^],]+)\],\[(?P<from_second>[^],]+),[^],]+\]\]")
#: What is too long to name: the digest that a label has for a large array, any other matrix, or a long vector.
_TOO_LONG = re.compile(r"#[0-9a-f]{10}|\[\[.*|\[.{25,}")
#: The keys of the two pieces of a name that stand for no option.
_METHOD, _TAG = "(method)", "(tag)"
#: A size is named once, "unless stated", if this share of the methods with a size have it, and at least this many.
_USUAL_SHARE = 0.75
_USUAL_COUNT = 6


@functools.cache
def _built_ins() -> dict[tuple[str, str], type[Component]]:
    """Return the exported methods by role and name. The registry would not do, as a user's method may take a name."""
    exported = (getattr(package, name) for package in (processes, estimators) for name in package.__all__)
    methods = (each for each in exported if isinstance(each, type) and issubclass(each, Component))
    return {(method.role, method.name): method for method in methods if hasattr(method, "name")}


@functools.cache
def _wording(option: str) -> Wording:
    """Return all that the built-in methods say of an option of this name."""
    hints = (get_type_hints(method, include_extras=True).get(option) for method in _built_ins().values())
    found = [each for hint in hints if (each := described(hint, Wording))]
    return Wording(
        symbol=with_maths(next((each.symbol for each in found if each.symbol), "")),
        number=with_maths(next((each.number for each in found if each.number), "")),
        percent=next((each.percent for each in found if each.percent), ""),
        formula=with_maths(next((each.formula for each in found if each.formula), "")),
        method=next((each.method for each in found if each.method), ""),
        values={value: with_maths(words) for each in found for value, words in each.values.items()},
        unstated=next((each.unstated for each in found if each.unstated), ""),
    )


def _number(value: str) -> str:
    if re.fullmatch(r"\d{4,}", value):
        return f"{int(value):,}"
    return re.sub(r"(?<!e)-(?=\d)", "−", value)


def symbol_of(name: str) -> str:
    """Return the symbol of an option or of a coordinate, or "" if it has none."""
    return _OTHER_SYMBOLS.get(name) or _wording(name).symbol


def _as_formula(value: str) -> str | None:
    return value if re.fullmatch("[a-z]", value) else canonical(value)


def _built_in(method: Method) -> type[Component] | None:
    return None if method.name in method.plugins else _built_ins().get((method.role, method.name))


def is_users_own(option: str, method: Method) -> bool:
    """Return whether an option means what a plug-in's author meant, and not what ours of that name do."""
    plugin = method.plugins.get(method.name)
    return option in method.variables or bool(plugin and option in plugin.own_options)


def _items(option: str, value: str, method: Method) -> list[str]:
    """Return the items of a list, or a lone value as a list. A method among them goes by its display name."""
    items = split_outside_brackets(value[1:-1]) if value.startswith("[") else [value]
    if option not in getattr(_built_in(method), "nesting", ()):
        return items
    names = (list(_parts(Method.typed("estimator", item, method.plugins)).values()) for item in items)
    return [f"{head} ({', '.join(details)})" if details else head for head, *details in names]


def _is_percentage(wording: Wording, value: str) -> bool:
    if not wording.percent or not re.fullmatch(r"\d+(\.\d+)?(e[+-]\d+)?", value):
        return False
    return 0 < float(value) < 1 or not wording.number


def phrase(option: str, value: str, method: Method) -> str:
    """Put a method's option and its value, as a label has them, into words. A long vector or matrix has none."""
    wording = Wording() if is_users_own(option, method) else _wording(option)
    symbol = symbol_of(option) or (tex(as_tex(option)) if option in method.variables else option.replace("_", " "))
    if option == "group":
        return value.replace("_", " ")
    if words := wording.values.get(value):
        return words
    if wording.formula and (formula := _as_formula(value)):
        return wording.formula.replace("{}", tex(as_tex(formula)))
    if option in getattr(_built_in(method), "nesting", ()):
        return wording.method.format(" and ".join(_items(option, value, method)))
    if chances := _TWO_STATES.fullmatch(value):
        return f"{tex('p_{12}')} = {chances['from_first']}, {tex('p_{21}')} = {chances['from_second']}"
    if _TOO_LONG.fullmatch(value):
        return ""
    if value.startswith("["):
        numbers = _number(value.removeprefix("[").removesuffix("]")) or "0"
        return f"{symbol} = ({numbers})" if "," in value else f"{symbol} = {numbers}"
    if option == "warmup" and wording.percent and (batch := mser_batch(value)):
        return f"MSER-{batch} cut"
    if _is_percentage(wording, value):
        return wording.percent.format(f"{100 * float(value):.10g}")
    if wording.number and re.fullmatch(r"-?[\d.e+-]+", value):
        return wording.number.format(_number(value))
    return symbol if value == "true" else f"{symbol} = {_number(one_line(value))}"


def _parts(method: Method) -> dict[str, str]:
    """Return the pieces of a name, by the option that each stands for. The first is the method."""
    stated, built_in = method.shown.options, _built_in(method)
    phrases = {option: phrase(option, value, method) for option, value in stated.items()}
    if built_in and not method.key:
        items = {option: _items(option, value, method) for option, value in stated.items()}
        head = with_maths(built_in.display_head(phrases, items))
    else:
        plugin = method.plugins.get(method.name)
        head = users_text(method.key or (plugin and plugin.display_name) or method.name)
    parts = {_METHOD: head, **phrases, _TAG: method.shown.tag}
    return {option: text for option, text in parts.items() if text or option == _METHOD}


def method_name(method: Method) -> str:
    """Return what a method is called, without its options."""
    return _parts(method)[_METHOD]


def figure_name(method: Method) -> str:
    """Return a method's full name, set for a figure."""
    return for_figure(full_names([method])[method.label])


class Names(NamedTuple):
    #: The name of each label, or of each value of a factor.
    of: Mapping[Any, str]
    #: What was left out of them all.
    shared: str


def full_names(methods: Iterable[Method]) -> dict[str, str]:
    """Return the names of some methods, by their labels."""
    return _distinct({method.label: ", ".join(_parts(method).values()) for method in methods})


def _distinct(names: dict[str, str]) -> dict[str, str]:
    """Add letters to names that would read alike, such as those of two large Markov chains."""
    counts = Counter(names.values())
    after_z = len(string.ascii_uppercase) + 1
    letters = {name: itertools.chain(string.ascii_uppercase, map(str, itertools.count(after_z))) for name in counts}
    return {label: f"{name} {next(letters[name])}" if counts[name] > 1 else name for label, name in names.items()}


def _shared_parts(parts: list[dict[str, str]]) -> tuple[dict[str, str], dict[str, str]]:
    """Return the pieces that need to be said only once, and the words that say each, by option."""
    counts = Counter(piece for each in parts for piece in each.items())
    shared = {option: text for (option, text), count in counts.items() if count == len(parts)}
    notes = dict(shared)
    # A method with no size, such as IID, does not stop the others from sharing theirs.
    sizes = {(option, text): count for (option, text), count in counts.items() if option in SIZES}
    with_a_size = sum(sizes.values())
    for (option, text), count in sizes.items():
        if option in shared or count == 1:
            continue
        if count == with_a_size:
            shared[option], notes[option] = text, text
        elif count >= max(_USUAL_SHARE * with_a_size, _USUAL_COUNT):
            shared[option], notes[option] = text, f"{text} unless stated"
    return shared, notes


def tell_apart(methods: Collection[Method]) -> Names:
    """Return names for the lines of a legend or the rows of a table, without what they all share."""
    parts = {method.label: _parts(method) for method in methods}
    if len(parts) < 2:
        return Names(full_names(methods), "")
    shared, notes = _shared_parts(list(parts.values()))
    own = {
        label: {option: text for option, text in each.items() if shared.get(option) != text}
        for label, each in parts.items()
    }
    varied = list(dict.fromkeys(option for each in own.values() for option in each))
    first = next(iter(methods))
    with_default = [option for option in varied if _wording(option).unstated and not is_users_own(option, first)]
    defaults = [phrase(option, _wording(option).unstated, first) for option in with_default]
    if _METHOD in shared and not defaults and not all(own.values()):  # one would be left with nothing to go by
        own = {label: {_METHOD: shared[_METHOD]} | each for label, each in own.items()}
        del notes[_METHOD]
    with_nothing_stated = defaults[0] if len(varied) == 1 and defaults else "plain"
    names = {label: ", ".join(each.values()) or with_nothing_stated for label, each in own.items()}
    return Names(_distinct(names), ", ".join(notes.values()))
