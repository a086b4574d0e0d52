import re

import pytest
import sympy as sp

from epistab import Model
from epistab.model.printing import FUNCTIONS
from epistab.model.ranges import POSITIVE
from epistab.model.reading import read_range

BUILT_IN = {"t", "u", "inf", "pi", "integral", *FUNCTIONS}


def declare(text, infected="", values=None, **tables):
    """A model from "x = rate; y = rate". Every other name is a parameter."""
    equations = dict(map(str.strip, line.split("=")) for line in text.split(";"))
    define, kernels = tables.get("define", {}), tables.get("kernels", {})
    sources = [*equations.values(), *define.values(), *tables.get("history", {}).values()]
    sources += [kernel.partition("(")[2] for kernel in kernels.values()]
    names = set(re.findall(r"(?<![\w.])[A-Za-z]\w*", " ".join(map(str, sources))))
    names -= {*BUILT_IN, *equations, *define, *kernels}
    ranges = {"tau": "[0, inf)"} | tables.get("ranges", {})
    symbols = [read_range(ranges.get(name, POSITIVE)).symbol(name) for name in sorted(names)]
    return Model(equations, infected=infected.split(), values=values, parameters=symbols, **tables)


@pytest.fixture(name="declare")
def declare_fixture():
    return declare


@pytest.fixture
def same():
    """Whether two formulas agree at several exact points, to 25 digits."""

    def check(left, right):
        symbols = sorted(sp.Tuple(left, right).free_symbols, key=str)
        points = (
            {x: sp.Rational(3 + (7 * k + shift) ** 2 % 41, 47) for k, x in enumerate(symbols)}
            for shift in (1, 2, 5)
        )
        gaps = (sp.N(left.xreplace(at), 40) - sp.N(right.xreplace(at), 40) for at in points)
        return all(abs(gap) < 1e-25 for gap in gaps)

    return check


@pytest.fixture
def switches():
    return declare(
        "S = b - d*S - new + gamma*R; I = new - (d + mu)*I; R = mu*I - (d + gamma)*R",
        "I",
        {"b": 1, "d": 0.05, "k": 0.1, "mu": 0.25, "gamma": 0.1, "tau": 10},
        define={"new": "k*exp(-d*tau)*S*I(t - tau)/(1 + I(t - tau)^4)"},
    )


@pytest.fixture(scope="session")
def groups():
    """Ten groups of SIR with a contact matrix, and that matrix."""
    contact = [[(1 + (3 * i + 7 * j + i * j) % 11) / 10 for j in range(10)] for i in range(10)]
    lines = []
    for i, row in enumerate(contact):
        force = " + ".join(f"{c}*I{j}(t - 1)/(S{j} + I{j} + R{j})" for j, c in enumerate(row))
        lines += [
            f"S{i} = {i + 1} - 0.1*S{i} - beta*S{i}*({force})",
            f"I{i} = beta*S{i}*({force}) - 0.5*I{i}",
            f"R{i} = 0.3*I{i} - 0.1*R{i}",
        ]
    return declare(";".join(lines), " ".join(f"I{i}" for i in range(10)), {"beta": 0.5}), contact
