"""Reads TOML as editors save it and as people type it."""

import codecs
import re
import tomllib
from typing import Any

from epistab.errors import InputError
from epistab.model.limits import NESTING

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Closing quotes are optional, so that no piece is scanned twice.
_PIECE = re.compile(
    r"""(?P<kept> \#[^\n]* | "{3}(?:[^"\\]|\\.|"(?!""))*+(?:"{3,5})?
               | '{3}(?:[^']|'(?!''))*+(?:'{3,5})?
               | "(?:[^"\\\n]|\\.)*+"? | '[^'\n]*+'? )
      | [“”„](?P<double> [^“”"\n]*+ )[“”"]?
      | [‘’](?P<single> [^‘’'\n]*+ )[‘’']?
      | (?P<space> [^\S\n] | [\u200b\u2060\ufeff] )
      | (?P<word> [^\s\u200b\u2060\ufeff\#"'“”„‘’=,\[\]{}]++ ) (?P<key> (?=[^\S\n]*+=) )?
      | (?P<mark> . )""",
    re.VERBOSE | re.DOTALL,
)


def read_toml(content: bytes) -> dict[str, Any]:
    """The tables in a file. A decimal stays text, so that every digit of it counts."""
    text, encoding = _decoded(content)
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    mended = _mended(text)
    try:
        return tomllib.loads(mended, parse_float=lambda digits: digits.replace("_", ""))
    except ValueError as error:
        fault = _not_toml(str(error), text.split("\n"))
    if encoding.startswith("cp"):
        cause = f"{fault.cause}; the file is not UTF-8 and was read as {encoding}"
        raise InputError(cause, f"save it as UTF-8, or {fault.fix}", fault.key)
    raise fault


def _decoded(content: bytes) -> tuple[str, str]:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "")
    if not encoding and b"\0" in content:
        encoding = "utf-16-be" if content[::2].count(0) > content[1::2].count(0) else "utf-16-le"
    for candidate in [encoding] if encoding else ["utf-8", _code_page(content)]:
        try:
            return content.decode(candidate), candidate
        except UnicodeDecodeError:
            continue
    raise InputError("this is not UTF-8 text, nor UTF-16", "save the file as UTF-8")


def _code_page(content: bytes) -> str:
    """Windows' Greek page if formulas hold high letters, none within a word; else its Western one.

    The two agree on the signs that formulas use, so the choice affects names and free text only.
    """
    formulas = re.sub(rb"(?m)#.*|^[ \t]*+(?:title|source|note|id)\b.*", b"", content)
    letter = rb"[\xc1-\xd6\xd8-\xf6\xf8-\xf9]"
    within = re.search(rb"[A-Za-z]%b|%b[a-z]" % (letter, letter), formulas)
    return "cp1253" if re.search(letter, formulas) and not within else "cp1252"


def _mended(text: str) -> str:
    """TOML for what has only one meaning, line for line. Valid TOML keeps its meaning."""
    pieces, dots = [], 0
    for match in _PIECE.finditer(text):
        piece, inside = match[0], match["double"] or match["single"]
        if inside is not None:
            piece = f'"{inside}"'
        elif match["space"]:
            piece = " "
        elif (
            match["word"] and match["key"] is not None and not re.fullmatch(r"[\w.-]+", piece, re.A)
        ):
            piece = f"'{piece}'"
        elif match["word"]:
            piece = re.sub("[−–]", "-", piece)
        # tomllib takes quadratic time and memory over a dotted key.
        dots = 0 if match["mark"] else dots + (match["word"] or "").count(".")
        if dots > NESTING:
            line = text.count("\n", 0, match.start()) + 1
            cause = f"the nesting of the key is above the limit of {NESTING}"
            raise InputError(cause, "remove its dots", f"line {line}")
        pieces.append(piece)
    return "".join(pieces)


def _not_toml(message: str, lines: list[str]) -> InputError:
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", message)
    if not place:
        return InputError(f"this is not TOML: {message}", "shorten the number")
    number = int(place[1] or len(lines))
    line = lines[number - 1].strip()[:200]
    if decimal := re.search(r"=\s*-?(\d+),(\d+)", line):
        fix = f"write {decimal[1]}.{decimal[2]} for {decimal[1]},{decimal[2]}"
    elif "overwrite" in message or "twice" in message:
        fix = "give each key and each table once"
    elif "\\" in line:
        fix = "put text that holds a backslash in single quotes"
    else:
        fix = 'write name = value, with formulas and text in matching quotes: S = "b - d*S"'
    return InputError(
        f"this is not TOML ({message[: place.start()]}): {line}", fix, f"line {number}"
    )
