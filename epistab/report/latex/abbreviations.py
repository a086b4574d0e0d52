"""Putting abbreviations back into a formula in which they were written out."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, product

import sympy as sp
from sympy.core.function import AppliedUndef

from epistab.model.symbols import by_name, t

_MOST_INSTANCES = 40


@dataclass(frozen=True)
class Abbreviation:
    """`head` stands for `body`, whatever the `arguments` are. Time counts as one."""

    head: sp.Expr
    body: sp.Expr
    arguments: tuple[sp.Symbol, ...] = ()

    def instances(self, formula: sp.Expr) -> Iterator["Abbreviation"]:
        """With each choice of arguments at which it might occur in the formula."""
        if not _symbols(self.body) - {*self.arguments} <= _symbols(formula):
            return
        if not self.arguments:
            yield self
            return
        if not {c.func for c in self.body.atoms(AppliedUndef, sp.log)} <= _functions(formula):
            return
        choices = (
            _times(formula) if a == t else self._operands(a, formula) for a in self.arguments
        )
        for chosen in islice(product(*choices), _MOST_INSTANCES):
            at = dict(zip(self.arguments, chosen, strict=True))
            yield Abbreviation(self.head.xreplace(at), self.body.xreplace(at))

    def _operands(self, argument: sp.Symbol, formula: sp.Expr) -> list[sp.Expr]:
        """What stands in the formula where the argument stands in the body, and then atoms."""
        found = []
        for part in by_name(p for p in self.body.atoms(sp.Mul, sp.log) if argument in p.args):
            beside = {x for x in part.args if x != argument and not x.is_Number}
            for other in by_name(formula.atoms(type(part))):
                if (beside or not part.is_Mul) and beside <= {*other.args}:
                    found.append(other / part * argument if part.is_Mul else other.args[0])
        found = [x for x in found if not x.could_extract_minus_sign()]
        own = (s for s in formula.free_symbols if type(s) is not sp.Symbol)
        return list(dict.fromkeys([*found, *by_name({*formula.atoms(AppliedUndef), *own})]))


@lru_cache(maxsize=4096)
def size(formula: sp.Expr) -> float:
    """About how many symbols a reader must take in."""
    if formula.is_Rational:
        return 0.0 if abs(formula) == 1 else len(str(abs(formula.p) * formula.q)) / 3
    if isinstance(formula, AppliedUndef) and formula.args == (t,) or not formula.args:
        return 1.0
    return (
        sum(map(size, formula.args))
        + 0.3 * (len(formula.args) if formula.is_Add else 0)
        + (0.5 * isinstance(formula, sp.Function | sp.Integral))
    )


def fold(formula: sp.Expr, abbreviations: Iterable[Abbreviation]) -> sp.Expr:
    """The same formula, term for term, with each abbreviation wherever its body stands."""
    return _fold(formula, tuple(abbreviations)) if formula.args else formula


@lru_cache(maxsize=1024)
def _fold(formula: sp.Expr, abbreviations: tuple[Abbreviation, ...]) -> sp.Expr:
    found = [instance for a in abbreviations for instance in a.instances(formula)]
    for instance in sorted(found, key=lambda a: (-size(a.body), size(a.head))):
        if size(instance.head) + 0.5 * (not instance.body.is_Pow) < size(instance.body):
            formula = _folded(formula, instance)
    return formula


def _folded(formula: sp.Expr, abbreviation: Abbreviation) -> sp.Expr:
    head, body = abbreviation.head, abbreviation.body
    if formula == body:
        return head
    if not formula.args or not _symbols(body) <= _symbols(formula):
        return formula
    if body.is_Add and formula.is_Add:
        formula = _among_terms(formula, head, body)
    elif not body.is_Add and (formula.is_Mul or formula.is_Pow or isinstance(formula, sp.exp)):
        formula = _among_factors(formula, head, body)
    return rebuilt(formula, lambda part: _folded(part, abbreviation))


def rebuilt(formula: sp.Expr, change: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """With the change made to each argument, or to an integral's integrand."""
    if isinstance(formula, sp.Integral):
        body = change(formula.function)
        return formula if body == formula.function else sp.Integral(body, *formula.limits)
    parts = tuple(map(change, formula.args))
    if parts == formula.args:
        return formula
    lattice = isinstance(formula, sp.Min | sp.Max | sp.Abs | sp.log)
    return formula.func(*parts, evaluate=False) if lattice else formula.func(*parts)


def _among_terms(formula: sp.Add, head: sp.Expr, body: sp.Add) -> sp.Expr:
    have, wanted = formula.as_coefficients_dict(), body.as_coefficients_dict()
    ratios = [have.get(term, sp.S.Zero) / coefficient for term, coefficient in wanted.items()]
    times = min(ratios, key=abs)
    if any(ratio * times <= 0 for ratio in ratios) or (len(set(ratios)) > 1 and len(ratios) < 4):
        return formula
    left = ((c - times * wanted.get(term, 0)) * term for term, c in have.items())
    return sp.Add(times * head, *left)


def _among_factors(formula: sp.Expr, head: sp.Expr, body: sp.Expr) -> sp.Expr:
    have, (scale, rest) = _powers(formula), body.as_coeff_Mul()
    times, *others = {have.get(base, sp.S.Zero) / n for base, n in _powers(rest).items()}
    if others or not times or not times.is_Integer:
        return formula
    shorter = formula / rest**times * (head / scale) ** times
    return shorter if size(shorter) < size(formula) else formula


def _powers(formula: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    powers = {}
    for factor in sp.Mul.make_args(formula):
        base, exponent = factor.as_base_exp()
        multiple, rest = exponent.as_coeff_Mul(rational=True)
        powers[base, rest] = multiple
    return powers


@lru_cache(maxsize=8192)
def _symbols(formula: sp.Basic) -> frozenset[sp.Symbol]:
    if formula.is_Symbol:
        return frozenset([formula])
    return frozenset().union(*map(_symbols, formula.args))


@lru_cache(maxsize=64)
def _functions(formula: sp.Basic) -> set[type]:
    return {call.func for call in formula.atoms(AppliedUndef, sp.log)}


def _times(formula: sp.Expr) -> list[sp.Expr]:
    return by_name({call.args[0] for call in formula.atoms(AppliedUndef)})
