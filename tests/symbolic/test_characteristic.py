import random

import pytest
import sympy as sp

from epistab import ComputationError, InputError
from epistab.symbolic.characteristic import characteristic, characteristic_factors, jacobians
from epistab.symbolic.linearisation import Z, characteristic_matrix

z = sp.Symbol("z")


def test_the_disease_free_function_is_factored(switches):
    b, d, gamma, k, mu, tau = switches.parameters
    infection = b * k * sp.exp(-d * tau) * sp.exp(-z * tau) / d
    expected = (z + d) * (z + d + gamma) * (z + d + mu - infection)
    assert characteristic(switches.equilibrium("I = 0"), z) == expected


def test_the_endemic_function_is_the_determinant_of_the_jacobians(switches, same):
    endemic = switches.equilibrium("I > 0")
    matrix = z * sp.eye(3) - sum(
        (sp.exp(-z * lag) * J for lag, J in jacobians(endemic).items()), sp.zeros(3)
    )
    function = characteristic(endemic, z)
    assert function.has(endemic.S) and function.has(endemic.I)
    assert same(function, matrix.det(method="berkowitz"))


def test_a_delay_outside_every_loop_leaves_a_double_root(declare):
    model = declare("x = -x + y(t - tau); y = -y")
    assert characteristic(model.equilibrium(), z) == (z + 1) ** 2
    assert characteristic_factors(model.system) == ((Z + 1, 2),)


def test_an_exponential_kernel_has_the_published_roots(declare):
    text = "y = a*y + k*integral(exp(-2*u)*y(t - u), u, 0, inf)"
    model = declare(text, ranges={"k": "real", "y": "real"})
    function, (a, k) = characteristic(model.equilibrium("y = 0"), z), model.parameters
    for values, roots in (((3, -6), [0, 1]), ((2, -8), [2 * sp.I, -2 * sp.I]), ((6, -16), [2, 2])):
        cleared = sp.cancel((z + 2) * function.xreplace(dict(zip((a, k), values, strict=True))))
        assert cleared == sp.expand((z - roots[0]) * (z - roots[1]))


def test_a_total_gives_a_zero_root_off_its_level_set_only(declare):
    model = declare("S = -b*S*I + g*I; I = b*S*I - g*I")
    assert characteristic(model.equilibrium("I = 0"), z).as_ordered_factors().count(z) == 1
    ((factor, power),) = characteristic_factors(model.system)
    assert (sp.degree(factor, Z), power) == (1, 1)


def test_a_coordinate_whose_slope_may_vanish_is_not_substituted(declare):
    model = declare("S = 1 - (a - b)*S - S*I; I = S*I - I")
    free = model.equilibrium("I = 0")
    assert characteristic(free).has(free.S)


def test_the_variable_clashes_with_no_name(declare):
    assert str(characteristic(declare("x = -x").equilibrium())) == "lambda + 1"
    model = declare("x = -lambda*z*x")
    assert {s.name for s in characteristic(model.equilibrium()).free_symbols} == {
        "lambda",
        "z",
        "z_0",
    }
    with pytest.raises(InputError, match="already uses"):
        characteristic(model.equilibrium(), "z")


def test_no_slope_no_function(declare):
    with pytest.raises(ComputationError, match="differentiated"):
        characteristic(declare("x = sqrt(x) - x").equilibrium("x = 0"))


def test_thirty_states_give_up(groups):
    with pytest.raises(ComputationError, match="too large"):
        characteristic_factors(groups[0].system)


def test_factors_multiply_to_the_determinant_of_random_systems(declare, same):
    generator = random.Random(2)
    shapes = ["0", "0", "0", "a*{}", "{}(t - 1)", "-{}(t - tau)/b", "{}^2/(1 + x)"]
    for _ in range(12):
        rows = (
            f"{x} = -{x} + " + " + ".join(generator.choice(shapes).format(y) for y in "xyvw")
            for x in "xyvw"
        )
        system = declare(";".join(rows)).system
        factors = characteristic_factors(system, on_level_set=False)
        matrix = characteristic_matrix(system, False).matrix
        assert same(sp.Mul(*(f**k for f, k in factors)), matrix.det(method="laplace"))


def test_a_determinant_too_large_to_expand_keeps_its_entries_whole(declare):
    model = declare(
        "S = L - a*S*W/N - m*S + w*R; E = a*S*W/N - (m + k)*E; I = k*E - (m + g + d)*I;"
        "R = g*I - (m + w)*R; V = M - c*V*I/N - n*V; F = c*V*I/N - (n + e)*F; W = e*F - n*W",
        define={"N": "S + E + I + R"},
    )
    endemic = model.equilibrium("I > 0")
    matrix = z * sp.eye(7) - jacobians(endemic)[0]
    at = {x: sp.Rational(k + 2, 7) for k, x in enumerate(sorted(matrix.free_symbols, key=str))}
    assert characteristic(endemic, z).xreplace(at) == matrix.xreplace(at).det()
