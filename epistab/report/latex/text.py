"""Any text as ASCII LaTeX that prints it and runs nothing, with the base fonts alone."""

import re
import unicodedata

from epistab.model.names import plain

GREEK = {
    word: f"\\{word}"
    for word in re.findall(
        r"\w+",
        """alpha beta gamma delta zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau
        upsilon phi chi psi omega epsilon varepsilon vartheta varphi varrho ell
        Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega""",
    )
}
_MATHEMATICAL = {
    "≤": r"\le", "≥": r"\ge", "≠": r"\ne", "≈": r"\approx", "±": r"\pm", "×": r"\times",
    "·": r"\cdot", "−": "-", "∞": r"\infty", "∂": r"\partial", "→": r"\to", "∈": r"\in",
    "∫": r"\int", "√": r"\surd", "′": "{}'", "°": r"{}^\circ", "<": "<", ">": ">", "|": "|",
    "{": r"\{", "}": r"\}", "$": r"\$", "\\": r"\backslash", "~": r"\sim", "•": r"\bullet",
}  # fmt: skip
_TEXTUAL = {
    "…": r"\dots{}",
    "#": r"\#", "%": r"\%", "&": r"\&", "_": r"\_", "^": r"\^{}", '"': "''", "`": "{`}",
    "–": "--", "—": "---", "‘": "{`}", "’": "'", "“": "``", "”": "''",
    "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}",
    "Œ": r"\OE{}", "ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}",
}  # fmt: skip
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327\u0323"
_ACCENTS = dict(zip(_MARKS, "`'^~=u.\"rHvcd", strict=True))
_LONGEST_WORD = 14
_SHORT_WORDS = set(re.findall(r"\w+", "a an as at be by do if in is it no of on or so to up we"))


def escape(text: str) -> str:
    """The text in text mode. A character that the fonts lack is shown by its code point.

    >>> escape("50% of β")
    '50\\\\% of \\\\ensuremath{\\\\beta}'
    """
    return " ".join(map(_word, unicodedata.normalize("NFC", text).split()))


def _word(word: str) -> str:
    parts = [_character(character) for character in word]
    pieces = "".join("x" * 8 if "U+" in p else c for p, c in zip(parts, word, strict=True))
    if len(word) > 200 or max(map(len, pieces.split("-"))) > _LONGEST_WORD:
        return "\\penalty500{}%\n".join(parts)  # TeX also limits the length of a source line
    return re.sub(r"(?<=-)(?=-)", "{}", "".join(parts)) if "--" in word else "".join(parts)


def _character(character: str) -> str:
    if character in _TEXTUAL:
        return _TEXTUAL[character]
    if symbol := _symbol(character):
        return rf"\ensuremath{{{symbol}}}"
    if " " < character <= "~":
        return character
    base, *marks = list(unicodedata.normalize("NFKD", character))
    if base.isascii() and base.isalpha() and all(mark in _ACCENTS for mark in marks):
        for mark in marks:
            base = f"\\{_ACCENTS[mark]}{{{base}}}"
        return base
    return f"{{[U+{ord(character):04X}]}}"


def _symbol(character: str) -> str:
    """The character in mathematics, if it belongs there."""
    kind = unicodedata.decomposition(character).partition(" ")[0]
    lowered = unicodedata.normalize("NFKC", character)
    if kind in ("<sub>", "<super>") and lowered.isascii():
        return f"{{}}{'_' if kind == '<sub>' else '^'}{{{lowered}}}"
    return _MATHEMATICAL.get(character) or GREEK.get(plain(character), "")


def prose(text: str) -> str:
    """The engine's own sentences, with the formulas in them set as mathematics."""
    words, parts = text.split(), []
    for before, word, after in zip(["", *words], words, [*words[1:], ""], strict=False):
        letter = word in ("a", "A") and bool({before, after} & {*"+−=<>≤≥"} or after == "is")
        parts.append(_formula(word) if letter or _is_formula(word) else escape(word))
    return " ".join(parts).replace("$ $", " ")


def _is_formula(word: str) -> bool:
    core = re.sub(r"exp|log|deg|Re\b", "", word.rstrip(".,;:"))
    printable = all(c.isalnum() and c.isascii() or c in "+-=/()[],.*" or _symbol(c) for c in core)
    return (
        printable
        and core.lower() not in _SHORT_WORDS
        and not re.search(r"[A-Za-z][a-z]{2}|\d{4}", core)
    )


def _formula(word: str) -> str:
    core = word.rstrip(".,;:")
    body = "".join(f"{_symbol(c)} " if _symbol(c) else c for c in core)
    body = re.sub(r"\b(exp|log|deg)", r"\\\1 ", body).replace("Re", r"\operatorname{Re}")
    body = re.sub(r"(?<=[\w|)]) ?\{\}(?=[_^'])", "", body).strip()
    return f"${body}${word[len(core) :]}" if body else word
