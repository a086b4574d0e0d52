"""The symbol that stands for each name, and new symbols that clash with none of them."""

import re
from collections.abc import Iterable
from enum import IntEnum
from itertools import count

import sympy as sp

from epistab.model.equilibrium import Equilibrium
from epistab.model.names import plain
from epistab.model.statements import Comparison
from epistab.report.latex.text import GREEK, escape

_LETTER = "|".join([*sorted(GREEK, key=len, reverse=True), "[A-Za-z]"])
_DECORATIONS = {"hat": r"\hat{%s}", "bar": r"\bar{%s}", "tilde": r"\tilde{%s}", "star": "%s_{*}"}


class Rank(IntEnum):
    """The order of the factors in a product."""

    NUMBER, GREEK, LATIN, EXPONENTIAL, COORDINATE, SUM, KERNEL, VARIABLE, STATE, LAST = range(10)


class Glyph(sp.Symbol):
    """A symbol of the document's own. Its name is its rank, its place in it, and its LaTeX."""

    @property
    def parts(self) -> tuple[Rank, int, str]:
        """The three."""
        rank, place, tex = self.name.split(":", 2)
        return Rank(int(rank)), int(place), tex


def glyph(tex: str, rank: Rank = Rank.LATIN, place: int = 0) -> Glyph:
    """The symbol that prints as this."""
    return Glyph(f"{rank.value}:{place}:{tex}")


def symbol(name: str) -> str:
    r"""A name as mathematics.

    >>> symbol("beta_h_v"), symbol("tau1")
    ('\\beta_{h,v}', '\\tau_{1}')
    """
    name = plain(name)
    if name in ("R0", "R_0"):
        return r"\mathcal{R}_{0}"
    if match := re.fullmatch(rf"({_LETTER})_?({'|'.join(_DECORATIONS)})", name):
        return _DECORATIONS[match[2]] % _part(match[1])
    if match := re.fullmatch(r"([A-Za-z]+)(\d*)((?:_[A-Za-z0-9]+)*)", name):
        indices = [_part(index) for index in (match[2], *match[3].split("_")) if index]
        return _part(match[1]) + (f"_{{{','.join(indices)}}}" if indices else "")
    return verbatim(name)


def verbatim(name: str) -> str:
    """A name in mathematics, as it is spelt."""
    return rf"\text{{{escape(name)}}}"


def _part(word: str) -> str:
    return GREEK.get(word) or (word if len(word) == 1 or word.isdigit() else rf"\mathrm{{{word}}}")


def is_disease_free(equilibrium: Equilibrium) -> bool:
    """Whether its conditions do no more than put infected states at zero."""
    absent = [
        isinstance(c, Comparison)
        and (c.relation, c.right) == ("=", 0)
        and c.left.func in equilibrium.model.infected
        for c in equilibrium.conditions
    ]
    return bool(absent) and all(absent)


class Notation:
    """Distinct names get distinct symbols."""

    def __init__(self, names: Iterable[str] = (), equilibria: Iterable[Equilibrium] = ()) -> None:
        self._symbols: dict[str, str] = {"t": "t"}
        self._letters: dict[tuple[str, ...], str] = {}
        self._locals: dict[str, str] = {}
        self.delays: set[str] = set()
        """Parameters that stand last in a product, as tau does in exp(-d tau)."""
        self._marks: dict[str, str] = {}
        for name in names:
            self.name(name)
        for equilibrium in equilibria:
            self._mark(equilibrium)

    def name(self, name: str) -> str:
        """The symbol for one of the user's names."""
        if name.startswith("#"):  # no user's name does: the rest is the document's own LaTeX
            return name[1:]
        if name not in self._symbols:
            options = (symbol(name), verbatim(name), verbatim(ascii(name)))
            self._symbols[name] = next((x for x in options if self.is_free(x)), options[-1])
        return self._symbols[name]

    def letter(self, *wishes: str, bare: bool = False) -> str:
        """The first of these letters that no name uses, even with a subscript unless `bare`."""
        if wishes not in self._letters:
            stems = {tex if bare else tex.partition("_")[0] for tex in self._symbols.values()}
            stems |= {*self._letters.values(), *self._locals.values()}
            spare = (rf"\{a}{{{x}}}" for a in ("tilde", "check", "breve", "bar") for x in wishes)
            options = (*wishes, *spare)
            self._letters[wishes] = next((x for x in options if x not in stems), options[-1])
        return self._letters[wishes]

    def local(self, name: str) -> str:
        """The symbol for a variable of integration."""
        if name not in self._locals:
            options = (symbol(name), "u", "v", "s", r"\theta", r"\xi")
            free = (x for x in options if self.is_free(x) and x not in self._locals.values())
            self._locals[name] = next(free, rf"\tilde{{u}}_{{{len(self._locals)}}}")
        return self._locals[name]

    def equilibrium(self, equilibrium: Equilibrium) -> str:
        """Its name, or a letter if it has none."""
        if equilibrium.name.isidentifier():
            return self.name(equilibrium.name)
        return f"{self.letter('E', r'X', 'Y')}^{{{self._mark(equilibrium)}}}"

    def coordinate(self, equilibrium: Equilibrium, state: str) -> Glyph:
        """S⁰ at the disease-free state, S* at the next, and a label at any other."""
        tex = f"{self.name(state)}^{{{self._mark(equilibrium)}}}"
        return glyph(tex, Rank.COORDINATE, self.place(state))

    def place(self, name: str) -> int:
        """Its place among the names, by their first use."""
        self.name(name)
        return list(self._symbols).index(name) if name in self._symbols else 999

    def is_free(self, tex: str) -> bool:
        """Whether no name and no letter has this symbol."""
        return tex not in self._symbols.values() and tex not in self._letters.values()

    def _mark(self, equilibrium: Equilibrium) -> str:
        name = equilibrium.name
        if name not in self._marks:
            wishes = [r"\circ"] if "#" in name else ["0" if is_disease_free(equilibrium) else "*"]
            wishes += [f"({digits})" for digits in re.findall(r"(?<!#)[0-9]{1,2}$", name)]
            taken = set(self._marks.values())
            spare = (f"[{k}]" for k in count(1) if f"[{k}]" not in taken)
            self._marks[name] = next((mark for mark in wishes if mark not in taken), next(spare))
        return self._marks[name]
