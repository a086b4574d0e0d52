"""Reads TOML as editors save it and as people type it."""

import json
import re
import tomllib
from typing import Any

from epistab.errors import InputError
from epistab.files.input import decoded
from epistab.model.limits import NESTING
from epistab.model.syntax import comma_fix

# Closing quotes are optional, so that no piece is scanned twice.
_PIECE = re.compile(
    r"""(?P<kept> \#[^\n]* | "{3}(?:[^"\\]|\\.|"(?!""))*+(?:"{3,5})?
               | '{3}(?:[^']|'(?!''))*+(?:'{3,5})?
               | "(?:[^"\\\n]|\\.)*+"? | '[^'\n]*+'? )
      | [“”„](?P<double> [^“”"\n]*+ )[“”"]?
      | [‘’](?P<single> [^‘’'\n]*+ )[‘’']?
      | (?P<space> [^\S\n] | [\u200b\u2060\ufeff] )
      | (?P<word> [^\s\u200b\u2060\ufeff\#"'“”„‘’=,\[\]{}]++ (?:['’](?=[^\S\n]*+=))? )
        (?P<key> (?=[^\S\n]*+=) )?
      | (?P<mark> . )""",
    re.VERBOSE | re.DOTALL,
)


def read_toml(content: bytes) -> dict[str, Any]:
    """The tables in a file. A decimal stays text, so that every digit of it counts."""
    text, encoding = decoded(content)
    mended = _mended(text)
    try:
        return tomllib.loads(mended, parse_float=lambda digits: digits.replace("_", ""))
    except ValueError as error:
        fault = _not_toml(str(error), text.split("\n"))
    if encoding.startswith("cp"):
        cause = f"{fault.cause}; the file is not UTF-8 and was read as {encoding}"
        raise InputError(cause, f"save it as UTF-8, or {fault.fix}", fault.key)
    raise fault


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
            piece = json.dumps(piece, ensure_ascii=False)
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
    fix = _fix(line, message)
    return InputError(
        f"this is not TOML ({message[: place.start()]}): {line}", fix, f"line {number}"
    )


def _fix(line: str, message: str) -> str:
    if "overwrite" in message or "twice" in message:
        return "give each key and each table once"
    if "\\" in line:
        return "write beta for \\beta in a formula, and put other such text in single quotes"
    key, _, value = (part.strip() for part in line.partition("#")[0].partition("="))
    if comma := re.search(r"=\s*[-−]?(\d+,[\d,.]+)", line):
        return comma_fix(comma[1]) or "remove the comma"
    if value.endswith((",", ";")) and not value.startswith(("[", "{")):
        return f"remove the last {value[-1]}"
    if re.fullmatch(r"\w+", key) and re.fullmatch(r"""[^"'“”‘’«{]*[^"'“”‘’\]]""", value):
        return f'put the value in quotes: {key} = "{value}"'
    return 'write name = value on one line, with formulas and text in quotes: S = "b - d*S"'
