"""A claim reaches the prover as text. What is read back must mean what was declared."""

import json
import random
import zlib

import mpmath
import pytest
import sympy as sp
from sympy.core.function import AppliedUndef

import epistab as es
from epistab import InputError, t
from epistab.model import statements as said
from epistab.model.document import read_study, write_claim
from epistab.model.equilibrium import Coordinate, Extreme

WORDS = """lambda pi inf exp log sqrt abs min Gamma integral derivative count limsup and or R0 e E I
u u_ z ln largest smallest exists stable reproduction_number characteristic \\beta_1 k' E.x 1 -
β beta β₁ beta1 π @pi x^2 dS/dt S' S ?"""
NAMES = [*WORDS.split(), "a b", " a", "a\n", "x(t)", "a, b"]


def returned(claim):
    return read_study(json.loads(json.dumps(write_claim(claim)))).claims[0]


def value(formula, bound):
    """A number that depends on every part of a formula, found without printing or parsing it."""
    if formula in bound:
        return bound[formula]
    if isinstance(formula, sp.Integral):
        *inner, (variable, lower, upper) = formula.limits
        body = sp.Integral(formula.function, *inner) if inner else formula.function
        start, end = value(lower, bound), value(upper, bound)
        return (end - start) * value(body, bound | {variable: 0.3 * start + 0.7 * end})
    if formula.is_number and not formula.args:
        return mpmath.mpf(float(formula))
    parts = [value(part, bound) for part in formula.args]
    operations = {sp.Add: mpmath.fsum, sp.Mul: mpmath.fprod, sp.Min: min, sp.Max: max}
    if formula.func in operations:
        return operations[formula.func](parts)
    if formula.is_Pow:
        return parts[0] ** parts[1]
    if formula.func in (sp.exp, sp.log, sp.gamma, sp.Abs):
        return getattr(mpmath, formula.func.__name__.replace("Abs", "fabs"))(*parts)
    kind = "call" if isinstance(formula, AppliedUndef) else type(formula).__name__
    label = kind, getattr(formula, "name", ""), getattr(formula, "state", "")
    return 1 + zlib.crc32(repr(label).encode()) / 2**32 + sum(parts) ** 2 / 100


def meaning(thing):
    if isinstance(thing, sp.Basic):
        return f"{float(value(thing, {})):.8g}"
    if isinstance(thing, said.Statement):
        return [type(thing).__name__, *map(meaning, thing.children())]
    if isinstance(thing, es.Equilibrium | es.Kernel | Extreme):
        fields = ("name", "conditions", "extreme", "kind", "arguments", "quantity")
        return [meaning(getattr(thing, field, None)) for field in fields]
    if isinstance(thing, es.Claim):
        model = thing.model
        tables = (model.equations, model.kernels, model.history, model.start, thing.ranges)
        claimed = (thing.show, thing.given, thing.using, thing.at, thing.try_, thing.equilibria)
        return meaning((*tables, *claimed, model.state_names, [x.name for x in model.infected]))
    if hasattr(thing, "items"):
        return {getattr(key, "name", key): meaning(part) for key, part in thing.items()}
    return list(map(meaning, thing)) if isinstance(thing, list | tuple) else thing


def formula(rng, leaves, depth):
    """A random formula that is positive where its leaves are."""
    if depth == 0:
        return rng.choice([*leaves, *leaves, sp.pi, sp.E, sp.Rational(2, 3)])
    a, b = (formula(rng, leaves, rng.randrange(depth)) for _ in "ab")
    power = rng.choice(
        [2, -1, -2, sp.S.Half, -sp.S.Half, sp.Rational(-2, 3), leaves[0], 1 / leaves[0]]
    )
    u = rng.choice([sp.Dummy, sp.Symbol])(rng.choice(NAMES), real=True)
    return rng.choice(
        [
            lambda: a + b,
            lambda: a * b,
            lambda: a / b,
            lambda: (a + b) ** power,
            lambda: (a / b) ** power,
            lambda: sp.exp(-a) + sp.log(1 + b),
            lambda: sp.gamma(leaves[0]) + sp.Min(*leaves[:2]) + abs(leaves[0] - leaves[1]),
            lambda: sp.Integral(
                formula(rng, [*leaves, 1 + u**2], depth - 1) * (1 + u**2), (u, 0, a)
            ),
        ]
    )()


def relations(rng, leaves, depth):
    if depth == 0:
        left, right = formula(rng, leaves, 2), -formula(rng, leaves, 1)
        return said.Comparison(left, rng.choice(list(said.FLIPPED)), right)
    members = (relations(rng, leaves, rng.randrange(depth)) for _ in "ab")
    return rng.choice([said.both, said.either])(*members)


def random_claim(rng):
    *names, kernel, named, variable = rng.sample(NAMES, 9)
    a, b, tau, free = (sp.Symbol(n, **rng.choice([{}, {"positive": True}])) for n in names[:4])
    x, y = (sp.Function(name) for name in names[4:])
    u = sp.Dummy(rng.choice([*NAMES, "t"]))
    average = sp.Integral(sp.Function(kernel)(u) * y(t - u), (u, 0, sp.oo))
    model = es.Model(
        {x: sp.pi * a * y(t - tau) - sp.sqrt(b) * x(t), y: sp.exp(-a) * average - y(t) ** 2},
        kernels={kernel: es.Kernel.gamma(2, b)},
        infected=[y],
        history={x: formula(rng, [a, b], 1) + t},
        start={x: y(-tau)},
        equilibria={named: [x(t) > a, Extreme("largest", -y(t))]},
    )
    first, second = model.equilibria[named], model.equilibrium(y(t) > free * sp.pi)
    leaves = [a, b, free, first[x], second[y], said.R0]
    z = sp.Symbol(variable)
    special = [
        es.exists(second),
        es.stable(first),
        said.Count(first, "<", 3),
        said.Characteristic(first, z, z * sp.pi + sp.exp(-z * tau)),
        said.Limit("limsup", x(t - tau), "<", formula(rng, leaves, 1)),
        said.Printed(formula(rng, leaves, 1), "-1.50"),
        es.invariant(relations(rng, [a, x(t)], 1)),
        es.derivative(average + x(t)) <= 0,
    ]
    show = said.both(relations(rng, leaves, 3), *map(said.as_statement, rng.sample(special, 3)))
    return es.Claim(
        show,
        [relations(rng, leaves, 1)],
        model=model,
        at={a: b * sp.pi, kernel: es.Kernel.point(tau)},
        using=formula(rng, [a, x(t), first[x]], 2),
        try_={y: 1, b: sp.E},
    )


@pytest.mark.parametrize("seed", range(20))
def test_a_random_claim_with_awkward_names_keeps_its_meaning(seed):
    claim = random_claim(random.Random(seed))
    assert meaning(returned(claim)) == meaning(claim)


def test_defaults_and_the_expected_verdict_stay_behind(study):
    claim = returned(study({"show": "a > 1", "expect": "refuted"}).claims[0])
    assert not claim.model.values and claim.expect == "proved"


def test_a_claim_needs_no_model_and_may_add_symbols_to_one(study):
    c, d = sp.Symbol("c", negative=True), sp.Symbol("d")
    alone = returned(es.Claim(c * d < 1, given=[d > 2], at={d: 3}))
    assert str(alone) == "c*d < 1 given d = 3, d > 2" and alone.model.states == ()
    model = study().model
    wider = returned(es.Claim(es.exists(model.equilibrium(model.state("I")(t) > d)), at={"a": -c}))
    assert [str(wider.model.ranges[name]) for name in "cd"] == ["(-inf, 0)", "(0, inf)"]


def test_a_symbol_named_as_a_definition_means_it(study):
    claim = es.Claim(sp.Symbol("R0") > 1, model=study(define={"R0": "a*b"}).model)
    assert str(returned(claim)) == "a*b > 1"


def test_an_equilibrium_of_the_same_model_at_other_values_is_accepted(study):
    model = study().model
    first, second = model.equilibrium("E1"), model.with_values({"a": 9}).equilibrium("E1")
    claim = es.Claim(es.stable(first), given=[second.S > 1])
    assert claim.equilibria == {"E1": first}


def test_what_text_would_confuse_is_refused(study):
    model, other = study().model, study(equations={"S": "-S"}).model
    E, twin = model.equilibrium("E1"), es.Equilibrium(model, "E1")
    c, real_c, z = sp.Symbol("c"), sp.Symbol("c", real=True), sp.Symbol("z")
    confusions = [
        ("Dummy", sp.Dummy("a") > 1),
        ("different assumptions", sp.Eq(c, real_c)),
        ("assumed in", sp.Symbol("a", negative=True) < -1),
        ("twice", sp.Eq(E.S, Coordinate(twin, "S"))),
        ("is an equilibrium", sp.Symbol("E1") < E.S),
        ("twice", said.both(said.Characteristic(E, z, z), said.as_statement(z > 1))),
        ("another model", sp.Eq(E.S, other.equilibrium("E1").S)),
        ("another model", es.stable(other.equilibrium("E0"))),
        ("reserved", sp.Symbol("u#1") > 1),
        ("reserved", sp.Symbol("a` + `b") > 1),
        ("not supported", c > sp.EulerGamma),
        ("not supported", sp.Sum(c**z, (z, 0, 3)) > 1),
        ("imaginary", sp.Eq(c, sp.I * c)),
        ("other than t", sp.Integral(c * t, (t, 0, 1)) > 1),
    ]
    for message, statement in confusions:
        with pytest.raises(InputError, match=message):
            write_claim(es.Claim(statement, model=model))
