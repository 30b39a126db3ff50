"""Formulas in options, such as 1.3*n^0.5 or cos(4*pi*t). They are parsed and worked out here, and never run as code."""

import ast
import decimal
import functools
import math
import operator
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sigmalab.conf.common.parameters import Syntax, alternatives, choices, show

#: With 60 digits, a value within this of a whole number is that number: so n^(1/3) is 10 at 1,000.
_ROUNDING = Decimal("1e-40")
_DIGITS = decimal.Context(prec=60, Emax=99, Emin=-99)
_LONGEST = 200
#: The e of 1e-3 is no name.
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
#: A formula for a size must give one at some power of ten up to this.
_LARGEST_POWER = 8
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


def _floor(value: Decimal) -> Decimal:
    return Decimal(math.floor(value + _ROUNDING))


class _Function(NamedTuple):
    of_decimals: Callable[..., Decimal]
    of_arrays: Callable[..., Any]
    arguments: int = 1


FUNCTIONS = {
    "floor": _Function(_floor, np.floor),
    "ceil": _Function(lambda value: -_floor(-value), np.ceil),
    "sqrt": _Function(Decimal.sqrt, np.sqrt),
    "log": _Function(Decimal.ln, np.log),
    "exp": _Function(Decimal.exp, np.exp),
    "sin": _Function(lambda value: Decimal(math.sin(value)), np.sin),
    "cos": _Function(lambda value: Decimal(math.cos(value)), np.cos),
    "abs": _Function(abs, np.abs),
    "min": _Function(min, np.minimum, arguments=2),
    "max": _Function(max, np.maximum, arguments=2),
}


@functools.lru_cache(maxsize=1024)
def tree(formula: str) -> ast.expr:
    return ast.parse(formula.replace("^", "**"), mode="eval").body


def _value(node: ast.expr, variables: Mapping[str, Any], exact: bool) -> Any:
    """Return the value of a formula that `read` has passed: as a Decimal if `exact`, and else as floats."""
    match node:
        case ast.Name("pi"):
            return Decimal(math.pi) if exact else np.float64(math.pi)
        case ast.Name(name):
            return variables[name]
        case ast.Constant(number):
            return Decimal(repr(number)) if exact else np.float64(repr(number))
        case ast.UnaryOp(_, operand):
            return -_value(operand, variables, exact)
        case ast.BinOp(left, sign, right):
            return _OPERATORS[type(sign)](_value(left, variables, exact), _value(right, variables, exact))
        case ast.Call(ast.Name(name), arguments):
            function = FUNCTIONS[name].of_decimals if exact else FUNCTIONS[name].of_arrays
            return function(*(_value(argument, variables, exact) for argument in arguments))
    raise AssertionError(node)


def variables_in(formula: str) -> set[str]:
    """Return the names that a formula takes values for."""
    nodes = list(ast.walk(tree(formula)))
    called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
    return {node.id for node in nodes if isinstance(node, ast.Name) and id(node) not in called} - {"pi"}


def values_of(formula: str, **variables: NDArray[Any]) -> NDArray[np.float64]:
    """Return the formula at each value of its variables. Where it has no value, that is NaN or infinite."""
    floats = {name: np.asarray(values, float) for name, values in variables.items()}
    with np.errstate(all="ignore"):
        values = _value(tree(formula), floats, exact=False)
    return np.full(np.broadcast_shapes(*(each.shape for each in floats.values())), values)


@functools.lru_cache(maxsize=4096)
def floor_at(formula: str, n: int, **others: float) -> int:
    """Return the formula's floor, which is exact at perfect powers; or 0 where it has no value."""
    variables = {name: Decimal(value) for name, value in {"n": n, **others}.items()}
    with decimal.localcontext(_DIGITS):
        try:
            return int(_floor(_value(tree(formula), variables, exact=True)))
        except (ArithmeticError, ValueError):
            return 0


def _complaint(node: ast.expr, variables: Collection[str]) -> str:
    """Return what a formula holds that it may not, or "" if nothing."""
    parts: list[ast.expr]
    match node:
        case ast.Name(name):
            return "" if name == "pi" or name in variables else f"it has the unknown name {name}"
        case ast.Constant(number) if type(number) in (int, float):
            return ""
        case ast.UnaryOp(ast.USub(), operand):
            parts = [operand]
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            parts = [left, right]
        case ast.Call(ast.Name(name), parts, []) if name in FUNCTIONS:
            if len(parts) != FUNCTIONS[name].arguments:
                return f"{name} takes {'one value' if FUNCTIONS[name].arguments == 1 else 'two values'}"
        case ast.Call(ast.Name(name)) if name in variables or name == "pi":
            return f"a product needs its sign, as in {name}*(…)"
        case ast.Call(ast.Name(name)):
            return f"it has the unknown function {name}"
        case _:
            return "it cannot be read"
    return next(filter(None, (_complaint(part, variables) for part in parts)), "")


def _with_signs(text: str, variables: Collection[str]) -> str:
    """Return a formula with ^ for a power, and with a sign for each product, as papers write 0.1n."""
    factor = "|".join([*variables, "pi"])
    return re.sub(rf"(?<=[\d)]) *(?=({factor})\b)(?![eE][-+]\d)", "*", text.strip()).replace("**", "^")


def read(text: object, variables: Collection[str], constant: bool = False) -> str | None:
    """Return the one spelling of a formula in some of these variables, or None if the text is no formula.

    If it is plainly meant as one but is faulty, a ValueError says how. With `constant`, it need hold no variable.
    """
    if constant and type(text) in (int, float):
        text = show(text)
    if not isinstance(text, str) or len(text) > _LONGEST or not re.fullmatch(r"[\w .,+*/^()-]+", text, re.ASCII):
        return None
    formula = _with_signs(text, variables)
    try:
        complaint = _complaint(tree(formula), variables)
    except SyntaxError:
        complaint = "it cannot be read"
    if not complaint:
        return formula.replace(" ", "") if constant or variables_in(formula) else None
    if not re.search(r"[+*/^(]", formula):  # a mere word, which may be a misspelt choice
        return None
    raise ValueError(
        f"{complaint}. A formula may hold {', '.join(variables)}, pi, numbers, + - * / ^ and {', '.join(FUNCTIONS)}."
    )


def read_size(text: object, rules: Collection[str] = ()) -> str | None:
    """Return the one spelling of a formula for a size. It is in n, and may also name these rules."""
    formula = read(text, ["n", *rules])
    if formula is None:
        return None
    # One that gives no size at any length is a mistake, and not a cell that cannot exist.
    lengths = (10**power for power in range(1, _LARGEST_POWER + 1))
    usable = any(floor_at(formula, n, **dict.fromkeys(rules, math.isqrt(n))) > 0 for n in lengths)
    return formula if usable else None


@dataclass(frozen=True)
class FormulaSyntax(Syntax):
    #: The names that the option itself gives values to.
    variables: tuple[str, ...]


def formula_in(variable: str, example: str, constant: bool = True) -> Syntax:
    """Return the syntax of an option that is a function of one variable, which may be a `constant` one."""
    read_in_variable = functools.partial(read, variables=[variable], constant=constant)
    return FormulaSyntax(f"a formula in {variable} such as {example}", read_in_variable, (variable,))


def size_formula(*rules: str) -> Syntax:
    """Return the syntax of a size that is a function of n, and of what these rules give."""
    return FormulaSyntax("a formula such as n^(2/3) or 0.1*n", functools.partial(read_size, rules=rules), ("n", *rules))


Formula = Annotated[str, size_formula()]


class Parametric(NamedTuple):
    """A formula with variables of the user's own, as d is in d*exp(-i/500), and the number that each stands for."""

    formula: str
    vars: Mapping[str, float]

    @classmethod
    def of(cls, text: object, annotation: Any, names: Collection[object]) -> "Parametric | None":
        """Return an option's value if it is a formula that holds some of these names, each as yet NaN.

        A name that has a meaning in the option keeps it.
        """
        syntaxes = [each for option in alternatives(annotation) for each in getattr(option, "__metadata__", ())]
        own = [name for each in syntaxes if isinstance(each, FormulaSyntax) for name in each.variables]
        if not own or not isinstance(text, str) or len(text) > _LONGEST:
            return None
        free = set(filter(_NAME.fullmatch, map(str, names))) - {*own, *FUNCTIONS, "pi", *choices(annotation)}
        formula = re.sub(r" *([-+*/^(),]) *", r"\1", _with_signs(text, [*own, *free]))
        held = [name for name in _NAME.findall(formula) if name in free]
        return cls(formula, dict.fromkeys(held, math.nan)) if held else None

    def written(self, *kept: str) -> str | float:
        """Return the formula with the numbers written in, but for the variables that are kept."""
        numbers = {name: value for name, value in self.vars.items() if name not in kept}

        def write(match: re.Match[str]) -> str:
            text = show(numbers.get(match[0], match[0]))
            return f"({text})" if text.startswith("-") and self.formula.startswith("^", match.end()) else text

        return numbers.get(self.formula, _NAME.sub(write, self.formula))


def canonical(text: object) -> str | None:
    """Return the one spelling of any option's formula, whatever its variables; or None if the text is no formula."""
    if not isinstance(text, str) or not re.search(r"[-+*/^(]|\d *[a-z]\b", text):
        return None
    try:
        return read(text, set(re.findall(r"[a-z_]+\b(?! *\()", text)) - {"pi", "e"})
    except ValueError:
        return None
