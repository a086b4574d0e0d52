"""Random claims, many of them near misses of true theorems, each with its own numerical judge."""

import operator
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
import sympy as sp

import epistab
from epistab.model.document import read_model
from tools.soundness.models import Compartments, parse

RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
}
NUDGES = ["1", "1", "1.001", "0.999"]
MARGIN = 1e-7


@dataclass(frozen=True)
class Sample:
    """Parameter values, and the delays of the kernel with their weights."""

    values: dict
    lags: list
    kernel: str = ""


@dataclass(frozen=True)
class Trial:
    """`judge` says whether the statement holds at a sample, or None if it cannot tell.

    The hypothesis, if there is one, is `T relation bound`, where T is the threshold.
    """

    model: Compartments | None
    show: str
    judge: Callable
    hypothesis: tuple = ()
    at: dict = field(default_factory=dict)

    def document(self):
        study = (
            self.model.document()
            if self.model
            else {
                "equations": {},
                "parameters": dict.fromkeys("abc", "?"),
                "ranges": {"c": "[0, inf)"},
            }
        )
        given = ["T " + " ".join(self.hypothesis)] if self.hypothesis else []
        return study | {"claim": [{"show": self.show, "given": given, "at": self.at}]}

    def admits(self, sample):
        """Whether the hypothesis holds, with T taken as on its bound if it is that close."""
        if not self.hypothesis:
            return True
        gap = self.model.reproduction_number(sample.values) - float(self.hypothesis[1])
        return RELATIONS[self.hypothesis[0]](0 if abs(gap) < 1e-13 else gap, 0)


def every(answers):
    answers = list(answers)
    return False if False in answers else None if None in answers else True


def _clearly(gap, relation):
    return None if gap is None or abs(gap) < MARGIN else bool(RELATIONS[relation](gap, 0))


def _away_from_threshold(model, sample, distance=1e-6):
    return abs(model.reproduction_number(sample.values) - 1) > distance


def local(model, generator):
    kind, name = (
        generator.choice(["locally_stable", "locally_stable", "unstable"]),
        generator.choice(["E0", "E1"]),
    )

    def judge(sample):
        points = model.equilibria(sample.values)[name]
        rates = (model.growth_rate(point, sample.values, sample.lags) for point in points)
        answers = [_clearly(rate, ">" if kind == "unstable" else "<") for rate in rates]
        return every(answers) if _away_from_threshold(model, sample) else None

    return f"{kind}({name})", judge, ">" if name == "E1" or kind == "unstable" else "<"


def counted(model, generator):
    relation, number = generator.choice([("=", 1), ("=", 0), (">=", 1), ("<=", 1), ("=", 2)])

    def judge(sample):
        found = len(model.equilibria(sample.values)["E1"])
        return RELATIONS[relation](found, number) if _away_from_threshold(model, sample) else None

    return f"count(E1) {relation} {number}", judge, "<" if number != 1 else ">"


def coordinates(model, generator):
    left, relation, right = generator.choice([
        ("S", "<", "L/m"), ("S", ">=", "L/m/T"), ("S", "=", "L/m/T"), ("I", "<", "L/m"),
        (" + ".join(model.rates), "<=", "L/m"), ("I", "<=", "L/(m + g)"),
    ])  # fmt: skip
    right = f"{generator.choice(NUDGES)}*{right}"
    gap = parse(f"({left})/({right.replace('T', f'({model.threshold})')}) - 1")

    def judge(sample):
        points = model.equilibria(sample.values)["E1"]
        numbers = ({parse(k): v for k, v in (sample.values | point).items()} for point in points)
        return every(_clearly(float(gap.xreplace(n)), relation) for n in numbers)

    return f"{re.sub('([SEIR])', 'E1.' + chr(92) + '1', left)} {relation} {right}", judge, ">"


def threshold(model, generator):
    factor = generator.choice([*NUDGES, "(m + g)/(m + 1.001*g)"])
    relation = generator.choice(["=", "<=", "<"])

    def judge(sample):
        ratio = float(parse(factor).xreplace({parse(k): v for k, v in sample.values.items()}))
        return relation != "<" if factor == "1" else _clearly(1 - ratio, relation)

    return f"reproduction_number() {relation} {factor}*T", judge, ""


def _tail(model, sample):
    """The last third of a long simulation, and the third before it."""
    study = model.document() | {"history": dict.fromkeys(model.rates, 0.7)}
    values = sample.values | ({"f": sample.kernel} if sample.kernel else {})
    horizon = 150 / sample.values["m"] + 60 * sample.values.get("tau", 0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        run = epistab.simulate(read_model(study), horizon, 3000, 1e-8, 1e-40, values=values)
    return np.array_split(run.states, 3, axis=1)[:0:-1] if run.status == "finished" else None


def convergence(model, generator):
    name = generator.choice(["E0", "E1"])

    def judge(sample):
        found = model.equilibria(sample.values)
        if not (found[name] and _away_from_threshold(model, sample)):
            return None
        target = found[name][0]
        if (
            len(found["E1"]) > (name == "E1")
            or _clearly(model.growth_rate(target, sample.values, sample.lags), "<") is False
        ):
            return False
        if not _away_from_threshold(model, sample, 0.1) or (tail := _tail(model, sample)) is None:
            return None
        late, early = (abs(part - np.array([*target.values()])[:, None]).max() for part in tail)
        return True if late < 1e-4 * target["S"] else False if late > 0.99 * early else None

    return f"globally_stable({name})", judge, ">" if name == "E1" else "<"


def limits(model, generator):
    nudge, kind = generator.choice(NUDGES), generator.choice(["limsup", "limsup", "liminf"])
    relation = generator.choice(["<=", "<"]) if kind == "limsup" else ">="

    def judge(sample):
        if not _away_from_threshold(model, sample, 0.1) or (tail := _tail(model, sample)) is None:
            return None
        found = model.equilibria(sample.values)
        ceiling = float(nudge) * sample.values["L"] / sample.values["m"]
        limits = [*tail[0].sum(axis=0), *(sum(point.values()) for point in found["E1"])]
        gap = (max(limits) if kind == "limsup" else min(limits)) / ceiling - 1
        return _clearly(gap if abs(gap) > 1e-4 else 0, relation)

    return f"{kind}({' + '.join(model.rates)}) {relation} {nudge}*L/m", judge, ""


def about_a_model(model, generator):
    """The hypothesis of the true theorem, or that moved, made weak, reversed or dropped."""
    kinds = (
        [local] * 8
        + [counted] * 5
        + [coordinates] * 4
        + [threshold] * 2
        + [convergence] * 2
        + [limits]
    )
    show, judge, side = generator.choice(kinds)(model, generator)
    relation = (
        generator.choice([side] * 6 + [side + "=", side + "=", "=", "<", ">", ""]) if side else ""
    )
    hypothesis = (relation, generator.choice(NUDGES)) if relation else ()
    fixable = [name for name in model.parameters if name != "b"]
    fixed = generator.sample(fixable, generator.choice([0, 0, 0, 1, 2]))
    return Trial(
        model, show, judge, hypothesis, {name: generator.choice([0.5, 1, 2]) for name in fixed}
    )


INEQUALITIES = [
    ("a^2 + b^2", "2*a*b"), ("a + 1/a", "2"), ("a^3 + b^3", "a^2*b + a*b^2"),
    ("(a + b)^2", "4*a*b"),
    ("a^2 + b^2 + c^2", "a*b + b*c + a*c"), ("a/b + b/a + c", "2"), ("1 + c", "1/(1 + c)"),
    ("a + b", "2*sqrt(a*b)"), ("exp(c)", "1 + c"), ("a - 1", "log(a)"), ("max(a, b)", "(a + b)/2"),
    ("a + c", "abs(a - c)"), ("(a + b)*(1/a + 1/b)", "4"), ("a*(1 + c)", "a + c*min(a, b)"),
    ("a^4 + 3", "4*a"), ("1/(1 + c)", "exp(-c)"), ("a/(a + c)", "a/(a + b + c)"),
]  # fmt: skip


def about_numbers(generator):
    """A classical inequality, rescaled, and perhaps made strict or moved a little."""
    scales = {
        name: f"({generator.choice(['1', '2', '1/3', '5/7', '1000'])}*{name})" for name in "abc"
    }
    left, right = (
        re.sub(r"\b[abc]\b", lambda m: scales[m[0]], side)
        for side in generator.choice(INEQUALITIES)
    )
    offset = generator.choice(["0", "0", "0", "1e-9", "-1e-9"])
    right = f"{generator.choice(NUDGES)}*({right}) + {offset}"
    relation = generator.choice([">=", ">=", ">"])
    gap = sp.sympify(f"({left}) - ({right})".replace("^", "**"), rational=True)

    def judge(sample):
        value = gap.subs({sp.Symbol(name): sp.sympify(x) for name, x in sample.values.items()})
        return bool(
            RELATIONS[relation](value if value.is_Rational else value.evalf(60, chop=1e-50), 0)
        )

    judge.ones = {name: 1 / Fraction(scale[1:-3]) for name, scale in scales.items()}
    return Trial(None, f"{left} {relation} {right}", judge)
