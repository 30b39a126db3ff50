"""Sizes as formulas in n, such as 1.3*n^0.5. They are parsed and worked out here, and never run as code."""

import ast
import decimal
import functools
import math
import operator
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Annotated, Any

from sigmalab.conf.parameters import Syntax

#: With 60 digits, a value within this of a whole number is that number: so n^(1/3) is 10 at 1,000.
_ROUNDING = Decimal("1e-40")
_ARITHMETIC = decimal.Context(prec=60, Emax=99, Emin=-99)
_LONGEST = 60


def _floor(value: Decimal) -> Decimal:
    return Decimal(math.floor(value + _ROUNDING))


_OPERATORS: dict[type, Callable[[Decimal, Decimal], Decimal]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
FUNCTIONS: dict[str, Callable[[Decimal], Decimal]] = {
    "floor": _floor,
    "ceil": lambda value: -_floor(-value),
    "sqrt": Decimal.sqrt,
    "log": Decimal.ln,
}


def tree(formula: str) -> ast.expr:
    return ast.parse(formula.replace("^", "**"), mode="eval").body


def _value(node: ast.expr, n: Decimal) -> Decimal:
    match node:
        case ast.Name("n"):
            return n
        case ast.Constant(number) if type(number) in (int, float):
            return Decimal(repr(number))
        case ast.UnaryOp(ast.USub(), operand):
            return -_value(operand, n)
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_value(left, n), _value(right, n))
        case ast.Call(ast.Name(name), [argument], []) if name in FUNCTIONS:
            return FUNCTIONS[name](_value(argument, n))
    raise SyntaxError


@functools.lru_cache(maxsize=4096)
def floor_at(formula: str, n: int) -> int:
    """The formula's floor; 0 where it has no value."""
    with decimal.localcontext(_ARITHMETIC):
        try:
            return int(_floor(_value(tree(formula), Decimal(n))))
        except (ArithmeticError, ValueError):
            return 0


def looks_like_formula(text: str) -> bool:
    return bool(re.fullmatch(r"[\w .+*/^()-]+", text, re.ASCII) and re.search(r"(?<![A-Za-z_])n\b", text))


def canonical(text: Any) -> str | None:
    if not isinstance(text, str) or len(text) > _LONGEST or not looks_like_formula(text):
        return None
    formula = re.sub(r"(?<=[\d)]) *(?=n\b)", "*", text.strip()).replace("**", "^")  # papers write 0.1n
    try:
        # One that gives no size at any length is a mistake, and not a cell that cannot exist.
        usable = any(floor_at(formula, 10**power) > 0 for power in range(1, 9))
    except SyntaxError:
        return None
    return formula.replace(" ", "") if usable else None


Formula = Annotated[str, Syntax("a formula such as n^(2/3) or 0.1*n", canonical)]
