"""New symbols that clash with none of a model's names."""

from collections.abc import Iterable, Iterator
from itertools import count

import sympy as sp

from epistab.model.model import Model


def names_in(model: Model) -> set[str]:
    """Every name that the model uses."""
    return {*model.scope.names, *model.scope.sources}


def fresh_symbols(stem: str, taken: Iterable[str], **assumptions: bool) -> Iterator[sp.Symbol]:
    """Symbols named after the stem that clash with no name taken."""
    names = (f"{stem}_{k - 1}" if k else stem for k in count())
    return (sp.Symbol(name, **assumptions) for name in names if name not in taken)
