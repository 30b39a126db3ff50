"""The display names of the built-in methods and the wordings of their options, formulas included."""

import ast
import functools
from typing import get_type_hints

from sigmalab import estimators, processes
from sigmalab.conf.component import Component
from sigmalab.conf.descriptions import Wording, described
from sigmalab.conf.formula import tree
from sigmalab.harness.publish.typeset import with_maths

_FUNCTIONS = {"sqrt": r"\sqrt{%s}", "floor": r"\lfloor %s\rfloor ", "ceil": r"\lceil %s\rceil ", "abs": "|%s|"}


@functools.cache
def built_ins() -> dict[tuple[str, str], type[Component]]:
    """Return the exported methods by role and name. The registry would not do, as a user's method may take a name."""
    exported = (getattr(package, name) for package in (processes, estimators) for name in package.__all__)
    methods = (each for each in exported if isinstance(each, type) and issubclass(each, Component))
    return {(method.role, method.name): method for method in methods if hasattr(method, "name")}


@functools.cache
def wording(option: str) -> Wording:
    """Return all that the built-in methods say of an option of this name. It serves a user's method too."""
    hints = (get_type_hints(method, include_extras=True).get(option) for method in built_ins().values())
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


def as_tex(formula: str) -> str:
    """Return an option's formula as TeX."""
    return _tex(tree(formula))


def _quotient_or_product(left: ast.expr, right: ast.expr, divides: bool) -> str:
    first, second = _tex(left, is_factor=True), _tex(right, is_factor=True)
    if isinstance(right, ast.BinOp) and isinstance(right.op, ast.Mult | ast.Div):
        second = f"({second})"
    if divides:
        return f"{first}/{second}"
    if second[0] in "-0123456789":
        return rf"{first}\cdot {second}"
    if isinstance(left, ast.BinOp) and isinstance(left.op, ast.Div):
        return f"({first}){second}"
    return first + second


def _tex(node: ast.expr, is_factor: bool = False) -> str:
    """Return TeX for a part of a formula. A sum that is a factor gets brackets."""
    match node:
        case ast.BinOp(left, ast.Pow(), right):
            base = f"({_tex(left)})" if isinstance(left, ast.BinOp | ast.UnaryOp) else _tex(left)
            return f"{base}^{{{_tex(right)}}}"
        case ast.BinOp(left, ast.Mult() | ast.Div() as sign, right):
            return _quotient_or_product(left, right, divides=isinstance(sign, ast.Div))
        case ast.BinOp(left, sign, right):
            text = _tex(left) + ("+" if isinstance(sign, ast.Add) else "-") + _tex(right, is_factor=True)
            return f"({text})" if is_factor else text
        case ast.UnaryOp(_, operand):
            return f"-{_tex(operand, is_factor=True)}"
        case ast.Call(ast.Name(name), arguments):
            return _FUNCTIONS.get(name, rf"\{name}(%s)") % ",".join(map(_tex, arguments))
        case ast.Name("pi"):
            return r"\pi "
        case ast.Name(name) if len(name) > 1:  # a rule for the size
            words = name.replace("_", r"\,")
            return rf"\mathrm{{{words}}}"
    return ast.unparse(node)
