"""What all parts of a document share: its notation, its abbreviations and the lemmas cited."""

import copy
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from epistab.algebra.intervals import Undefined
from epistab.errors import ComputationError, InputError
from epistab.model.claim import Claim
from epistab.model.equilibrium import Coordinate
from epistab.model.model import Model
from epistab.model.statements import ReproductionNumber
from epistab.model.symbols import by_name, t
from epistab.model.system import Reading
from epistab.proof.checker.goals import Context
from epistab.report.latex.abbreviations import Abbreviation, fold, rebuilt, size
from epistab.report.latex.notation import Glyph, Notation, Rank, glyph, symbol
from epistab.report.latex.printer import Printer
from epistab.report.latex.shortening import Shortener
from epistab.report.latex.symbols import LOCAL, Bound, Typed, moves, studied
from epistab.symbolic.polynomials import Unsettled
from epistab.symbolic.reproduction import reproduction_number

GIVING_UP = (ComputationError, InputError, Unsettled, Undefined)


class Writer:
    """Turns the engine's formulas into the document's, and prints them.

    `plain` only renames. `folded` also restores abbreviations. `tidy` also does algebra.
    """

    def __init__(self, model: Model, claims: Sequence[Claim] = ()) -> None:
        self.model, self.cited = model, list[str]()
        self.argued: dict[str, str] = {}
        """The claim in whose proof each recurring argument was first given."""
        self._sums: list[tuple[sp.Expr, sp.Expr]] = []
        self.factors: dict[str, list[sp.Expr]] = {}
        """Of the characteristic function at each equilibrium, as the document has written them."""
        self.said: set[str] = set()
        """The changes of variables that the present proof has stated."""
        self._ages: dict[str, int] = {}
        self.equilibria = studied(model, claims)
        free = [s.name for claim in claims for s in claim.free_symbols]
        names = [*model.state_names, *model.scope.names, *model.scope.sources, *free]
        self.notation = Notation(names, self.equilibria)
        self.notation.delays = {s.name for lag in model.system.lags for s in lag.free_symbols}
        self.print, self.timed = Printer(self.notation), Printer(self.notation, timed=True)
        self.variable = self.letter(r"\lambda", "z", "s", r"\zeta", rank=Rank.VARIABLE)
        self.abbreviations = {name: self._abbreviation(name) for name in model.scope.sources}
        self.threshold, self.number = glyph(symbol("R0")), None
        self._shorteners: dict[Any, tuple[Any, Shortener]] = {}
        self._earlier: dict[Any, tuple[Any, Shortener]] = {}
        self.vocabulary = self.needed(self.folded(sp.Tuple(*model.equations.values()), ["R0"]))
        """The abbreviations of the equations. Algebra keeps to these, and to R0."""
        self._find_threshold()
        x = sp.Dummy()
        self.volterra = sp.Function("#" + self.notation.letter("g", "H", r"\Phi"))
        own = (a for a in self.abbreviations.values() if len(a.arguments) == 1)
        for a in (a for a in own if a.body.xreplace({a.arguments[0]: x}) == x - 1 - sp.log(x)):
            self.volterra = a.head.func

    def letter(self, *wishes: str, index: Any = "", rank: Rank = Rank.LATIN) -> Glyph:
        """A symbol that clashes with nothing."""
        return glyph(self.notation.letter(*wishes) + f"_{{{index}}}" * (index != ""), rank)

    def about(self, model: Model) -> "Writer":
        """A writer in the same notation, for the model with other values."""
        other = copy.copy(self)
        other.model, other.equilibria = model, [e.of(model) for e in self.equilibria]
        return other

    def without_threshold(self) -> "Writer":
        """A writer for the formulas that lead up to R0, and so must not use it."""
        other = copy.copy(self)
        other.number, other._shorteners = None, self._earlier
        return other

    def cite(self, lemma: str) -> str:
        """The label under which the appendix states it."""
        if lemma not in self.cited:
            self.cited.append(lemma)
        return f"Lemma~A{self.cited.index(lemma) + 1}"

    def plain(self, formula: Any) -> sp.Expr:
        """The formula in the document's symbols."""
        formula = sp.S(formula)
        formula = formula.xreplace({r: r.call for r in formula.atoms(Reading)})
        renamed = {s: self._renamed(s) for s in formula.atoms(sp.Symbol)}
        for integral in formula.atoms(sp.Integral):
            for variable in (v for v in integral.variables if v.is_Dummy):
                renamed[variable] = self._bound(variable, integral)
        return formula.xreplace({s: new for s, new in renamed.items() if s != new})

    def folded(self, formula: Any, but: Collection[str] = ()) -> sp.Expr:
        """As the user would have typed it."""
        return fold(self.plain(formula), (a for n, a in self.abbreviations.items() if n not in but))

    def definition(self, name: str) -> sp.Expr:
        """An abbreviation's body as it was typed, with the other abbreviations in it."""
        scope, own = self.model.scope, self.abbreviations[name]
        names, source = scope.sources[name]
        typed = Typed(scope.names, self.model.definitions, self.abbreviations)
        return self.plain(typed.formula(source, dict(zip(names, own.arguments, strict=False))))

    def needed(self, formula: sp.Basic) -> list[str]:
        """The abbreviations that a formula uses, directly or not."""
        found: set[str] = set()
        pending = [formula]
        while pending:
            held = {
                x.name for x in pending.pop().atoms(sp.Symbol, AppliedUndef) if not x.is_Dummy
            } - found
            found |= held
            pending += [self.definition(name) for name in held & {*self.abbreviations}]
        return [name for name in self.abbreviations if name in found]

    def tidy(self, formula: Any, context: Context | None = None) -> sp.Expr:
        """With like terms collected and constants shortened, by the context's equations if any."""
        formula = self.plain(formula)
        if formula.has(sp.log):
            x = sp.Dummy()
            formula = fold(formula, [Abbreviation(self.volterra(x) + 1, x - sp.log(x), (x,))])
        return self._tidy(fold(formula, self._functions), context)

    def shortest(self, formula: Any, context: Context | None = None) -> sp.Expr:
        """The shorter of `tidy` and the whole formula brought over a common denominator."""
        options = [self.tidy(formula, context)]
        with suppress(ComputationError, ZeroDivisionError):
            options.append(self.shortener(context).of_formula(self.plain(formula)))
        return min(options, key=size)

    def shortener(self, context: Context | None = None) -> Shortener:
        """With a context it may use the equations in force there."""
        cell = context.cell if context else None
        key = cell and (cell.names, id(cell.solved), id(context and context.fixed))
        if key not in self._shorteners:
            names = cell.names if cell else ()
            slacks = (self.plain(sp.Symbol(name)) for name in names if name.startswith("epsilon#"))
            penalties = {self.threshold: 2.6, **dict.fromkeys(slacks, 3.0)}
            self._shorteners[key] = (
                context,
                Shortener(self._known(), context, self.plain, penalties),
            )
        return self._shorteners[key][1]

    def _tidy(self, formula: sp.Expr, context: Context | None) -> sp.Expr:
        if not moves(formula):
            return self._constant(formula, context)
        if isinstance(formula, sp.Integral):
            body = self._tidy(formula.function, context)
            outside, inside = body.as_independent(t, *formula.variables, as_Add=False)
            return outside * sp.Integral(inside, *formula.limits)
        if not (formula.is_Add or formula.is_Mul):
            kept = isinstance(formula, AppliedUndef) and formula.func != self.volterra
            return formula if kept else rebuilt(formula, lambda x: self._tidy(x, context))
        groups = defaultdict(list)
        for term in sp.Add.make_args(formula):
            factors = sp.Mul.make_args(term)
            moving = sp.Mul(*(self._tidy(f, context) for f in factors if moves(f)))
            groups[moving].append(sp.Mul(*(f for f in factors if not moves(f))))
        return sp.Add(*(self._constant(sp.Add(*c), context) * x for x, c in groups.items()))

    def _constant(self, formula: sp.Expr, context: Context | None) -> sp.Expr:
        if size(formula) <= 2:
            return formula
        fixed = (
            self.abbreviations[n] for n in self.vocabulary if not self.abbreviations[n].arguments
        )
        options = [fold(formula, fixed)]
        if formula.has(sp.Min, sp.Max, sp.Abs) or any(
            _is_radical(p) for p in formula.atoms(sp.Pow)
        ):
            if not formula.is_Atom:
                options.append(rebuilt(formula, lambda part: self._constant(part, context)))
            return min(options, key=size)
        with suppress(ComputationError, ZeroDivisionError):
            options.append(self.shortener(context).of_formula(formula))
        return min(options, key=size)

    def _known(self) -> Iterator[tuple[sp.Expr, sp.Expr]]:
        for a in (self.abbreviations[name] for name in self.vocabulary):
            if not a.arguments:
                yield a.head, a.body
        if self.number is not None:
            yield from ((self.threshold + k, self.number + k) for k in (-1, 0, 1))
            if (own := self.abbreviations.get("R0")) and not own.arguments:
                yield own.head - 1, own.body - 1
        if not self._sums:
            rates = sp.Tuple(*self.model.system.steady_rates)
            for part in by_name(x for x in rates.atoms(sp.Add) if size(x) < 6):
                readings = part.atoms(Reading)
                places = [{r: e[r.state] for r in readings} for e in self.equilibria]
                sums = dict.fromkeys(self.plain(part.xreplace(at)) for at in places)
                self._sums += [(fold(x, self._functions), x) for x in sums]
        yield from self._sums

    @property
    def _functions(self) -> list[Abbreviation]:
        return [a for n, a in self.abbreviations.items() if a.arguments and n in self.vocabulary]

    def _abbreviation(self, name: str) -> Abbreviation:
        arguments, body = self.model.scope.abbreviation(name)
        body = self.plain(body)
        arguments += (t,) * body.has(t)
        if not arguments:
            return Abbreviation(sp.Symbol(name), body)
        return Abbreviation(sp.Function(name)(*arguments), body, arguments)

    def _find_threshold(self) -> None:
        """The engine's R0 takes the user's symbol only if the two are the same."""
        with suppress(*GIVING_UP):
            self.number = self.plain(reproduction_number(self.model))
        if not self.notation.is_free(symbol("R0")):
            self.threshold = glyph(r"\mathcal{R}_{\mathrm{ng}}")
            own = self.abbreviations.get("R0")
            with suppress(ComputationError, ZeroDivisionError):
                if (
                    own
                    and self.number is not None
                    and not Shortener(()).value(own.body - self.number)
                ):
                    self.threshold = own.head

    def _renamed(self, s: sp.Symbol) -> sp.Expr:
        if isinstance(s, Coordinate) and s.state:
            return self.notation.coordinate(s.equilibrium, s.state)
        if isinstance(s, ReproductionNumber):
            return self.threshold
        if isinstance(s, Glyph | Bound) or "#" not in s.name:
            return s
        stem, _, label = s.name.partition("#")
        if stem == "u":  # the age at which a kernel is read
            index = self._ages.setdefault(
                label, len(self._ages) + (len(self.model.system.weights) > 1)
            )
            return glyph(self.notation.local("u") + f"_{{{index}}}" * bool(index))
        wishes, rank = LOCAL.get(stem, ((symbol(stem), r"\xi"), Rank.LATIN))
        counted = label.isdigit() and (stem, label) != ("delta", "0")
        return self.letter(*wishes, index=label * counted, rank=rank)

    def _bound(self, variable: sp.Dummy, integral: sp.Integral) -> sp.Expr:
        inner = {v for i in integral.function.atoms(sp.Integral) for v in i.variables}
        inner |= {*integral.variables[: integral.variables.index(variable)]}
        primes = "'" * sum(v.name == variable.name for v in inner - {variable})
        return Bound("#" + self.notation.local(variable.name) + primes)


def _is_radical(power: sp.Pow) -> bool:
    return not power.exp.is_Integer and power.base.is_Add
