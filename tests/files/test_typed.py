import copy
import datetime
import tomllib

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from epistab import InputError, load
from epistab.files.toml import read_toml
from epistab.model import limits
from epistab.model.document import read_study, write_claim

CLEAN = """format = 1
title = "Müller's model"  # a "comment
infected = ["I"]
[equations]
S = "1 - beta1*S*g(I(t - tau)) - mu*S"
I = "beta1*exp(-mu*tau)*S*integral(f(u)*I(t - u), u, 0, inf) - I^2"
[define]
"g(x)" = "log(1 + x)"
[kernels]
f = "gamma(2, tau)"
[parameters]
beta1 = 0.5
mu = -1e-2
tau = 2
[ranges]
mu = "(-inf, 1]"
[equilibria]
E1 = "I != 0"
[history]
I = 1
[start]
S = 2
[[claim]]
id = "one"
given = ["mu >= 0", "beta1 <= 1"]
show = "stable(E1)"
at = { tau = 1 }
try = { mu = 0 }
using = "S"
"""


def typed(*changes):
    text = CLEAN
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def content(tmp_path, data):
    (tmp_path / "a.toml").write_bytes(data.encode() if isinstance(data, str) else data)
    study = load(tmp_path / "a.toml")
    return write_claim(study.claims[0]), study.model.values, study.model.title


SAME = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "utf-32 with no mark": CLEAN.encode("utf-32-le"),
    "western page": typed("mu", "µ", "*", "·", "^2", "²", " - ", " – ").encode("cp1252"),
    "windows lines": typed("\n", "\r\n"),
    "old mac lines": typed("\n", "\r"),
    "greek": typed("beta1", "β₁", "mu", "μ", "tau", "τ", "E1", "E₁"),
    "greek in keys only": typed("beta1 = ", '"β1" = ', "tau = ", "τ = "),
    "signs": typed("-", "−", "*", "×", ">=", "≥", "<=", "≤", "!=", "≠", "inf)", "∞)", "inf,", "∞,"),
    "hard spaces": typed(" = ", "\u00a0=\u00a0", " - ", "\u202f-\u00a0"),
    "smart quotes": typed('"stable(E1)"', "“stable(E1)”", '["I"]', "[‘I’]", '"S"', "„S“"),
    "quoted numbers": typed("= 0.5", '= "0.5"', "= 1\n", '= "1"\n', "= 2\n", '= " 2 "\n'),
    "ln and e": typed("log", "ln", "exp(", "e^("),
    "heads": typed('\nS = "1', '\n"dS/dt" = "1', '\nI = "b', '\n"I\'" = "b', '"g(x)"', "g(x)"),
    "heads with time": typed('\nS = "1', '\n"dS(t)/dt" = "1', '\nI = "b', '\n"I\'(t)" = "b'),
    "unquoted primes": typed('\nS = "1', "\nS' = \"1", '\nI = "b', '\nI’ = "b'),
    "one infected": typed('["I"]', '"I"'),
}


@pytest.mark.parametrize("name", SAME)
def test_a_file_as_saved_or_typed_equals_the_clean_one(tmp_path, name):
    assert content(tmp_path, SAME[name]) == content(tmp_path, CLEAN)


def test_the_greek_code_page(tmp_path):
    data = typed("ü", "u", "beta", "β", "tau = ", "τ = ").encode("cp1253")
    assert content(tmp_path, data)[:2] == content(tmp_path, CLEAN)[:2]


@pytest.mark.parametrize(
    ("word", "page", "name"), [("βh", "cp1253", "betah"), ("décès", "cp1252", "`décès`")]
)
def test_the_code_page_is_told_from_the_names(tmp_path, word, page, name):
    assert name in content(tmp_path, typed("ü", "u", "beta1", word).encode(page))[0]["parameters"]


def test_a_code_page_that_breaks_the_syntax_is_named_as_the_cause(tmp_path):
    with pytest.raises(InputError, match="save it as UTF-8"):
        content(tmp_path, typed("Müller's model", "表").encode("cp932"))


def test_no_text_reaches_sympys_evaluating_parser(tmp_path, monkeypatch):
    evaluated = []
    monkeypatch.setattr(
        "sympy.parsing.sympy_parser.parse_expr", lambda *a, **_: evaluated.append(a)
    )
    read_study(content(tmp_path, CLEAN)[0])
    assert not evaluated
    sp.sympify("x")
    assert evaluated


def test_every_digit_of_a_decimal_counts(tmp_path):
    values = content(tmp_path, typed("0.5", "0.500_000_000_000_000_000_01"))[1]
    assert sp.S.Half + sp.Rational(1, 10**20) in values.values()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("= 0.5", "= 0,5", r"line 12: .*beta1 = 0,5.*write 0\.5"),
        ("= 0.5", '= "0,5"', r"parameters\.beta1: .*write 0\.5"),
        ("= 0.5", "= 1,000", r"write 1000 or 1\.000"),
        ("= 0.5", "= 1,000,000", "write 1000000 for"),
        ("= 0.5", '= "1,000,000"', "write 1000000 for"),
        ("= 0.5", "= 1/7  # a week", 'in quotes: beta1 = "1/7"'),
        ("= 0.5", "= 0.5;", "remove the last ;"),
        ("mu*S", r"\beta1*S", r"write beta for \\beta"),
        ('["I"]', '"S, I"', "give S and I as separate names"),
        ("\nI = 1", "\nI(t) = 1", "write I alone"),
        ("[ranges]", '[ranges]\ninfected = ["S", "I"]', "ranges.infected: .*above the first table"),
        (CLEAN, "PK\x03\x04\x14\0\0\0", "plain text"),
        ('"log(1 + x)"', "log(1 + x)", "line 8: .*in quotes"),
        ("tau = 2", "tau = 2\ntau = 3", "line 15: .*once"),
        ("[parameters]", "[paramters]", "paramters: .*write parameters"),
        ("mu*S", "mu S", r"equations\.S: .*mu >>>S.*write \*"),
        ("format = 1", "format = 2", "format: .*upgrade"),
        ("[[claim]]", "[claim]", r"claim: .*\[\[claim\]\]"),
        ("tau = 2", "a." * 9999 + "b = 2", "line 14: .*limit"),
        ("tau = 2", "tau = " + "[" * 9999, "nested too deeply"),
        ("tau = 2", "tau = 0x" + "f" * 9999, "parameters.tau: .*limit"),
        ("tau = 2", "#" * limits.STUDY_BYTES, "size of the file"),
        (CLEAN, "[equations]", "equations: .*empty"),
    ],
    ids=lambda text: text[:20],
)
def test_a_doubtful_file_is_refused_with_the_place_and_the_fix(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"a\.toml: .*{message}"):
        content(tmp_path, typed(old, new))


def test_valid_toml_is_left_as_it_is():
    text = """a = "“x” − \\" # no comment"\nb = \'\'\'it's\n“ = \'\'\'\'\n"""
    text += '"c.d".e = [-1, "é"]\nf = """\n""""'
    assert read_toml(text.encode()) == tomllib.loads(text)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.binary(max_size=20) | st.text("a1=\"'“”‘’\\\n[]{},.#β− ", max_size=20).map(str.encode))
def test_any_bytes_give_tables_or_an_input_error(data):
    try:
        assert isinstance(read_toml(data), dict)
    except InputError as error:
        assert error.cause and error.fix


def places(table, path=()):
    for key in table if isinstance(table, dict) else range(len(table)):
        yield (*path, key)
        if isinstance(table[key], dict | list):
            yield from places(table[key], (*path, key))


@pytest.mark.parametrize("wrong", [True, None, datetime.date(2020, 1, 1), [[1]], {"x": {"y": []}}])
def test_a_wrong_type_in_any_position_is_refused_at_its_key(wrong):
    clean = tomllib.loads(CLEAN)
    for *path, last in places(clean):
        part = document = copy.deepcopy(clean)
        for key in path:
            part = part[key]
        part[last] = wrong
        with pytest.raises(InputError) as caught:
            read_study(document, "a.toml")
        assert caught.value.file == "a.toml" and caught.value.key, (*path, last)
