"""Set text with mathematics in it for matplotlib, LaTeX or plain Unicode. A user's text is never mathematics."""

import re
import unicodedata
from collections.abc import Callable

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


def tex(formula: str) -> str:
    """Mark TeX as mathematics within a text."""
    return f"{_OPEN}{formula}{_CLOSE}"


def one_line(text: str) -> str:
    return "".join(" " if unicodedata.category(c) in ("Cc", "Zl", "Zp") else c for c in text)


def _set(text: str, words: Callable[[str], str], formula: Callable[[str], str]) -> str:
    pieces = re.split(f"{_OPEN}(.*?){_CLOSE}", text)
    return "".join(formula(piece) if i % 2 else words(piece) for i, piece in enumerate(pieces))


def _latex_character(c: str) -> str:
    if c in _TEXT or c in _SYMBOLS or c.isascii():
        return f"$\\{_SYMBOLS[c]}$" if c in _SYMBOLS else _TEXT.get(c, c)
    if (simpler := unicodedata.normalize("NFKC", c)) == c:
        return f"(U+{ord(c):04X})"  # pdflatex would stop at it
    script = {"<super>": "textsuperscript", "<sub>": "textsubscript"}.get(unicodedata.decomposition(c).split(" ")[0])
    return f"\\{script}{{{latex_words(simpler)}}}" if script else latex_words(simpler)


def latex_words(text: str) -> str:
    out: list[str] = []
    for c in unicodedata.normalize("NFD", one_line(text)).replace("=\u0338", "≠"):
        if c in _ACCENTS and out and out[-1].startswith("$"):
            out[-1] = f"$\\{_ACCENTS[c][1]}{{{out[-1].strip('$')}}}$"
        elif c in _ACCENTS and out:
            out[-1] = f"\\{_ACCENTS[c][0]}{{{out[-1]}}}"
        elif not unicodedata.combining(c):
            out.append(_latex_character(c))
    return "".join(out)


def for_latex(text: str) -> str:
    return _set(text, latex_words, "${}$".format)


def for_figure(text: str) -> str:
    import matplotlib as mpl

    if mpl.rcParams["text.usetex"]:
        return "\n".join(map(for_latex, text.split("\n")))
    return _set(text, lambda words: words.replace("$", r"\$"), "${}$".format)


def _unicode_formula(formula: str) -> str:
    def script(match: re.Match[str]) -> str:
        sign, body = match[1], match[2] or match[3]
        return body.translate(_SCRIPTS[sign]) if re.fullmatch(r"-?\d+", body) else f"{sign}({body})"

    names = {name: c for c, name in _SYMBOLS.items()}
    formula = formula.replace(r"\hat\sigma", "σ̂").replace(r"\sqrt{n}", "√n").replace("^*", "*").replace(r"\,", " ")
    formula = re.sub(r"\\sqrt\{(.*?)\}", r"√(\1)", formula)
    formula = re.sub(r"\\([a-zA-Z]+) ?", lambda match: names.get(match[1], match[1]), formula)
    return re.sub(r"[{}]", "", re.sub(r"([_^])(?:\{(.*?)\}|(\w))", script, formula))


def for_text(text: str) -> str:
    return _set(text, one_line, _unicode_formula)


def users_latex(text: str) -> str:
    """A caption, whose mathematics and commands are the user's own. Only what TeX would trip on is escaped."""
    out = []
    for i, piece in enumerate(re.split(r"(\$[^$]+\$|\\(?:ref|eqref|cite[a-z]*)\{[^}]*\}|\\.)", one_line(text))):
        keep = i % 2 == 1
        out += (
            [piece] if keep else [part if part in "{}~" else latex_words(part) for part in re.split("([{}~])", piece)]
        )
    return "".join(out)
