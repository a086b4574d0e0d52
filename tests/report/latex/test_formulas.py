"""Printing, breaking and shortening formulas, and escaping text."""

import re

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from epistab import Model, t
from epistab.report.latex import math
from epistab.report.latex.abbreviations import Abbreviation, fold
from epistab.report.latex.layout import display, lines, punctuated
from epistab.report.latex.notation import Notation
from epistab.report.latex.shortening import Shortener
from epistab.report.latex.text import escape, prose

a, b, c, d, x = sp.symbols("a b c d x", positive=True)
S, I = sp.symbols("S_h I", cls=sp.Function)
SIS = Model({S: a - b * S(t) * I(t) - d * S(t), I: b * S(t) * I(t) - c * I(t)}, infected=[I])
PAGE = (
    "\\documentclass{article}\\usepackage{amsmath,graphicx}\\begin{document}\n%s\n\\end{document}"
)


@pytest.mark.parametrize(
    ("formula", "tex"),
    [
        (sp.Symbol("lambda") * sp.Symbol("beta_h_v"), r"\beta_{h,v} \lambda"),
        (sp.Symbol("tau_1") ** 2, r"\tau_{1}^{2}"),
        (sp.Symbol("R0") - 1, r"\mathcal{R}_{0} - 1"),
        (SIS.equilibrium(I(t) > 0)["S_h"] ** 2, r"(S_{h}^{*})^{2}"),
        (SIS.equilibrium(sp.Eq(I(t), 0))["S_h"], r"S_{h}^{0}"),
        (a * I(t - c) / (1 + b), r"\frac{a I(t - c)}{1 + b}"),
        (sp.Mul(-a - b, x), "-x (a + b)"),
        (sp.Mul(-1, c - 1, x), "x (1 - c)"),
        (-x / (-a - b), r"\frac{x}{a + b}"),
        (sp.Rational(17, 20) * sp.exp(-a * b), r"0.85 \mathrm{e}^{-a b}"),
        (sp.Rational(2, 3) * a, r"\frac{2 a}{3}"),
        (sp.Rational(-1, 2) ** x, r"\biggl(-\frac{1}{2}\biggr)^{x}"),
        (sp.Rational(1, 10**12) ** x, r"(10^{-12})^{x}"),
    ],
)
def test_formulas_are_written_as_in_print(formula, tex):
    assert math(formula) == tex


def test_distinct_names_get_distinct_symbols():
    names = ["beta1", "beta_1", "β1", "lambda", "z", "R0", "R_0"]
    notation = Notation(names)
    assert len({notation.name(name) for name in names}) == len(names)
    assert notation.letter(r"\lambda", "z", "s") == "s"


def test_abbreviations_return_at_any_time_and_argument():
    y = sp.Dummy()
    table = [
        Abbreviation(sp.Symbol("k"), a + b + c),
        Abbreviation(sp.Function("force")(t), b * S(t) * I(t), (t,)),
        Abbreviation(sp.Function("f")(y), 1 + d * y, (y,)),
    ]
    formula = b * S(t - c) * I(t - c) / (a + b + c) + sp.log(1 + d * a * x)
    assert str(fold(formula, table)) == "log(f(a*x)) + force(-c + t)/k"


def test_a_threshold_is_written_with_R0():
    R0, number = sp.Symbol("R0"), a * b / (d * (c + d))
    short = Shortener([(R0 - 1, number - 1)]).of_formula(c + d - a * b / d)
    assert short == (c + d) * (1 - R0)


_LEAVES = st.sampled_from([a, b, c, a + b, sp.exp(-a * c), sp.sqrt(d), 1 - b, sp.S(2) / 3])
_FORMULAS = st.recursive(
    _LEAVES,
    lambda inner: st.builds(
        lambda kind, p, q: [p + q, p - q, p * q, p / q if q != 0 else p][kind],
        st.integers(0, 3),
        inner,
        inner,
    ),
    max_leaves=9,
)


@settings(max_examples=120)
@given(_FORMULAS)
def test_shortening_and_folding_keep_the_value(formula):
    known = {sp.Symbol("k"): a + b, sp.Symbol("q"): b * sp.exp(-a * c), sp.Symbol("r"): a / b - 1}
    point = {a: sp.S(3) / 7, b: sp.S(11) / 5, c: sp.S(2) / 13, d: sp.S(19)}
    exact = formula.xreplace(point).evalf(30)
    table = [Abbreviation(*pair) for pair in known.items()]
    for short in (Shortener(known.items()).of_formula(formula), fold(formula, table)):
        assert abs(short.xreplace(known).xreplace(point).evalf(30) - exact) < 1e-20 * (
            1 + abs(exact)
        )


_SUM = sp.expand((a + b + sp.Symbol("gamma_1") + sp.Symbol("W")) ** 5)
LONG = [_SUM, _SUM / (1 + _SUM), sp.sqrt(_SUM) * sp.exp(_SUM), sp.Symbol("w" * 150) + 1]


def test_breaking_a_formula_loses_nothing():
    tex = math(_SUM)
    assert len(lines(tex)) > 5
    assert " ".join(lines(tex)) == tex


def test_long_formulas_fit_the_standard_article(faults):
    assert faults(PAGE % "".join(punctuated("So" + display(math(f))) for f in LONG)) == []
    assert faults(PAGE % f"\\[{math(_SUM)}\\]") != []


def test_every_character_stays_text(faults):
    codes = [*range(0x250), *range(0x370, 0x400), *range(0x2000, 0x2230), 0x4E2D, 0xD800, 0x1F600]
    text = escape(" ".join(f"{chr(code)}x{chr(code)}{chr(code)}" for code in codes))
    text += escape(" ^^5cundefined \\undefined " + "1" * 300)
    assert text.isascii()
    assert not re.search(r"\^\^|\\undefined", text)
    assert faults(PAGE % f"\\raggedright {text}") == []


def test_a_lemma_has_its_formulas_set_as_mathematics():
    assert prose("If a ≥ 0, a root has |Kₖ| ≤ 1.") == r"If $a \ge 0$, a root has $| K_{k} | \le 1$."
