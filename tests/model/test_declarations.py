import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

import epistab as es
from epistab import InputError, t
from epistab.model import statements as said
from epistab.model.document import read_study
from epistab.model.symbols import exact

x = sp.Function("x")


def test_default_and_declared_ranges(study):
    model = study(parameters={"p": 0, "c": "-pi/2"}, ranges={"p": [0, 0.5], "c": "real"}).model
    assert {name: str(model.ranges[name]) for name in ("a", "tau", "h", "S", "p", "c")} == {
        "a": "(0, inf)",
        "tau": "[0, inf)",
        "h": "(0, inf)",
        "S": "[0, inf)",
        "p": "[0, 1/2]",
        "c": "real",
    }
    assert model.values[model.parameter("c")] == -sp.pi / 2


def test_a_start_in_other_states_is_a_compatibility_condition(study):
    start = {"I": 1, "S": "integral(exp(a*u)*I(u), u, -tau, 0)"}
    model = study(history={"I": "1 + t"}, start=start).model
    S, I = model.states
    ((tied, formula),) = model.compatibility.items()
    (u,) = formula.variables
    assert tied == S and model.history[I] == 1 + t
    assert formula.function == sp.exp(model.parameter("a") * u) * I(t + u)


def test_each_statement_reads_as_its_python_twin(study):
    model = study().model
    E, a, b = model.equilibrium("E1"), model.parameter("a"), model.parameter("b")
    S, I = (state(t) for state in model.states)
    z = sp.Symbol("z")
    kinds = ("exists", *said.STABILITIES)
    twins = {f"{kind}(E1)": getattr(es, kind)(E) for kind in kinds}
    twins |= {f"{kind}()": getattr(es, kind)() for kind in said.BEHAVIOURS}
    twins |= {
        "a ≠ b": sp.Ne(a, b),
        "1 < a ≤ b": said.both(*map(said.as_statement, (sp.Lt(1, a), a <= b))),
        "E1 = (a, b)": said.both(*map(said.as_statement, (sp.Eq(E.S, a), sp.Eq(E["I"], b)))),
        "E₁ ~ (1.20, -3)": said.both(said.Printed(E.S, "1.20"), said.Printed(E.I, "-3")),
        "R0 = reproduction_number()": said.Comparison(said.R0, "=", said.R0),
        "2 == count(E1)": sp.Eq(es.count(E), 2),
        "z + a = characteristic(E1, z)": said.Characteristic(E, z, z + a),
        "derivative(S + I) <= 0": es.derivative(S + I) <= 0,
        "invariant(S <= a, I >= b)": es.invariant(sp.Le(S, a), sp.Ge(I, b)),
        "b >= limsup(S)": es.limsup(S) <= b,
        "liminf(I) > a": es.liminf(I) > a,
    }
    for text, twin in twins.items():
        assert es.Claim(text, model=model).show == es.Claim(twin, model=model).show, text


def test_and_binds_tighter_than_or(study):
    loose = study("a < 1 or a > 2 and b > 3").claims[0].show
    assert [type(m) for m in loose.members] == [said.Comparison, said.Both]
    claim = study({"show": "a > 0", "given": ["(a < 1 or a > 2) and exists(E1)"]}).claims[0]
    assert [type(m) for m in claim.given] == [said.Either, said.Count]


def test_every_key_of_a_claim(study):
    table = {"id": "one", "show": "c > 0", "given": "a > 1", "using": "S", "note": "n"}
    table |= {"at": {"a": "2*b", "b": "c + 1", "f": "point(1)"}, "try": {"I": 0.1, "c": "1/3"}}
    (claim,) = study(table | {"expect": "refuted"}, parameters={"c": "?"}).claims
    c = claim.model.parameter("c")
    assert claim.at == {"a": 2 * c + 2, "b": c + 1, "f": es.Kernel.point(1)}
    assert claim.try_ == {"I": sp.Rational(1, 10), "c": sp.Rational(1, 3)}
    assert (claim.id, claim.expect, claim.note, str(claim.using)) == ("one", "refuted", "n", "S(t)")
    assert c not in claim.model.numbers()


def test_equilibria_are_found_by_name_or_by_conditions(study):
    model = study(equilibria={"top": "I > 0, largest -I"}).model
    I = model.state("I")(t)
    assert model.equilibrium(I > 0) == model.equilibrium("E₁") == model.equilibrium("I>0")
    assert model.equilibrium("top").extreme.quantity == -I


@pytest.mark.parametrize(
    ("claim", "key", "message"),
    [
        ("locally_stabel(E1)", "show", "write locally_stable"),
        ("stable(E2)", "show", "not an equilibrium"),
        ("R0 > 1,5", "show", r"write 1\.5"),
        ("E1 = (1, 2, 3)", "show", "2 values are compared with 3"),
        ("E1 + 1 > 0", "show", "E1.S"),
        ("E1.X > 0", "show", "X is no state"),
        ("f > 0", "show", "kernel, not a number"),
        ("count(E1) + 1 = 2", "show", "alone on one side"),
        ("count(E1) = a", "show", "whole number"),
        ("count(E1) ~ 2", "show", "cannot stand"),
        ("limsup(limsup(S)) < 1", "show", "cannot stand"),
        ("limsup(S) < I", "show", "depends on time or on the states"),
        ("S ~ 1.0", "show", "depends on time or on the states"),
        ("characteristic(E1, a) = a", "show", "in use"),
        ("characteristic(E1, z) = z + S", "show", "depends on time"),
        ("characteristic(E1, z) = z and z > 0", "show", "z is not declared"),
        ("invariant(stable(E1))", "show", "region"),
        ({"show": "a > 0", "given": ["stable(E1)"]}, "given", "cannot be a hypothesis"),
        ({"show": "a > 0", "using": "limsup(S)"}, "using", "cannot stand"),
        ({"show": "a > 0", "at": {"a": -1}}, "at.a", "outside its range"),
        ({"show": "a > 0", "at": {"a": "b - 2", "b": 1}}, "at.a", "outside its range"),
        ({"show": "a > 0", "at": {"a": "2*a"}}, "at.a", "itself"),
        ({"show": "a > 0", "at": {"a": "E1.S"}}, "at.a", "cannot stand"),
        ({"show": "a > 0", "at": {"S": 1}}, "at.S", "no parameter"),
        ({"show": "a > 0", "at": {"f": "normal(0, 1)"}}, "at.f", "not a kernel"),
        ({"show": "a > 0", "expect": "prooved"}, "expect", "write proved"),
        ({"show": "a > 0", "givn": []}, "givn", "write given"),
        ({"note": "empty"}, "show", "missing"),
    ],
)
def test_a_claim_without_meaning_is_refused_at_its_key(study, claim, key, message):
    with pytest.raises(InputError, match=message) as caught:
        study(claim)
    assert caught.value.key == f"claim.claim-1.{key}"


@pytest.mark.parametrize(
    ("table", "name", "value", "message"),
    [
        ("parameters", "a", -1, "outside the range"),
        ("parameters", "a", "2*b", r"under \[define\]"),
        ("parameters", "a", "inf", "finite"),
        ("parameters", "t", 1, "reserved for time"),
        ("parameters", "S", 1, "twice"),
        ("parameters", "`u#1`", 1, "reserved"),
        ("parameters", "τ", 1, "twice"),
        ("ranges", "a", "[2, 1]", "empty"),
        ("ranges", "a", "[0, b]", "`given`"),
        ("ranges", "tua", "real", "write tau"),
        ("kernels", "f", "uniform(0, S)", "cannot stand"),
        ("kernels", "f", "uniform(0, inf)", "no distribution"),
        ("kernels", "f", "uniform(2, 1)", "cannot hold"),
        ("kernels", "f", "gamma(2)", r"gamma\(shape, mean\)"),
        ("history", "S", "I", "cannot read a state"),
        ("start", "S", "derivative(I)", "cannot stand"),
        ("equilibria", "E1", "derivative(I) = 0", "cannot stand"),
        ("equilibria", "E1", "I > t", "depends on time"),
        ("equilibria", "E1", "largest I, largest S", "at most one extreme"),
        ("define", "unused", "c", "not declared"),
    ],
)
def test_a_declaration_without_meaning_is_refused_at_its_key(study, table, name, value, message):
    with pytest.raises(InputError, match=message) as caught:
        study(**{table: {name: value}})
    assert caught.value.key == f"{table}.{name.strip('`')}"


def test_a_model_without_states_has_claims_about_parameters_only():
    document = {"equations": {}, "parameters": {"a": "?"}}
    assert str(read_study(document | {"claim": [{"show": "a^2 > 0"}]}).claims[0]) == "a^2 > 0"
    for tables in ({"claim": [{"show": "permanent()"}]}, {"equilibria": {"E": "a > 0"}}):
        with pytest.raises(InputError, match="no states"):
            read_study(document | tables)


@pytest.mark.parametrize(
    "tenth",
    [0.1, np.float64(0.1), np.float32(0.1), Decimal("0.1"), Fraction(1, 10), sp.Float("0.1", 50)],
)
def test_a_number_is_the_decimal_that_it_prints_as(tenth):
    model = es.Model({x: -x(t) * sp.Symbol("a") * 0.1}, values={"a": tenth})
    assert model.equations[x].subs(model.values) == -x(t) / 100


def test_large_integers_stay_exact():
    assert exact(np.int64(2**60 + 1)) == 2**60 + 1


@pytest.mark.parametrize(
    ("assumptions", "span"),
    [
        ({}, "(0, inf)"),
        ({"real": True}, "real"),
        ({"nonnegative": True}, "[0, inf)"),
        ({"negative": True}, "(-inf, 0)"),
        ({"integer": True, "positive": True}, "(0, inf)"),
        ({"complex": True}, "(0, inf)"),
    ],
)
def test_a_users_symbols_are_kept_whatever_they_assume(assumptions, span):
    a, time = sp.Symbol("a", **assumptions), sp.Symbol("t", **assumptions)
    value = -1 if a.is_negative else 1
    model = es.Model({x(time): a * x(time - 1)}, values={sp.Symbol("a"): value})
    assert model.parameters == (a,) and str(model.ranges["a"]) == span
    assert model.equations == {x: a * x(t - 1)} and model.values == {a: value}


def test_python_definitions_and_states_given_as_symbols():
    y, v, k, loss = sp.symbols("y v k loss")
    model = es.Model({y: -loss}, define={"loss": "g(y)", "g(v)": k * v**2}, infected=y)
    assert model.parameters == (k,) and repr(model) == "y' = -k*y^2"


def test_greek_letters_and_their_names_find_each_other():
    model = es.Model({x: -sp.Symbol("β") * x(t - sp.Symbol("tau"))})
    changed = model.with_values({"beta": 2, "τ": 3})
    assert changed.adopt("β + beta*τ").subs(changed.values) == 8


def test_a_model_is_immutable_and_survives_pickling(study):
    model = study().model
    assert model.with_values({"a": 5}).values != model.values == study().model.values
    with pytest.raises(AttributeError):
        model.title = "other"
    coordinate = pickle.loads(pickle.dumps(model.equilibrium("E1").S))
    assert coordinate.equilibrium.model.system == model.system
