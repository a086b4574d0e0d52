"""Small pieces of prose, and the places in it where a user's own text stands."""

import re
from collections.abc import Callable, Iterable

_QUOTED = re.compile("\x02([0-9a-f]*)\x03")
_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


def quote(text: str) -> str:
    """A user's text, sealed so that no later step can mistake it for markup."""
    return f"\x02{text.encode(errors='surrogatepass').hex()}\x03"


def unsealed(document: str, escape: Callable[[str], str]) -> str:
    """With each quoted text escaped for the medium."""
    return _QUOTED.sub(
        lambda m: escape(bytes.fromhex(m[1]).decode(errors="surrogatepass")), document
    )


def series(items: Iterable[str], word: str = "and") -> str:
    """a, b and c."""
    *others, last = list(items) or [""]
    return f"{', '.join(others)} {word} {last}" if others else last


def counted(number: int, singular: str, plural: str = "") -> str:
    """one root, two roots."""
    word = _NUMBERS[number] if number < len(_NUMBERS) else str(number)
    return f"{word} {singular if number < 2 else plural or singular + 's'}"


def capital(sentence: str) -> str:
    """With its first letter in upper case."""
    return sentence[:1].upper() + sentence[1:]


def paragraphs(parts: Iterable[str]) -> str:
    """Those that are not empty, one after another."""
    return "\n\n".join(part.strip(" \n") for part in parts if part)


def gave_up(step: str, error: Exception) -> str:
    """That a step could not be done, and why."""
    return f"{step} could not be derived: {quote(getattr(error, 'cause', str(error)).rstrip('.'))}."
