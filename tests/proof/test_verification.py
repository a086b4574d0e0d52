"""The Python API of the prover, its budget and its worker processes."""

import json
import subprocess
import sys
import time

import pytest
import sympy as sp

import epistab as es
from epistab import t
from epistab.errors import ComputationError
from epistab.proof import pool
from epistab.proof.clock import time_limit

S, I, R = sp.symbols("S I R", cls=sp.Function)
b, d, k, mu, gamma = sp.symbols("b d k mu gamma", positive=True)
tau = sp.Symbol("tau", nonnegative=True)


def sirs(power, **values):
    infection = k * sp.exp(-d * tau) * S(t) * I(t - tau) / (1 + I(t - tau) ** power)
    equations = {
        S: b - d * S(t) - infection + gamma * R(t),
        I: infection - (d + mu) * I(t),
        R: mu * I(t) - (d + gamma) * R(t),
    }
    return es.Model(equations, infected=[I], values=values)


def endemic_stability(power):
    model = sirs(power)
    return es.Claim(
        es.locally_stable(model.equilibrium(I(t) > 0)), given=[es.reproduction_number(model) > 1]
    )


def test_a_witness_is_unstable_by_the_root_finder():
    result = es.verify(endemic_stability(4), budget=60)
    assert result.verdict == "refuted"
    assert es.stability(sirs(4).equilibrium(I(t) > 0), result.witness["values"]).rightmost.real > 0


def test_a_certificate_survives_json_and_proves_only_its_own_claim():
    result = es.verify(endemic_stability(2), budget=60)
    text = json.dumps(result.certificate)
    assert es.check(json.loads(text)).verdict == "proved"
    assert "I(t - tau)^2" in text
    assert not es.check(json.loads(text.replace("I(t - tau)^2", "I(t - tau)^4")))


def test_a_verdict_has_no_truth_value():
    result = es.verify(es.Claim(b + 1 / b >= 2))
    assert result.verdict == "proved"
    for thing in (result, result.verdict):
        with pytest.raises(TypeError, match="neither true nor false"):
            bool(thing)


def test_a_spent_budget_gives_a_verdict_and_spoils_no_later_claim():
    hard = es.Claim(es.globally_stable(sirs(2).equilibrium(I(t) > 0)))
    result = es.verify(hard, budget=0.05)
    assert result.verdict == "undecided"
    assert "budget" in result.explanation
    assert es.verify(es.Claim(b**2 + d**2 >= 2 * b * d)).verdict == "proved"


def test_a_worker_that_overruns_is_killed():
    request = {"study": es.model.document.write_claim(endemic_stability(4)), "budget": 60}
    before = set(pool._running)
    with pytest.raises(ComputationError, match="budget"):
        list(pool.ask(request, 0))
    assert all(worker.process.poll() is None for worker in pool._running)
    assert len(pool._running) == max(len(before) - 1, 0)


@pytest.mark.parametrize("budget", [0, -1, float("nan"), float("inf")])
def test_a_budget_must_be_positive(budget):
    with pytest.raises(es.InputError, match="budget"):
        es.verify(es.Claim(b > 0), budget=budget)


def test_time_limits_nest():
    with time_limit(0.05) as outer, time_limit(60) as inner:
        while True:
            time.sleep(0.001)
    assert (outer.expired, inner.expired) == (True, False)


def test_a_script_needs_no_main_guard_and_its_folder_is_not_imported_from(tmp_path):
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "sympy.py").write_text("raise SystemExit('a stranger ran')")
    script = tmp_path / "script.py"
    script.write_text(
        "import multiprocessing, sympy, epistab\n"
        "multiprocessing.set_start_method('spawn')\n"
        "x = sympy.Symbol('x', real=True)\n"
        "print(epistab.verify(epistab.Claim(x**2 + 1 > x)).verdict)\n"
    )
    done = subprocess.run(
        [sys.executable, script], cwd=tmp_path / "study", capture_output=True, text=True
    )
    assert done.stdout == "proved\n"


def test_monotone_bounds_close_in_on_the_equilibrium():
    # With b/d = 4 and R = I/2 at rest, I* solves 3*(4 - 3*I/2) = 2*(1 + I**2).
    found = es.bounds(
        sirs(2, b=4, d=1, k=3, mu=1, gamma=1, tau=0).with_values({"k": "3*exp(1)", "tau": 1}),
        budget=120,
    )
    endemic = (-9 + (81 + 320) ** 0.5) / 8
    lower, upper = found.lower["I"], found.upper["I"]
    assert lower == sorted(lower)
    assert upper == sorted(upper, reverse=True)
    assert lower[-1] < endemic < upper[-1] < lower[-1] + 0.01
