"""Lemmas on characteristic functions and local stability."""

from dataclasses import dataclass, replace

import sympy as sp

from epistab.algebra.cell import FORMAL
from epistab.algebra.linear import determinant, hurwitz_determinant, irreducible_blocks, submatrix
from epistab.algebra.rational import Rational, product, total
from epistab.algebra.signs import Signs
from epistab.model.equilibrium import Equilibrium
from epistab.model.kernels import Weight
from epistab.model.printing import spell
from epistab.model.statements import Characteristic, Comparison, Stability
from epistab.model.symbols import by_name
from epistab.model.system import Reading
from epistab.proof.checker.goals import demand
from epistab.proof.checker.lemma import lemma
from epistab.proof.checker.regions import keeps_ties
from epistab.proof.checker.work import Work, local_symbol, mentioned
from epistab.symbolic.linearisation import Z, characteristic_matrix, singularities
from epistab.symbolic.terms import collect_terms

EIGENVALUE = FORMAL[0]
FREQUENCY = local_symbol("omega#")
AXIS = "|P|² − |Q|² on the axis"


@dataclass(frozen=True)
class Spectrum:
    """The roots of a matrix's determinant: all in the open left half-plane if `stable`, or else
    one in the open right half-plane.

    The entries are polynomials in `EIGENVALUE` and in `transforms`, which map a variable to its
    delay. Each transform is 1 at z = 0, real for real z, and of modulus at most 1 where Re z >= 0.
    """

    matrix: tuple[tuple[Rational, ...], ...]
    transforms: dict[int, sp.Expr | Weight]
    stable: bool

    def about(self, function: Rational) -> "Spectrum":
        """The same statement about one function."""
        return replace(self, matrix=((function,),))

    def parts(self, work: Work) -> tuple[list[Rational], dict[tuple[int, ...], Rational]]:
        """P by rising power, and the Q that multiplies each product of transforms.

        All are divided by P's leading coefficient, and each Q has a lower degree than P.
        """
        function = work.cell.current(determinant(self.matrix))
        terms = function.collect(self.transforms)
        plain = terms.pop((0,) * len(self.transforms), Rational(0)).coefficients(EIGENVALUE)
        lower = all(q.degrees.get(EIGENVALUE, 0) < len(plain) - 1 for q in terms.values())
        demand(lower and plain[-1], "a delayed term has the highest degree")
        work.need(plain[-1], Signs.NONZERO, "the leading coefficient")
        return [c / plain[-1] for c in plain], {key: q / plain[-1] for key, q in terms.items()}

    def at_zero(self, value: Rational) -> Rational:
        """The value at z = 0, where every transform is 1."""
        return value.at({EIGENVALUE: 0, **dict.fromkeys(self.transforms, 1)})


def at_equilibrium(work: Work, equilibrium: Equilibrium) -> dict[sp.Expr, sp.Expr]:
    """Show that the rates are smooth there, and give the substitution for the present readings."""
    rest = {Reading(state): equilibrium[state] for state in work.model.states}
    for gap in by_name({gap for _, gap, _ in singularities(work.model.system)}):
        work.need(work.value(gap.xreplace(rest)), Signs.NONZERO, "the rates are smooth")
    return rest


def spectrum_at(work: Work, equilibrium: Equilibrium, stable: bool) -> Spectrum:
    """The statement about the characteristic matrix at an equilibrium, on the totals' level set."""
    characteristic = characteristic_matrix(work.model.system)
    demand(len(characteristic.transforms) < len(FORMAL), "there are too many delays")
    rest, transforms = at_equilibrium(work, equilibrium), {}
    formal = {Z: Rational.variable(EIGENVALUE)}
    for index, (symbol, delay) in zip(FORMAL[1:], characteristic.transforms, strict=False):
        transforms[index], formal[symbol] = delay, Rational.variable(index)
        if isinstance(delay, Weight):
            work.nonnegative(delay)
            formal[symbol] *= work.value(delay.mass)

    def entry(formula: sp.Expr) -> Rational:
        terms = collect_terms(formula.xreplace(rest), formal).items()
        return total(work.value(c) * (formal[shape] if shape != 1 else 1) for shape, c in terms)

    rows = [list(map(entry, row)) for row in characteristic.matrix.tolist()]
    return Spectrum(tuple(tuple(map(work.cell.current, row)) for row in rows), transforms, stable)


@lemma("Linearised stability")
def linearisation(work: Work, goal: Stability) -> None:
    """At an equilibrium where the rates are smooth: if every characteristic root has a negative
    real part it is asymptotically stable, and if one has a positive real part it is unstable.
    With conserved totals this holds on their level set, for the roots left when one zero root is
    removed for each. For instability, each state x whose start is tied to Ψ must have
    (x − Ψ)′ = −k(x − Ψ) with k ≥ 0, so that growing modes obey the tie. Source: Diekmann, van Gils,
    Verduyn Lunel and Walther, Delay Equations (1995); for infinite delays, Diekmann and
    Gyllenberg, J. Differential Equations 252 (2012)."""
    demand(goal.kind in ("locally_stable", "stable", "unstable"), "this is a global statement")
    work.bind([goal.equilibrium])
    demand(goal.kind != "unstable" or keeps_ties(work), "the start may exclude the unstable modes")
    work.require(spectrum_at(work, goal.equilibrium, stable=goal.kind != "unstable"))


def factors_of(goal: Spectrum, work: Work) -> list[Spectrum]:
    """The diagonal blocks if there are several, and otherwise the determinant's factors."""
    matrix = [list(map(work.cell.current, row)) for row in goal.matrix]
    blocks = irreducible_blocks(matrix)
    if len(blocks) > 1:
        return [replace(goal, matrix=tuple(map(tuple, submatrix(matrix, b)))) for b in blocks]
    function = determinant(matrix)
    demand(function, "the determinant vanishes")
    spectral = {EIGENVALUE, *goal.transforms}
    factors = (
        factor for factor, _ in function.numerator.factored[1] if factor.variables & spectral
    )
    return [goal.about(factor) for factor in factors]


@lemma("Factorisation")
def factorisation(work: Work, goal: Spectrum) -> None:
    """The roots of a block-triangular determinant, or of a product, are those of its factors.
    A factor free of the variable is not zero, since a characteristic function never vanishes
    identically."""
    demand(goal.stable, "instability needs one factor only")
    for factor in factors_of(goal, work):
        work.require(factor)


@lemma("An unstable factor")
def unstable_factor(work: Work, goal: Spectrum, number: int) -> None:
    """A root of one factor is a root of the whole."""
    factors = factors_of(goal, work)
    demand(not goal.stable and 0 <= number < len(factors), "there is no such unstable factor")
    work.require(factors[number])


def rational_transforms(goal: Spectrum) -> dict[int, sp.Expr]:
    """The transforms that are rational functions, as those of gamma kernels of whole shape are."""
    weights = {k: w for k, w in goal.transforms.items() if isinstance(w, Weight)}
    closed = {k: w.transform(Z) / w.mass for k, w in weights.items() if w.upper == sp.oo}
    return {k: f for k, f in closed.items() if not f.has(sp.Integral) and f.is_rational_function(Z)}


@lemma("The linear chain trick")
def linear_chain(work: Work, goal: Spectrum) -> None:
    """A transform that is a rational function has its poles in the open left half-plane. So it may
    be written out and its denominator cleared, with no change to the roots elsewhere.
    Source: MacDonald, Time Lags in Biological Models (1978)."""
    rational, z = rational_transforms(goal), Rational.variable(EIGENVALUE)
    demand(rational, "no transform is rational")
    function = determinant(goal.matrix)
    for index, transform in rational.items():
        parts = (
            sp.Poly(part, Z).all_coeffs()[::-1] for part in sp.fraction(sp.together(transform))
        )
        above, below = (total(work.value(c) * z**k for k, c in enumerate(part)) for part in parts)
        work.need(goal.at_zero(below), Signs.NONZERO, "the mass of a kernel")
        function = function.substitute(index, above / below)
    others = {k: delay for k, delay in goal.transforms.items() if k not in rational}
    work.require(replace(goal.about(work.cell.current(function).numerator), transforms=others))


@lemma("Liénard–Chipart criterion")
def hurwitz(work: Work, goal: Spectrum) -> None:
    """A monic real polynomial of degree n has all its roots in the open left half-plane if its
    coefficients and its Hurwitz determinants of orders n − 1, n − 3, … are positive.
    Source: Gantmacher, The Theory of Matrices."""
    plain, delayed = goal.parts(work)
    demand(goal.stable and not delayed, "the function is not a polynomial")
    for power, coefficient in enumerate(plain[:-1]):
        work.show(coefficient, Signs.POSITIVE, f"the coefficient of degree {power}")
    for order in range(len(plain) - 2, 1, -2):
        work.show(hurwitz_determinant(plain, order), Signs.POSITIVE, f"Hurwitz determinant {order}")


@lemma("A failed Hurwitz test")
def not_hurwitz(work: Work, goal: Spectrum, test: int) -> None:
    """A monic real polynomial with a negative coefficient or a negative Hurwitz determinant has a
    root in the open right half-plane, for otherwise it is a limit of stable polynomials."""
    plain, delayed = goal.parts(work)
    demand(not goal.stable and not delayed and abs(test) < len(plain), "there is no such test")
    value = plain[test] if test >= 0 else hurwitz_determinant(plain, -test)
    work.show(value, Signs.NEGATIVE, "a coefficient" if test >= 0 else "a Hurwitz determinant")


@lemma("A positive real root")
def positive_root(work: Work, goal: Spectrum) -> None:
    """A monic characteristic function tends to +∞ along the positive axis, so it has a positive
    root if it is negative at 0."""
    demand(not goal.stable, "this shows instability")
    plain, delayed = goal.parts(work)
    work.show(plain[0] + goal.at_zero(total(delayed.values())), Signs.NEGATIVE, "the value at 0")


def on_axis(coefficients: list[Rational], square: Rational) -> list[Rational]:
    """The real part of P(iω) and its imaginary part over ω, in terms of ω²."""
    return [total(c * (-square) ** k for k, c in enumerate(coefficients[n::2])) for n in (0, 1)]


def squared_modulus(coefficients: list[Rational], square: Rational) -> Rational:
    """|P(iω)|² in terms of ω²."""
    real, imaginary = on_axis(coefficients, square)
    return real**2 + square * imaginary**2


def _frequency(work: Work) -> Rational:
    square, new = work.variable(FREQUENCY**2)
    demand(new, "the frequency's name is in use")
    work.know(square, Signs.POSITIVE)
    return square


@lemma("Stability for every delay")
def rouche(work: Work, goal: Spectrum, weights: list[Rational]) -> None:
    """Let F = P + ΣQₖKₖ with deg Qₖ < deg P and |Kₖ| ≤ 1 on the closed right half-plane. If P is
    stable, F(0) ≠ 0, and (Σcₖ)(Σ|Qₖ(iω)|²/cₖ) < |P(iω)|² for all ω > 0 with some cₖ > 0, then F has
    no root there: Σ|Qₖ/P| < 1 on the axis by Cauchy–Schwarz, and inside by the maximum principle.
    For one delay, compare Cooke and van den Driessche, Funkcial. Ekvac. 29 (1986)."""
    plain, delayed = goal.parts(work)
    demand(goal.stable and len(weights) == len(delayed) > 0, "one weight for each delayed term")
    work.require(
        goal.about(total(c * Rational.variable(EIGENVALUE) ** k for k, c in enumerate(plain)))
    )
    work.show(plain[0] + goal.at_zero(total(delayed.values())), Signs.POSITIVE, "the value at 0")
    for weight in weights:
        work.need(weight, Signs.POSITIVE, "a weight")
    square = _frequency(work)
    moduli = (
        squared_modulus(delayed[key].coefficients(EIGENVALUE), square) for key in sorted(delayed)
    )
    bound = total(weights) * total(m / c for m, c in zip(moduli, weights, strict=True))
    work.show(squared_modulus(plain, square) - bound, Signs.POSITIVE, AXIS)


@lemma("A cooperative block")
def metzler(work: Work, goal: Spectrum) -> None:
    """If x′ = J₀x + ΣJₖ(x delayed) has Jₖ ≥ 0 and J₀ nonnegative off its diagonal, it is stable
    whatever the delays if the leading principal minors of −J₀ − ΣJₖ are positive. For that matrix
    is then an M-matrix, and is at most the comparison matrix of the characteristic matrix wherever
    Re z ≥ 0. Source: Smith, Monotone Dynamical Systems (1995)."""
    demand(goal.stable, "this shows stability")
    matrix = [list(map(work.cell.current, row)) for row in goal.matrix]
    for i, row in enumerate(matrix):
        for j, entry in enumerate(row):
            coupling = int(i == j) * Rational.variable(EIGENVALUE) - entry
            demand(EIGENVALUE not in coupling.variables, "the matrix is not z minus a Jacobian")
            for powers, coefficient in coupling.collect(goal.transforms).items():
                if i != j or any(powers):
                    work.show(coefficient, Signs.NONNEGATIVE, "a coupling")
    steady = [list(map(goal.at_zero, row)) for row in matrix]
    for order in range(1, len(steady) + 1):
        minor = determinant(submatrix(steady, range(order)))
        work.show(minor, Signs.POSITIVE, f"leading minor {order}")


def _longest_lag(work: Work, goal: Spectrum, powers: tuple[int, ...]) -> Rational:
    """A bound on the mean delay of a product of transforms: its mean if known, else its reach."""
    lags = []
    for delay, power in zip(goal.transforms.values(), powers, strict=True):
        if power and isinstance(delay, Weight):
            kernel = delay.kernel if delay.factor == 1 else None
            delay = delay.upper if kernel is None or kernel.kind == "any" else kernel.mean
            demand(delay != sp.oo, "a delay has no known mean")
        lags.append(power * work.value(delay) if power else Rational(0))
    return total(lags)


@lemma("Stability for short delays")
def short_delay(work: Work, goal: Spectrum) -> None:
    """Let F = P + QK with deg Q < deg P, where K is the transform of a delay of mean at most T, so
    that |K − 1| ≤ T|z| on the closed right half-plane. If P + Q is stable and
    |P + Q|² > T²ω²|Q|² at z = iω for all ω > 0, then no root crosses the axis as the delay shrinks
    to 0, so F is stable. Source: Kuang, Delay Differential Equations (1993), for the continuity
    of the roots."""
    plain, delayed = goal.parts(work)
    demand(goal.stable and len(delayed) == 1, "there must be one delayed term")
    ((powers, q),) = delayed.items()
    instant = q + total(c * Rational.variable(EIGENVALUE) ** k for k, c in enumerate(plain))
    work.require(goal.about(instant))
    lag, square = _longest_lag(work, goal, powers), _frequency(work)
    drift = product([lag, lag, square, squared_modulus(q.coefficients(EIGENVALUE), square)])
    margin = squared_modulus(instant.coefficients(EIGENVALUE), square) - drift
    work.show(margin, Signs.POSITIVE, "|P + Q|² − T²ω²|Q|² on the axis")


@lemma("Hayes' bound")
def hayes(work: Work, goal: Spectrum) -> None:
    """z + a + bK, where K is the transform of a delay of mean at most T, has all its roots in the
    open left half-plane if a ≥ 0, b > 0 and bT < π/2. Source: Hayes, J. London Math. Soc. 25
    (1950); for distributed delays, Bernard and Crauste, Discrete Contin. Dyn. Syst. B 20 (2015)."""
    plain, delayed = goal.parts(work)
    demand(goal.stable and len(plain) == 2 and len(delayed) == 1, "the function has another form")
    ((powers, b),) = delayed.items()
    work.show(plain[0], Signs.NONNEGATIVE, "the undelayed rate")
    work.show(b, Signs.POSITIVE, "the delayed rate")
    lag, limit = _longest_lag(work, goal, powers), work.value(sp.pi / 2)
    work.show(limit - b * lag, Signs.POSITIVE, "π/2 − bT")


def characteristic_function(work: Work, goal: Characteristic) -> Rational:
    """The whole determinant at a real value of the claim's variable, transforms written out."""
    characteristic = characteristic_matrix(work.model.system, on_level_set=False)
    substitution = at_equilibrium(work, goal.equilibrium) | {Z: goal.variable}
    work.assume(Comparison(goal.variable, ">", sp.S.Zero))
    matrix = characteristic.matrix.xreplace(
        substitution | characteristic.transforms_at(goal.variable)
    )
    rows = [list(map(work.value, row)) for row in matrix.tolist()]
    return determinant([list(map(work.cell.current, row)) for row in rows])


@lemma("Characteristic function")
def determinant_identity(work: Work, goal: Characteristic, factor: sp.Expr) -> None:
    """Two analytic functions that agree on the positive axis agree everywhere."""
    z, parts = goal.variable, goal.formula.atoms(sp.Pow, sp.log)
    branched = (p.args[0].diff(z) for p in parts if not (p.is_Pow and p.exp.is_Integer))
    rough = sp.Tuple(*goal.formula.atoms(sp.Abs, sp.Min, sp.Max), *branched)
    demand(not rough.has(z), "the formula is not analytic")
    work.bind([goal.equilibrium, *mentioned(goal)])
    work.constant(factor)
    demand(spell(goal.variable) not in work.cell.names, "the variable's name is in use")
    scale = work.value(factor)
    work.show(scale, Signs.NONZERO, "the constant factor")
    function, printed = characteristic_function(work, goal), work.value(goal.formula)
    work.show(printed - work.cell.current(scale * function), Signs.ZERO, "the difference")
