import json
import subprocess
import sys

import pytest

from epistab import InputError
from epistab.model import document, limits
from epistab.model.document import read_model, read_study

CAPPED = """
import json, resource, sys
from epistab import InputError
from epistab.model.document import read_study

resource.setrlimit(resource.RLIMIT_DATA, (2**29, 2**29))
resource.setrlimit(resource.RLIMIT_CPU, (15, 15))
for study in json.load(sys.stdin):
    try:
        read_study(study)
        print("accepted")
    except InputError as error:
        print(error.key, error.cause[:100])
"""


def rate(text, **tables):
    return {"equations": {"x": text}, "parameters": {"a": 9, "b": 1}} | tables


def chain(body, length):
    definitions = {f"d{k + 1}": body.format(f"d{k}") for k in range(length)}
    return {"d0": "x"} | definitions


EXCESSIVE = [
    *map(
        rate,
        [
            "9^9^9",
            "a^a^a",
            "(10^1000)^1000",
            "((10^1000*x)^1000)^1000",
            "(x^1000)^1000",
            "2^(x + 10^9)",
            "exp(10^9*log(3) + x)",
            "exp(x*(1 + a*(10^9*log(3) + log(2))))",
            "12^0.999999999",
            "Gamma(10^9)",
            "(x + a + b)^1000",
            "1e1000000000",
            "9" * 5000,
            "*".join(["1e1000"] * 2000),
            "(" * 5000 + "x" + ")" * 5000,
            "-" * 5000 + "x",
            "max(" + ", ".join(f"x^{k}" for k in range(100)) + ")",
            "x(t - " + "*".join(f"(a + {k})" for k in range(1, 40)) + ")",
        ],
    ),
    rate("a*x", parameters={"a": "exp(exp(exp(99)))"}),
    rate("a*x", parameters={"a": "1e999"}),
    rate("x", kernels={"f": "gamma(10^9, 1)"}),
    rate("g(g(9))", define={"g(y)": "y^y"}),
    rate("d40", define=chain("sin({0}) + cos({0})", 40)),
    rate("d40", define=chain("({0} + 1)^2", 40)),
    rate("d4000", define=chain("{0}", 4000)),
    rate("x", define=chain("1 + 1/{0}", 4000)),
    rate("x", claim=[{"show": "a > 0", "at": {"a": "b^b^b", "b": 9}}]),
    rate("x", claim=[{"show": "a > 0"}] * (limits.CLAIMS + 1)),
    rate("x", parameters={f"p{k}": 1 for k in range(limits.ENTRIES + 1)}),
    {"equations": {f"x{k}": "1" for k in range(limits.STATES + 1)}},
]


def test_each_excess_is_refused_by_its_own_limit_under_a_cap_on_memory_and_time():
    pytest.importorskip("resource")
    options = {"input": json.dumps(EXCESSIVE), "capture_output": True, "text": True}
    lines = subprocess.run(
        [sys.executable, "-c", CAPPED], check=True, **options
    ).stdout.splitlines()
    assert len(lines) == len(EXCESSIVE)
    assert [(k, line) for k, line in enumerate(lines) if "limit" not in line] == []


def test_large_but_real_formulas_pass():
    text = (
        "x^100/(1e-300 + x^100) + (1 + x)^1000 + Gamma(50.5)*exp(-700) + 0.3^1.2345 + x^2.718281828"
    )
    assert read_study(rate(text)).model.state_names == ("x",)


def test_reading_that_never_ends_is_cut_off(monkeypatch):
    def endless(*_):
        while True:
            pass

    monkeypatch.setattr(limits, "SECONDS", 0.05)
    monkeypatch.setattr(document, "read_range", endless)
    with pytest.raises(InputError, match="a.toml: ranges.a: .*time limit"):
        read_study(rate("x", ranges={"a": "real"}), "a.toml")


def test_a_later_value_cannot_make_a_tower():
    model = read_model({"equations": {"x": "a^a^a - x"}, "parameters": {"a": 1}})
    assert model.with_values({"a": 2}).values[model.parameter("a")] == 2
    with pytest.raises(InputError, match="exponent is above the limit"):
        model.with_values({"a": 9})
