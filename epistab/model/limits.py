"""The limits on what a study may hold. Each lies well above real use."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from epistab.errors import InputError, Overtime, located

STUDY_BYTES = 1_000_000
CERTIFICATE_BYTES = 50_000_000
SETS_BYTES = 50_000_000
STATES = 500
ENTRIES = 5000
"""Parameters, definitions, or the entries of any other table."""
CLAIMS = 1000
NESTING = 60
"""Brackets in a text, operations in an expression, and definitions that rest on one another."""
NODES = 100_000
"""Numbers, names and operations in a formula, with its definitions written out."""
DIGITS = 4000
"""Digits that a formula's numbers may reach, with each name counted as one digit."""
EXPONENT = 1000
"""An exponent, or the argument of the gamma function."""
EXPONENTIAL = 10**6
"""A constant under exp."""
TERMS = 100_000
"""Terms that a power of a sum, a delay or an integrand would have if multiplied out."""
ARGUMENTS = 32
"""Arguments of min and max."""
VALUE = 1e300
SECONDS = 20.0
"""Time to read a study: the last resort, against what the other limits do not foresee."""


@contextmanager
def deadline() -> Iterator[None]:
    """Refuse the input if the work inside outlasts `SECONDS`, in any thread and on any system."""
    thread = ctypes.c_ulong(threading.get_ident())
    interrupt = ctypes.pythonapi.PyThreadState_SetAsyncExc
    timer = threading.Timer(SECONDS, interrupt, (thread, ctypes.py_object(Overtime)))
    timer.daemon = True
    with located():
        timer.start()
        try:
            yield
        except RecursionError:
            raise InputError("the study is nested too deeply", "write it more simply") from None
        finally:
            timer.cancel()
            timer.join()
