import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from epistab import InputError, t
from epistab.model.document import read_claim, read_model
from epistab.model.scope import Scope
from epistab.model.syntax import parse

a, b, c, beta1 = sp.symbols("a b c beta1", positive=True)
I = sp.Function("I")
NAMES = {"a": a, "b": b, "c": c, "beta1": beta1, "I": I}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a - b - c", a - b - c),
        ("a/b/c", a / (b * c)),
        ("a/b*c", a * c / b),
        ("a + b*c^2", a + b * c**2),
        ("-a^2", -(a**2)),
        ("a^b^c", a ** (b**c)),
        ("a**-b*c", c / a**b),
        ("2^-1 - -a", a + sp.S.Half),
        ("0.1 + .2 + 3. + 1e-3 + 2E2", sp.Rational(203301, 1000)),
        ("I + I(t) + I(t - a)", 2 * I(t) + I(t - a)),
        ("min(a, b) + max(a, 1, c) + abs(a - b)", sp.Min(a, b) + sp.Max(a, 1, c) + abs(a - b)),
        ("sin(pi/2) + cos(a) + tanh(a) + Gamma(4)", 7 + sp.cos(a) + sp.tanh(a)),
        ("exp(a)*log(b)*sqrt(c)", sp.exp(a) * sp.log(b) * sp.sqrt(c)),
        ("abs(exp(I))", sp.exp(I(t))),
        ("β₁·a − b×c ÷ 2", beta1 * a - b * c / 2),
        ("a²*b⁻¹ + 5×10⁻³ + 1e−2", a**2 / b + sp.Rational(15, 1000)),
        ("2·10⁻³ + 1.5·2 + 3·10^2·a", sp.Rational(3002, 1000) + 300 * a),
        ("a\u00a0+\u2009b\u200b\n", a + b),
        ("ln(a) + e^(-b*c) + e^-a", sp.log(a) + sp.exp(-b * c) + sp.exp(-a)),
        ("`a` + `β₁` + π", a + beta1 + sp.pi),
    ],
)
def test_a_formula_means_what_mathematics_says(text, expected):
    assert Scope(NAMES).formula(text) == expected


def test_a_users_name_hides_the_built_in_and_an_at_sign_reaches_it():
    scope = Scope({"pi": a, "e": b, "Gamma": c, "exp": I})
    assert scope.formula("pi + e^2 + Gamma + exp(t - 1)") == a + b**2 + c + I(t - 1)
    assert scope.formula("@pi + @exp(1) + @Gamma(3)") == sp.pi + sp.E + 2
    with pytest.raises(InputError, match=r"write Gamma\*"):
        scope.formula("Gamma(1 - pi)")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,5*a", r"0,>>>5.*write 0\.5 for 0,5"),
        ("exp(-0,5*a)", r"write 0\.5 for 0,5"),
        ("a*(1,25 + b)", r"write 1\.25 for 1,25"),
        ("1·5*a", r"write 1\.5 or 1\*5"),
        ("2·5×10⁻³", r"write 2\.5 or"),
        ("a²⁻¹", "whole exponent"),
        ("a²^3", "whole exponent"),
        ("a¹⁄²", "whole exponent"),
        ("10 000", "close the gap"),
        ("ln a", "brackets round"),
        ("a < 1 AND b < 1", "lower case"),
        ("a =< b", "one of < <="),
        ("a＊b", r"write \*"),
        ("2a", r"2>>>a.*write \* there"),
        ("(a + b)(a - b)", r"write \* there"),
        ("a(b + c)", r"write a\*"),
        ("β₁I", r"write beta1\*I"),
        ("a + betta1", "column 5.*write beta1"),
        ("Exp(a)", "write exp"),
        ("e*a", "e is not declared"),
        ("a*[b + c]", "round brackets"),
        ("(a + b", r"'\)' is expected"),
        ("a +", "complete the formula"),
        ("1/(a - a)", "undefined"),
        ("(-8)^(1/3)", "not real"),
        ("log(-1)", "not real"),
        ("Gamma(-inf)", "undefined"),
        ("sin(inf)", "undefined"),
        ("a < b", "a formula is expected"),
        ("__import__('os')", "no meaning"),
        ("a.__class__", "not an equilibrium"),
    ],
)
def test_a_doubtful_formula_is_shown_with_its_fix(text, message):
    with pytest.raises(InputError, match=message):
        Scope(NAMES).formula(text)


def test_definitions_take_arguments_and_times_in_any_order():
    definitions = {"w": "g(g(k(t - a)))", "g(a)": "a^2 + b", "k(t)": "I*I(t - b)"}
    inner = I(t - a) * I(t - a - b)
    assert Scope(NAMES, definitions).formula("w") == (inner**2 + b) ** 2 + b
    swap = Scope(NAMES, {"d(a, b)": "a - b"})
    assert swap.formula("d(b, a)") == b - a


@pytest.mark.parametrize(
    ("definitions", "text", "message"),
    [
        ({"g(x)": "x"}, "g(a, b)", r"write g\(x\)"),
        ({"g(x)": "x"}, "g", r"write g\(x\)"),
        ({"k": "a"}, "k(b)", "not a function"),
        ({"p": "q", "q": "p"}, "p", "in terms of itself"),
        ({"a": "1"}, "a", "declared twice"),
        ({"g(x, x)": "x"}, "a", "repeats"),
        ({"g(2)": "a"}, "a", "cannot be defined"),
    ],
)
def test_a_faulty_definition_is_refused(definitions, text, message):
    with pytest.raises(InputError, match=message):
        Scope(NAMES, definitions).formula(text)


def test_a_long_polynomial_is_one_flat_sum():
    (tree,) = parse(" + ".join(["3*`u#1`^2"] * 20_000))
    assert tree.kind == "sum" and len(tree.children) == 39_999


MODEL = read_model(
    {
        "infected": ["I"],
        "equations": {"I": "a*I(t - 1)"},
        "parameters": {"a": 1},
        "kernels": {"f": "gamma(2, a)"},
        "define": {"g(x)": "x^x"},
        "equilibria": {"E": "I > 0"},
    }
)
WORDS = "0 1 -1 9 0.5 1e999 inf pi a I t u z E E.I R0 f e"
CALLS = "exp log sqrt sin abs Gamma g I f derivative limsup count exists invariant"
ATOMS = st.sampled_from(WORDS.split())
SHAPES = [f"({{}} {mark} {{}})" for mark in (*"+-*/^,<=~", "or")]
SHAPES += [f"{name}({{}})" for name in CALLS.split()]
SHAPES += ["max({}, {})", "integral({}, u, 0, {})", "integral(I(t - u), u, {}, {})"]
SHAPES += ["characteristic(E, {})"]
TEXTS = st.recursive(
    ATOMS, lambda x: st.builds(str.format, st.sampled_from(SHAPES), x, x), max_leaves=8
)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(TEXTS | st.text(max_size=20) | st.text("aI()`'^-.,1e²₁β@ ", max_size=12))
def test_any_text_gives_a_value_or_an_input_error(text):
    declared = {"parameters": {"a": 1}, "kernels": {"f": "gamma(2, a)"}}
    for read in (
        lambda: read_claim({"show": text}, MODEL),
        lambda: read_claim({"show": f"{text} > 0", "at": {"a": text}}, MODEL),
        lambda: read_model({"equations": {"I": text}, **declared}),
        lambda: MODEL.with_values({"a": text}),
        lambda: MODEL.with_values({"f": f"gamma({text}, 1)"}),
        lambda: MODEL.equilibrium(text),
        lambda: read_model({"equations": {"I": "1"}, "ranges": {"I": f"[0, {text}]"}}),
    ):
        try:
            read()
        except InputError as error:
            assert error.cause and error.fix
