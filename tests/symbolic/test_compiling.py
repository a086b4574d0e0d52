import importlib
import math
import os
import subprocess
import sys

import numba
import numpy as np
import pytest
import sympy as sp

from epistab.errors import InputError
from epistab.symbolic import compiling

x, y, p = sp.symbols("x y p", real=True)
SCRIPT = """
from ctypes import c_double
import sympy as sp
from epistab.symbolic.compiling import compile_formulas
x, out = sp.Symbol("a secret name"), c_double()
function = compile_formulas([x**2 + 1], [x])
function.ctypes(c_double(3), out)
print(out.value, function.cache_hits)
"""
CALLER = """
from cached_factor import FACTOR
from epistab.symbolic.compiling import jit

@jit()
def scaled(x):
    return FACTOR * x
"""


def evaluate(function, *arrays):
    function.ctypes(*map(np.ctypeslib.as_ctypes, arrays))


def launch(cache):
    environment = {**os.environ, "EPISTAB_CACHE": str(cache)}
    command = [sys.executable, "-c", SCRIPT]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def test_compiled_and_interpreted_formulas_match_sympy():
    formulas = [
        -((x - y) ** 2) / (p * x**3),
        sp.exp(-p) * sp.sqrt(x) + x ** sp.Rational(-1, 3) + 10**30 * sp.tanh(y),
        sp.Max(x, y, 1) - sp.Abs(y) * sp.sign(y) + sp.gamma(p) + sp.pi,
        sp.Min(x, p).diff(x) - y / 3,
        sp.S.Zero,
    ]
    expected = [float(f.subs({x: 2, y: -0.5, p: 3})) for f in formulas]
    arrays = np.array([2, -0.5]), np.array([3.0])
    compiled, interpreted = np.ones(5), np.ones(5)
    evaluate(compiling.compile_formulas(formulas, [x, y], [p]), *arrays, compiled)
    compiling.interpret_formulas(formulas, [x, y], [p])(*arrays, interpreted)
    assert compiled == pytest.approx(expected, rel=1e-14)
    assert interpreted == pytest.approx(expected, rel=1e-14)


def test_compiled_code_calls_by_address_and_gets_inf_for_a_division_by_zero():
    caller = numba.njit(lambda address, a, out: compiling.call(address, (a, out)))
    out = np.zeros(2)
    caller(compiling.compile_formulas([1 / x, sp.sqrt(x - 1)], [x]).address, np.zeros(1), out)
    assert out[0] == math.inf and math.isnan(out[1])


def test_constants_are_hoisted():
    constants = {}
    hoisted = compiling.hoist_constants(2 * p * sp.exp(-p) * x + p, [x], constants)
    assert set(constants) == {2 * p * sp.exp(-p), p}
    assert hoisted.xreplace({v: k for k, v in constants.items()}) == 2 * p * sp.exp(-p) * x + p


def test_an_unknown_function_is_refused():
    with pytest.raises(InputError, match="cannot be evaluated"):
        compiling.compile_formulas([sp.besselj(0, x)], [x])


def test_two_processes_share_a_cold_cache(tmp_path):
    for process in [launch(tmp_path), launch(tmp_path)]:
        assert process.communicate()[0].startswith("10.0")
    assert launch(tmp_path).communicate()[0].split() == ["10.0", "1"]
    assert all("secret" not in path.read_text() for path in tmp_path.glob("*.py"))


def test_an_unusable_cache_folder_costs_only_time(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("EPISTAB_CACHE", str(tmp_path / "file" / "cache"))
    out = np.zeros(1)
    evaluate(compiling.compile_formulas([x + 41], [x]), np.ones(1), out)
    assert out[0] == 42


def test_a_function_with_nowhere_to_be_cached_still_compiles():
    assert compiling.jit()(eval("lambda a: a + 1"))(1) == 2


def test_editing_a_neighbouring_file_compiles_afresh(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "cached_caller.py").write_text(CALLER)
    for factor in (2, 30):
        (tmp_path / "cached_factor.py").write_text(f"FACTOR = {factor}")
        importlib.invalidate_caches()
        compiling._digest.cache_clear()
        scaled = importlib.import_module("cached_caller").scaled
        assert scaled(1) == factor
        del sys.modules["cached_caller"], sys.modules["cached_factor"]
