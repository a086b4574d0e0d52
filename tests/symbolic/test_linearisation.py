import sympy as sp

from epistab.symbolic.linearisation import Z, characteristic_matrix, linearise


def test_each_delay_has_its_jacobian(declare):
    system = declare("x = -x*x(t - 1) + y(t - 2)^2; y = x").system
    x, y = system.readings()
    linear = linearise(system)
    assert linear.present == sp.Matrix([[-x, 0], [1, 0]])
    assert dict(linear.delayed) == {
        1: sp.Matrix([[-x, 0], [0, 0]]),
        2: sp.Matrix([[0, 2 * y], [0, 0]]),
    }


def test_the_chain_rule_through_an_integral(declare):
    system = declare("x = integral(exp(-2*u)*x(t - u)/(x + x(t - u)), u, 0, inf)^2").system
    (x,), linear = system.readings(), linearise(system)
    ((weight, jacobian),) = linear.distributed
    assert weight.mass == sp.S.Half
    assert (linear.present[0], jacobian[0]) == (-1 / (16 * x), 1 / (8 * x))


def test_the_level_set_divides_the_determinant_by_z(declare, same):
    system = declare("S = -b*S*I + g*I(t - tau); I = b*S*I - g*I").system
    full, reduced = (
        whole.matrix.det().xreplace(whole.transforms_at(Z))
        for whole in (characteristic_matrix(system, flag) for flag in (False, True))
    )
    assert same(full, Z * reduced)
