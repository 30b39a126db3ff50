"""Set text with mathematics in it for matplotlib, LaTeX or plain Unicode."""

import ast
import functools
import re
import unicodedata
from collections.abc import Callable

from sigmalab.conf.common.formula import tree

#: Mathematics lies between these two control characters, which no text has otherwise.
_OPEN, _CLOSE = "\x02", "\x03"
_GREEK = """alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho varsigma sigma tau
upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"""
_SYMBOLS = dict(zip("αβγδεζηθικλμνξπρςστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK.split(), strict=True))
_SYMBOLS |= {"±": "pm", "∓": "mp", "×": "times", "÷": "div", "·": "cdot", "∘": "circ", "†": "dagger", "∞": "infty"}
_SYMBOLS |= {"≤": "le", "≥": "ge", "≠": "ne", "≈": "approx", "≡": "equiv", "∼": "sim", "≃": "simeq", "∝": "propto"}
_SYMBOLS |= {"≪": "ll", "≫": "gg", "→": "to", "←": "gets", "↔": "leftrightarrow", "⇒": "Rightarrow", "∈": "in"}
_SYMBOLS |= {"∑": "sum", "∏": "prod", "∫": "int", "∂": "partial", "∇": "nabla", "√": "surd", "ℓ": "ell", "‖": "Vert"}
_SYMBOLS |= {"⌊": "lfloor", "⌋": "rfloor", "⌈": "lceil", "⌉": "rceil", "ϕ": "phi", "ϵ": "epsilon", "′": "prime"}
_TEXT = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after \\ these two would be read as its arguments
    "*": "{*}",
    "−": "$-$",
    "⁄": "/",
    "ο": "o",
    "°": r"$^\circ$",
}
_TEXT |= {"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''"} | {c: c for c in "ßæÆøØœŒłŁ§"}
_TEXT |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))
#: Combining marks, as accents in text and in mathematics.
_ACCENTS = {"\u0300": ("`", "grave"), "\u0301": ("'", "acute"), "\u0302": ("^", "hat"), "\u0303": ("~", "tilde")}
_ACCENTS |= {"\u0304": ("=", "bar"), "\u0306": ("u", "breve"), "\u0307": (".", "dot"), "\u0308": ('"', "ddot")}
_ACCENTS |= {"\u030a": ("r", "mathring"), "\u030b": ("H", "ddot"), "\u030c": ("v", "check"), "\u0327": ("c", "mathrm")}
_SCRIPTS = {
    "^": str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"),
    "_": str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"),
}
#: As in Pandoc, "$5 and $6" is no formula: one has no space just inside its dollars, and no digit just after them.
_BETWEEN_DOLLARS = re.compile(r"(?<!\\)\$(?=\S)([^$]+)(?<=[^\s\\])\$(?!\d)")
#: What a caption may hold of LaTeX: mathematics, references, and the start of any command.
_USERS_LATEX = re.compile(r"(\$[^$]+\$|\\(?:ref|eqref|cite[a-z]*)\{[^}]*\}|\\.)")
#: The character for each command, where a formula is written as plain text.
_CHARACTERS = {name: character for character, name in _SYMBOLS.items()} | {"leq": "≤", "geq": "≥", "neq": "≠"}
_COMBINING = {"hat": "\u0302", "tilde": "\u0303", "bar": "\u0304", "dot": "\u0307"}
_FUNCTIONS = {"sqrt": r"\sqrt{%s}", "floor": r"\lfloor %s\rfloor ", "ceil": r"\lceil %s\rceil ", "abs": "|%s|"}


def tex(formula: str) -> str:
    """Mark TeX as mathematics within a text."""
    return f"{_OPEN}{formula}{_CLOSE}"


def one_line(text: str) -> str:
    """Put spaces in place of line breaks and other control characters."""
    return "".join(" " if unicodedata.category(c) in ("Cc", "Zl", "Zp") else c for c in text)


@functools.cache
def _is_formula(text: str) -> bool:
    """Say whether both matplotlib and LaTeX can set this as mathematics."""
    from matplotlib.mathtext import MathTextParser

    if re.search(r"(?<!\\)[%#&]", text):
        return False
    try:
        MathTextParser("path").parse(f"${text}$")
    except ValueError:
        return False
    return True


def with_maths(text: str) -> str:
    """Mark what lies between dollars as mathematics. This is for our own words, whose formulas are sound."""
    return _BETWEEN_DOLLARS.sub(lambda match: tex(match[1]), text)


def users_text(text: str) -> str:
    """Mark each formula between dollars in a user's label as mathematics. All else stays text, stray dollars too."""
    return _BETWEEN_DOLLARS.sub(lambda match: tex(match[1]) if _is_formula(match[1]) else match[0], one_line(text))


def split_words(text: str) -> list[str]:
    """Split a text at its spaces, but neither inside a formula nor beside an equals sign."""
    return re.findall(f"(?:{_OPEN}.*?{_CLOSE}| = |[^ ])+", text)


def _set(text: str, set_words: Callable[[str], str], set_formula: Callable[[str], str]) -> str:
    words, *rest = text.split(_OPEN)
    pieces = [set_words(words)]
    for piece in rest:
        formula, _, words = piece.partition(_CLOSE)
        pieces += [set_formula(formula), set_words(words)]
    return "".join(pieces)


def _latex_character(character: str) -> str:
    if character in _SYMBOLS:
        return f"$\\{_SYMBOLS[character]}$"
    if character in _TEXT or character.isascii():
        return _TEXT.get(character, character)
    simpler = unicodedata.normalize("NFKC", character)
    if simpler == character:
        return f"(U+{ord(character):04X})"  # pdflatex would stop at it
    form = unicodedata.decomposition(character).partition(" ")[0]
    command = {"<super>": "textsuperscript", "<sub>": "textsubscript"}.get(form)
    return f"\\{command}{{{_latex_words(simpler)}}}" if command else _latex_words(simpler)


def _latex_words(text: str) -> str:
    letters: list[str] = []
    for character in unicodedata.normalize("NFD", one_line(text)).replace("=\u0338", "≠"):
        if character in _ACCENTS and letters:
            in_text, in_maths = _ACCENTS[character]
            base = letters.pop()
            letters.append(f"$\\{in_maths}{{{base.strip('$')}}}$" if base.startswith("$") else f"\\{in_text}{{{base}}}")
        elif not unicodedata.combining(character):
            letters.append(_latex_character(character))
    return "".join(letters)


def _latex_formula(formula: str) -> str:
    """Set a formula. A user's may hold characters such as φ, which pdflatex takes only as commands."""

    def command(match: re.Match[str]) -> str:
        return f"{{\\{_SYMBOLS[match[0]]}}}" if match[0] in _SYMBOLS else rf"\mbox{{{_latex_words(match[0])}}}"

    return "$" + re.sub(r"[^\x00-\x7f]", command, formula) + "$"


def for_latex(text: str) -> str:
    return _set(text, _latex_words, _latex_formula)


def for_figure(text: str) -> str:
    import matplotlib as mpl

    if mpl.rcParams["text.usetex"]:
        return "\n".join(map(for_latex, text.split("\n")))
    return _set(text, lambda words: words.replace("$", r"\$"), "${}$".format)


def _unicode_formula(formula: str) -> str:
    def script(match: re.Match[str]) -> str:
        sign, body = match[1], match[2] or match[3]
        return body.translate(_SCRIPTS[sign]) if re.fullmatch(r"-?\d+", body) else f"{sign}({body})"

    def accent(match: re.Match[str]) -> str:
        return f"{{{match[2] or match[3]}}}{_COMBINING[match[1]]}"

    formula = formula.replace(r"\sqrt{n}", "√n").replace("^*", "*").replace(r"\,", " ")
    formula = re.sub(r"\\(?:math[a-z]+|text[a-z]*|operatorname|left|right)\b", "", formula)
    formula = re.sub(rf"\\({'|'.join(_COMBINING)})\b ?(?:\{{(.*?)\}}|(\\[a-zA-Z]+|\w))", accent, formula)
    formula = re.sub(r"\\sqrt\{(.*?)\}", r"√(\1)", formula)
    formula = re.sub(r"\\frac\{(.*?)\}\{(.*?)\}", r"(\1)/(\2)", formula)
    formula = re.sub(r"\\([a-zA-Z]+) ?", lambda match: _CHARACTERS.get(match[1], match[1]), formula)
    formula = re.sub(r"([_^])(?:\{(.*?)\}|(\w))", script, formula)
    return re.sub(r"[{}]", "", formula)


def for_text(text: str) -> str:
    return _set(text, one_line, _unicode_formula)


def users_latex(text: str) -> str:
    """Set a caption, whose mathematics and commands are the user's own. Only what TeX would trip on is escaped."""
    pieces = []
    for piece in _USERS_LATEX.split(one_line(text)):
        if _USERS_LATEX.fullmatch(piece):
            pieces.append(piece)
        else:
            pieces += [part if part in ("{", "}", "~") else _latex_words(part) for part in re.split("([{}~])", piece)]
    return "".join(pieces)


def as_tex(formula: str) -> str:
    """Return an option's formula as TeX."""
    return _as_tex(tree(formula))


def _quotient_or_product(left: ast.expr, right: ast.expr, divides: bool) -> str:
    first, second = _as_tex(left, is_factor=True), _as_tex(right, is_factor=True)
    if isinstance(right, ast.BinOp) and isinstance(right.op, ast.Mult | ast.Div):
        second = f"({second})"
    if divides:
        return f"{first}/{second}"
    if second[0] in "-0123456789":
        return rf"{first}\cdot {second}"
    if isinstance(left, ast.BinOp) and isinstance(left.op, ast.Div):
        return f"({first}){second}"
    return first + second


def _as_tex(node: ast.expr, is_factor: bool = False) -> str:
    """Return TeX for a part of a formula. A sum that is a factor gets brackets."""
    match node:
        case ast.BinOp(left, ast.Pow(), right):
            base = f"({_as_tex(left)})" if isinstance(left, ast.BinOp | ast.UnaryOp) else _as_tex(left)
            return f"{base}^{{{_as_tex(right)}}}"
        case ast.BinOp(left, ast.Mult() | ast.Div() as sign, right):
            return _quotient_or_product(left, right, divides=isinstance(sign, ast.Div))
        case ast.BinOp(left, sign, right):
            text = _as_tex(left) + ("+" if isinstance(sign, ast.Add) else "-") + _as_tex(right, is_factor=True)
            return f"({text})" if is_factor else text
        case ast.UnaryOp(_, operand):
            return f"-{_as_tex(operand, is_factor=True)}"
        case ast.Call(ast.Name(name), arguments):
            return _FUNCTIONS.get(name, rf"\{name}(%s)") % ",".join(map(_as_tex, arguments))
        case ast.Name("pi"):
            return r"\pi "
        case ast.Name(name) if len(name) > 1:  # a rule for the size
            words = name.replace("_", r"\,")
            return rf"\mathrm{{{words}}}"
    return ast.unparse(node)
