"""Formulas as machine code. This module imports numba, so import it inside the call that needs it.

A compiled function takes one pointer for each group of symbols and a last one for its results,
all to contiguous float64. Division by zero and the like give inf or NaN, as in C.
"""

import hashlib
import math
import os
import sys
import tempfile
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import sympy as sp
from llvmlite import ir
from numba.extending import intrinsic
from sympy.printing.codeprinter import PrintMethodNotImplementedError
from sympy.printing.pycode import PythonCodePrinter

from epistab.errors import InputError

Symbols = Sequence[sp.Symbol]


def compile_formulas(formulas: Sequence[sp.Expr], *groups: Symbols) -> Any:
    """A numba cfunc `f(*groups, out)` that sets `out[i]` to `formulas[i]`.

    Pass its `.address` to `call` in compiled code. It is kept in memory for good and on disk
    where possible, under its source, in which no user's name stands.
    """
    return _compiled(_source(formulas, groups), len(groups) + 1)


@intrinsic
def call(_context: Any, address: Any, arrays: Any) -> Any:
    """In compiled code, `call(f.address, (x, p, out))`. One cached caller then serves every `f`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        members = numba.core.cgutils.unpack_tuple(builder, arguments[1])
        pointers = [
            context.make_array(kind)(context, builder, member).data
            for kind, member in zip(signature.args[1], members, strict=True)
        ]
        prototype = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(builder.inttoptr(arguments[0], prototype.as_pointer()), pointers)

    return numba.void(address, arrays), generate


def interpret_formulas(formulas: Sequence[sp.Expr], *groups: Symbols) -> Callable[..., None]:
    """The same function in plain Python, for formulas that are evaluated once a run."""
    return _defined("formulas", _source(formulas, groups), "<formulas>")


def hoist_constants(
    formula: sp.Expr, variables: Collection[sp.Symbol], constants: dict[sp.Expr, sp.Symbol]
) -> sp.Expr:
    """The formula with each largest part free of `variables` named, and entered in `constants`."""
    if formula.free_symbols.isdisjoint(variables):
        literal = formula.is_number or not isinstance(formula, sp.Expr)
        return formula if literal else constants.setdefault(formula, sp.Dummy(real=True))
    parts = formula.args
    if formula.is_Add or formula.is_Mul:
        varying = [part for part in parts if not part.free_symbols.isdisjoint(variables)]
        parts = (formula.func(*(part for part in parts if part not in varying)), *varying)
    hoisted = [hoist_constants(part, variables, constants) for part in parts]
    return formula.func(*hoisted) if parts else formula


def jit(**options: Any) -> Callable[[Any], Any]:
    """`numba.njit` without the GIL and with C's arithmetic, cached on disk where that is possible.

    numba watches the function's own file only. The cached name carries a digest of every file in
    its folder, so that editing a function which it calls there compiles it afresh.
    """

    def decorate(function: Any) -> Any:
        function.__qualname__ += "_" + _digest(Path(function.__code__.co_filename).parent)
        settings = {"nogil": True, "error_model": "numpy", **options}
        try:
            return numba.njit(cache=True, **settings)(function)
        except RuntimeError:  # numba found no folder that it may write to
            return numba.njit(**settings)(function)

    return decorate


def cache_folder() -> Path:
    """Where compiled models are kept: `EPISTAB_CACHE`, or else the user's cache folder."""
    if chosen := os.environ.get("EPISTAB_CACHE"):
        return Path(chosen)
    base = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME")
    usual = "Library/Caches" if sys.platform == "darwin" else ".cache"
    return Path(base or Path.home() / usual) / "epistab"


@cache
def _digest(folder: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:8]


class _Printer(PythonCodePrinter):
    """Prints each constant as one float, since its parts and numba's integers may overflow."""

    def _print(self, part: Any, **options: Any) -> str:
        if not (isinstance(part, sp.Expr) and part.is_number):
            return super()._print(part, **options)
        number = float(part) if part.is_extended_real is not False else math.nan
        text = repr(number).replace("inf", "math.inf").replace("nan", "math.nan")
        return f"({text})"

    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        base = self._print(power.base)
        if power.exp.is_Integer and abs(power.exp) <= 64:
            product = f"({base})**{abs(power.exp.p)}"
            return f"({product})" if power.exp > 0 else f"(1.0/{product})"
        if power.exp == sp.S.Half:
            return f"math.sqrt({base})"
        return f"math.pow({base}, {self._print(power.exp)})"


def _source(formulas: Sequence[sp.Expr], groups: Sequence[Symbols]) -> str:
    """The argument list and the body of the function."""
    slots = {s: (g, i) for g, group in enumerate(groups) for i, s in enumerate(group)}
    whole = sp.Tuple(*formulas)
    names = {s: sp.Symbol("x{}_{}".format(*slots[s]), real=True) for s in whole.free_symbols}
    shared, results = sp.cse(list(whole.xreplace(names)), sp.numbered_symbols("c"), order="none")
    lines = [f"x{g}_{i} = a{g}[{i}]" for g, i in sorted(slots[symbol] for symbol in names)]
    printer = _Printer({"strict": True})
    try:
        lines += [f"{name} = {printer.doprint(part)}" for name, part in shared]
        lines += [f"out[{i}] = {printer.doprint(part)}" for i, part in enumerate(results)]
    except PrintMethodNotImplementedError as error:
        cause = f"a formula cannot be evaluated numerically ({str(error).splitlines()[0]})"
        raise InputError(cause, "write it in elementary functions") from None
    arguments = "".join(f"a{g}, " for g in range(len(groups)))
    return f"({arguments}out):\n" + "".join(f"    {line}\n" for line in lines or ["pass"])


def _defined(name: str, source: str, file: str) -> Any:
    namespace: dict[str, Any] = {"math": math, "__name__": __name__}
    exec(compile(f"def {name}{source}", file, "exec"), namespace)
    return namespace[name]


@cache
def _compiled(source: str, arity: int) -> Any:
    # Functions loaded from disk share one table of symbols, so each needs a name of its own.
    name = "formulas_" + hashlib.sha256(source.encode()).hexdigest()[:32]
    signature = numba.void(*[numba.types.CPointer(numba.float64)] * arity)
    with suppress(Exception):  # an unwritable or damaged cache may cost time, never the result
        function = _defined(name, source, str(_stored(name, source)))
        return numba.cfunc(signature, error_model="numpy", cache=True)(function)
    return numba.cfunc(signature, error_model="numpy")(_defined(name, source, "<formulas>"))


def _stored(name: str, source: str) -> Path:
    """The file beside which numba keeps the machine code. It is never read back as Python."""
    path = cache_folder() / f"{name}.py"
    if not path.exists():
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as file:
            file.write(f"def {name}{source}")
        Path(file.name).replace(path)
    return path
