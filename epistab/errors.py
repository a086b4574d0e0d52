"""The two ways in which a call fails: its input is wrong, or its computation cannot finish."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file and the key where known, the cause and the fix."""

    def __init__(self, cause: str, fix: str, key: str = "", file: str = "") -> None:
        super().__init__(cause, fix, key, file)
        self.cause, self.fix, self.key, self.file = cause, fix, key, file

    def __str__(self) -> str:
        place = "".join(f"{part}: " for part in (self.file, self.key) if part)
        return f"{place}{self.cause}. Fix: {self.fix}."


class ComputationError(RuntimeError):
    """The input is sound, but the computation could not finish. The message says why."""


class Overtime(BaseException):
    """Interrupts the reading of a study. Not an `Exception`, which sympy might swallow."""


@contextmanager
def located(key: str = "", file: str = "") -> Iterator[None]:
    """Add the place to an `InputError` raised inside. The innermost place wins."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, error.fix, error.key or key, error.file or file) from None
    except Overtime:
        raise InputError("reading ran past the time limit", "simplify it", key, file) from None


def suggestion(name: str, known: Iterable[str], otherwise: str) -> str:
    """The fix for a misspelt name: its nearest known name if there is one."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = get_close_matches(name.lower()[:100], by_lower_case, n=1)
    return f"write {by_lower_case[nearest[0]]}, or {otherwise}" if nearest else otherwise
