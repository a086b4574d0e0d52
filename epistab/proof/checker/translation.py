"""Turns formulas into rational functions, with one new variable for each thing that is not one."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from typing import Any

import sympy as sp
from flint import fmpq
from mpmath.libmp import to_rational
from sympy.core.function import AppliedUndef

from epistab.algebra.cell import Cell
from epistab.algebra.intervals import Undefined, enclose, precision
from epistab.algebra.rational import Rational, product, total
from epistab.algebra.signs import Signs
from epistab.model.kernels import AGE
from epistab.model.printing import spell
from epistab.model.statements import Comparison, Either
from epistab.model.symbols import signed
from epistab.proof.checker.goals import Context, Rejected, demand

ZERO, ONE = Rational(0), Rational(1)
MAXIMUM_DEGREE = 2000
_SMALL = 12


def exponent_of(meaning: sp.Expr) -> sp.Expr | None:
    """The m of a variable that means exp(m) or exp(m) - 1."""
    if meaning.is_Add and len(meaning.args) == 2 and -1 in meaning.args:
        meaning = next(term for term in meaning.args if term != -1)
    return sp.S.One if meaning == sp.E else meaning.exp if isinstance(meaning, sp.exp) else None


def _is_halved(exponent: sp.Expr) -> bool:
    terms = sp.Add.make_args(sp.expand(exponent))
    return any(term.as_coeff_Mul()[0].q % 2 == 0 for term in terms)


class Translator:
    """Extends a context by the quantities that formulas in normal form mention.

    A new variable gets only facts that are true of its meaning. Treating exp, log and the rest as
    otherwise free loses proofs and never makes one. Subclasses say what to do about conditions
    for a formula to be defined, and what is known of a symbol.
    """

    def __init__(self, context: Context) -> None:
        self.context = context

    @property
    def cell(self) -> Cell:
        """The context's cell."""
        return self.context.cell

    def update(self, **changes: Any) -> None:
        """Change the context."""
        self.context = replace(self.context, **changes)

    def know(self, value: Rational, signs: Signs) -> None:
        """Add a fact."""
        self.update(cell=self.cell.assume(value, signs))

    def need(self, value: Rational, signs: Signs, role: str, implied: bool = True) -> None:
        """Deal with a condition for a formula to be defined. It is a fact afterwards.

        One that is not `implied` by its being defined must be shown even of a hypothesis.
        """
        raise NotImplementedError

    def introduce(self, symbol: sp.Symbol) -> None:
        """Add what is known of a symbol that has just become a variable."""
        raise NotImplementedError

    def variable(self, meaning: sp.Expr, name: str = "") -> tuple[Rational, bool]:
        """The variable with this meaning, and whether it is new."""
        name = name or spell(meaning)
        new = name not in self.cell.names
        if new:
            self.update(
                cell=self.cell.declare(name), meanings={**self.context.meanings, name: meaning}
            )
        return self.cell[name], new

    def translate(self, formula: sp.Expr) -> Rational:
        """The formula as a rational function of the cell's variables."""
        if formula.is_Rational:
            return Rational(fmpq(formula.p, formula.q))
        if formula.is_Mul and (root := self._one_root(formula)) is not None:
            return root
        if formula.is_Add or formula.is_Mul:
            solved = self.cell.solved
            parts = [self.translate(argument) for argument in formula.args]
            if self.cell.solved is not solved:
                parts = list(map(self.cell.current, parts))
            return (total if formula.is_Add else product)(parts)
        if formula.is_Symbol:
            value, new = self.variable(formula)
            if new:
                self.introduce(formula)
            return self.cell.current(value)
        if formula.is_Pow:
            return self._power(*formula.args)
        if formula == sp.E:
            return self._exp(sp.S.One)
        method = getattr(self, f"_{type(formula).__name__.lower()}", None)
        if method is None:
            raise Rejected(f"the prover has no rule for {formula}")
        return method(formula) if isinstance(formula, sp.Integral) else method(*formula.args)

    def _one_root(self, formula: sp.Mul) -> Rational | None:
        """A product that sympy has split into square roots and exp(m/2), with a single root."""
        roots = [f for f in formula.args if f.is_Pow and f.exp.is_Rational and f.exp.q == 2]
        halved = [f for f in formula.args if isinstance(f, sp.exp) and _is_halved(f.exp)]
        if not roots or len(roots) + len(halved) < 2:
            return None
        radicands = [sp.exp(2 * f.exp) for f in halved]
        parts = [self.translate(f) for f in formula.args if f not in (*roots, *halved)]
        for base, exponent in (root.args for root in roots):
            value, side = self.translate(base), 1 if exponent > 0 else -1
            self.need(value, Signs.NONNEGATIVE if side > 0 else Signs.POSITIVE, "a radicand")
            parts.append(self._raised(value, (exponent.p - side) // 2))
            radicands.append(base**side)
        parts.append(self._power(sp.Mul(*radicands), sp.S.Half))
        return product(map(self.cell.current, parts))

    def _raised(self, base: Rational, exponent: int) -> Rational:
        demand(abs(exponent) <= MAXIMUM_DEGREE, f"a degree of {exponent} is too high")
        if exponent < 0:
            self.need(base, Signs.NONZERO, "a denominator")
        return ZERO if self.cell.empty else self.cell.current(base) ** exponent

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Rational:
        value = self.translate(base)
        if exponent.is_Integer:
            return self._raised(value, int(exponent))
        if exponent.is_Rational:
            self.need(value, Signs.NONNEGATIVE, "a radicand")
            root = self._atom(
                sp.Pow(base, sp.Rational(1, exponent.q), evaluate=False), self.cell.sign(value)
            )
            self.know(self._raised(root, exponent.q) - value, Signs.ZERO)
            return self._raised(root, exponent.p)
        signs = self.cell.sign(value)
        if signs != Signs.POSITIVE:
            usable = signs in Signs.NONNEGATIVE and self._is(exponent, Signs.POSITIVE)
            demand(usable, f"the base of {spell(base**exponent)} is not evidently positive")
            return self._atom(base**exponent, signs)
        self.translate(exponent)
        result = ONE
        for term in sp.Add.make_args(sp.expand(exponent)):
            multiple, rest = term.as_coeff_Mul()
            if rest == 1:
                result *= self._power(base, multiple)
            else:
                atom = self._atom(sp.Pow(base, rest / multiple.q, evaluate=False), Signs.POSITIVE)
                result *= self._raised(atom, multiple.p)
        return result

    def _exp(self, argument: sp.Expr) -> Rational:
        """Each exp(m) with m >= 0 is 1 + r, where r has the sign of m."""
        self.translate(argument)
        result = ONE
        for term in sp.Add.make_args(sp.expand(argument)):
            multiple, rest = term.as_coeff_Mul()
            unit, power = rest / multiple.q, multiple.p
            if self._is(unit, Signs.NONPOSITIVE):
                unit, power = -unit, -power
            base = self._exponential(unit)
            result = self.cell.current(result) * self._raised(base, power)
        return result

    def _exponential(self, unit: sp.Expr) -> Rational:
        """exp(unit), tied when first met to each exponential of a small rational multiple."""
        value, exponential = self.translate(unit), sp.exp(unit, evaluate=False)
        signs = self.cell.sign(value)
        older = self.context.meanings
        if signs in Signs.NONNEGATIVE and spell(exponential) not in self.cell.names:
            base = 1 + self._atom(sp.Add(exponential, -1, evaluate=False), signs)
        else:
            base = self._atom(exponential, Signs.POSITIVE)
        for name, meaning in older.items() if self.context.meanings is not older else ():
            exponent = exponent_of(meaning) if name == spell(meaning) else None
            ratio = unit / exponent if exponent else sp.nan
            if ratio.is_Rational and abs(ratio.p) * ratio.q <= _SMALL:
                other = self.cell[name] + int(meaning.is_Add)
                self.know(self._raised(base, ratio.q) - self._raised(other, ratio.p), Signs.ZERO)
        return self.cell.current(base)

    def _log(self, argument: sp.Expr) -> Rational:
        """A sum over the factors that have a sign, so that the laws of logarithms are
        identities."""
        value = self.translate(argument)
        self.need(value, Signs.POSITIVE, "the argument of a logarithm")
        if self.cell.empty:
            return ZERO
        constant, factors = self.cell.current(value).factored
        primes = sp.factorrat(sp.Rational(abs(int(constant.p)), int(constant.q)), limit=1000)
        logarithms = []
        for factor, power in [*((Rational(int(p)), n) for p, n in primes.items()), *factors]:
            negative = self.cell.sign(factor) == Signs.NEGATIVE
            size = self.context.formula(factor)
            if self.cell.sign(factor).strict:
                meaning, signs = (
                    -size if negative else size,
                    self.cell.sign((-factor if negative else factor) - 1),
                )
            else:
                meaning, signs = sp.Abs(size, evaluate=False), Signs.ANY
            logarithms.append(power * self._atom(sp.log(meaning, evaluate=False), signs))
        return total(logarithms)

    def _abs(self, argument: sp.Expr) -> Rational:
        return self._extreme(sp.Abs(argument, evaluate=False), (argument, -argument), 1)

    def _max(self, *arguments: sp.Expr) -> Rational:
        return self._extreme(sp.Max(*arguments, evaluate=False), arguments, 1)

    def _min(self, *arguments: sp.Expr) -> Rational:
        return self._extreme(sp.Min(*arguments, evaluate=False), arguments, -1)

    def _extreme(self, meaning: sp.Expr, options: tuple[sp.Expr, ...], side: int) -> Rational:
        values = [self.translate(option) for option in options]
        for best in values if spell(meaning) not in self.cell.names else ():
            if all(self.cell.sign(side * (best - other)) in Signs.NONNEGATIVE for other in values):
                return self.cell.current(best)
        atom, new = self.variable(meaning)
        if new:
            self.know(atom, reduce(Signs.__or__, map(self.cell.sign, values)))
            for value in values:
                self.know(side * (atom - value), Signs.NONNEGATIVE)
            attained = Either(tuple(Comparison(meaning, "=", option) for option in options))
            self.update(alternatives=(*self.context.alternatives, attained))
        return self.cell.current(atom)

    def _sign(self, argument: sp.Expr) -> Rational:
        value = self.translate(argument)
        signs = self.cell.sign(value)
        demand(signs.strict or self.cell.empty, f"the sign of {spell(argument)} is not evident")
        return ONE if signs == Signs.POSITIVE else -ONE

    def _heaviside(self, argument: sp.Expr, _: sp.Expr = sp.S.Half) -> Rational:
        return (1 + self._sign(argument)) / 2

    def _tanh(self, argument: sp.Expr) -> Rational:
        growth = self._exp(2 * argument)
        return (growth - 1) * self._raised(growth + 1, -1)

    def _sin(self, argument: sp.Expr) -> Rational:
        self.translate(argument)
        sine, new = self.variable(sp.sin(argument, evaluate=False))
        cosine, _ = self.variable(sp.cos(argument, evaluate=False))
        if new:
            self.know(sine**2 + cosine**2 - 1, Signs.ZERO)
            for bound in (1 - sine, 1 + sine, 1 - cosine, 1 + cosine):
                self.know(bound, Signs.NONNEGATIVE)
        return sine

    def _cos(self, argument: sp.Expr) -> Rational:
        self._sin(argument)
        return self.variable(sp.cos(argument, evaluate=False))[0]

    def _gamma(self, argument: sp.Expr) -> Rational:
        self.need(self.translate(argument), Signs.POSITIVE, "the argument of Gamma", implied=False)
        return self._atom(sp.gamma(argument, evaluate=False), Signs.POSITIVE)

    def _pi(self) -> Rational:
        return self._atom(sp.pi, Signs.POSITIVE)

    def _integral(self, mass: sp.Integral) -> Rational:
        """The mass of a weight that has no closed form. It must evidently converge."""
        ((_, lower, upper),) = mass.limits
        kernels = mass.function.atoms(AppliedUndef)
        factor = sp.powsimp(sp.expand(mass.function.xreplace(dict.fromkeys(kernels, sp.S.One))))
        meaning, factor = sp.Integral(sp.Mul(factor, *kernels), (AGE, lower, upper)), signed(factor)
        decays = isinstance(factor, sp.exp) and sp.expand(factor.args[0]).is_nonpositive
        poles = (p.base for p in factor.atoms(sp.Pow) if not p.exp.is_nonnegative)
        continuous = factor.is_real and all(base.is_positive for base in poles)
        demand(
            (kernels and decays) or (continuous and upper != sp.oo), f"{spell(mass)} may diverge"
        )
        signs = Signs.NONNEGATIVE if factor.is_nonnegative else Signs.ANY
        value = self._atom(meaning, Signs.POSITIVE if kernels and factor.is_positive else signs)
        if kernels and decays:
            self.know(1 - value, Signs.NONNEGATIVE)
        return self.cell.current(value)

    def _atom(self, meaning: sp.Expr, signs: Signs) -> Rational:
        value, new = self.variable(meaning)
        self.know(value, signs)
        if new and meaning.is_number:
            self._enclose(value, meaning)
        return self.cell.current(value)

    def _enclose(self, value: Rational, constant: sp.Expr) -> None:
        """Put a constant between two numbers of about eight digits, by interval arithmetic."""
        with precision(100), suppress(Undefined):
            lower, upper = (fmpq(*map(int, to_rational(end))) for end in enclose(constant)._mpi_)
            if lower * upper > 0 and fmpq(1, 10**100) < abs(lower) < 10**100:
                unit = fmpq(10) ** (math.floor(math.log10(abs(float(lower)))) - 7)
                self.know(value, Signs.of(lower))
                self.know(value - ((lower / unit).floor() - 1) * unit, Signs.POSITIVE)
                self.know(((upper / unit).ceil() + 1) * unit - value, Signs.POSITIVE)

    def _is(self, formula: sp.Expr, signs: Signs) -> bool:
        value = self.translate(formula)
        return self.cell.sign(value) in signs
