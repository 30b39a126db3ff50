import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from sigmalab.harness.publish.typeset import for_figure, for_latex, for_text, users_text


@pytest.mark.parametrize(
    ("label", "latex", "plain"),
    [
        ("LC-OBM ($w=1$)", "LC-OBM ($w=1$)", "LC-OBM (w=1)"),
        (r"a_b $\hat\sigma^2_\mathrm{B}$ 5%", r"a\_b $\hat\sigma^2_\mathrm{B}$ 5\%", "a_b σ̂²_(B) 5%"),
        ("$φ≤1$", r"${\varphi}{\le}1$", "φ≤1"),
        ("$5 or $6", r"\$5 or \$6", "$5 or $6"),
        ("$x^$", r"\$x\textasciicircum{}\$", "$x^$"),
        ("$5%$", r"\$5\%\$", "$5%$"),
        (r"$\input{a}$", r"\$\textbackslash{}input\{a\}\$", r"$\input{a}$"),
    ],
)
def test_a_formula_between_dollars_is_mathematics_and_all_else_is_text(label, latex, plain):
    assert for_latex(users_text(label)) == latex
    assert for_text(users_text(label)) == plain


@given(st.lists(st.sampled_from(["$", "$", "x", "^", "_", "{", "}", " ", "\\", "1", r"\alpha", "%"])).map("".join))
def test_any_label_can_be_drawn(label):
    text = Figure().text(0, 0, f"a{for_figure(users_text(label))}")
    assert text.get_window_extent().width > 0
