"""How wide a formula is, and where to break it. Widths are estimates in em, on the high side."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

LINE = 33.0
"""Fits the 34.5 em of the standard article class."""
INLINE = 17.0
END, AFTER = "\x00", "\x01"
"""The end of a display's last line, and of the display. Punctuation moves from one to the other."""

_AT_RELATION, _AT_TERM, _AT_FACTOR, _PER_BRACKET = 1, 4, 29, 30
"""The costs of a break in a line. Its kind is its cost modulo the last."""
_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|.", re.DOTALL)
_SYMBOL = r"(?:\\mathcal\{R\}|\\[A-Za-z]+|[A-Za-z]|\d+)(?:[_^]\{[\w*]+\})*"
_SIMPLE_FRACTION = re.compile(
    rf"\\frac\{{((?:{_SYMBOL} ?){{1,4}})\}}\{{({_SYMBOL})\}}(?=$| [-+=<>]| \\[lgn]e|,|\\biggr)"
)
_RELATIONS = {"=", "<", ">", r"\le", r"\ge", r"\ne", r"\approx", r"\in"}
_SILENT = (
    "mathrm mathbf mathcal text operatorname hat bar tilde check breve dot ensuremath bigl bigr"
)
_WIDTHS = {
    **dict.fromkeys(_RELATIONS, 1.34), **dict.fromkeys(("+", "-", r"\times", r"\pm"), 1.23),
    **dict.fromkeys("()[]|.'ilfjtr", 0.41), **dict.fromkeys("mwMW", 0.95), " ": 0.0, ",": 0.45,
    **{f"\\{word}": 0.05 for word in _SILENT.split()},
    **dict.fromkeys((r"\Bigl", r"\Bigr", r"\biggl", r"\biggr"), 0.36),
    **dict.fromkeys((r"\exp", r"\ln", r"\sin", r"\cos", r"\min", r"\max", r"\det"), 1.9),
    r"\,": 0.17, r"\quad": 1.0, r"\qquad": 2.0, r"\int": 1.0, r"\sqrt": 1.0, r"\infty": 1.0,
    r"\limsup": 3.3, r"\liminf": 3.0, r"\tanh": 2.3, r"\to": 1.0,
}  # fmt: skip


@lru_cache(maxsize=8192)
def width(tex: str) -> float:
    """The width of a formula on one line of a display."""
    return _group(iter(_TOKEN.findall(tex)))


def _group(tokens: Iterator[str]) -> float:
    total = 0.0
    while (token := next(tokens, "}")) != "}":
        total += _item(token, tokens)
    return total


def _item(token: str, tokens: Iterator[str]) -> float:
    if token == "{":
        return _group(tokens)
    if token == r"\frac":
        return 0.25 + max(_item(next(tokens), tokens) for _ in range(2))
    if token in ("^", "_"):
        return 0.05 + 0.75 * _item(next(tokens, " "), tokens)
    return _WIDTHS.get(token, 0.8 if token.lstrip("\\")[:1].isupper() else 0.56)


def bracketed(tex: str, brackets: Sequence[str] = "()") -> str:
    """In brackets of a fixed size, which unlike \\left and \\right a line may break between."""
    size = "bigg" if r"\frac" in tex or r"\int" in tex else "big" if "(" in tex else ""
    left, right = (f"\\{size}{side}" * bool(size) for side in "lr")
    return f"{left}{brackets[0]}{tex}{right}{brackets[1]}"


def inline(tex: str) -> str:
    """Within the line if it is short and flat enough, and otherwise displayed."""
    flat = _SIMPLE_FRACTION.sub(r"\1/\2", tex)
    if r"\frac" not in flat:
        flat = re.sub(r"\\bigg([lr])", r"\\big\1" if flat.count("(") > 1 else "", flat)
    tall = r"\int" in flat or r"\bigg" in flat or (r"\frac" in flat and width(flat) > INLINE / 2)
    return display(tex) if tall or width(flat) > INLINE or flat.count(r"\frac") > 1 else f"${flat}$"


def display(*formulas: str, stacked: bool = False) -> str:
    """The formulas with commas between: side by side where they fit, unless `stacked`."""
    rows: list[str] = []
    for formula in formulas:
        if rows and not stacked and width(rows[-1]) + width(formula) + 2.5 < LINE:
            rows[-1] += rf", \qquad {formula}"
        else:
            rows.append(formula)
    broken = [lines(row) for row in rows]
    if not rows:
        return ""
    if len(rows) == len(broken[0]) == 1:
        return f"\n\\[\n  {broken[0][0]}{END}\n\\]{AFTER}"
    body = ", \\\\\n".join(" \\\\\n".join(block) for block in _aligned(broken))
    return f"\n\\begin{{align*}}\n{body}{END}\n\\end{{align*}}{AFTER}"


def _aligned(broken: list[list[str]]) -> list[list[str]]:
    """At each row's first relation if that fits, and otherwise at the left."""
    cuts = [next((k for k, cost in _breaks(b[0]) if cost == _AT_RELATION), 0) for b in broken]
    left = max(width(b[0][:k]) for b, k in zip(broken, cuts, strict=True))
    right = [width(b[0][k:]) for b, k in zip(broken, cuts, strict=True)]
    right += [1 + width(line) for b in broken for line in b[1:]]
    ragged = left - min(width(b[0][:k]) for b, k in zip(broken, cuts, strict=True)) > 4
    if ragged or not all(cuts) or left + max(right) > LINE + 1:
        cuts = [0] * len(broken)
    return [
        [f"  {first[:k]}&{first[k:]}", *(_continued(line, aligned=k > 0) for line in others)]
        for (first, *others), k in zip(broken, cuts, strict=True)
    ]


def _continued(line: str, aligned: bool) -> str:
    """A relation stands under the one above, and anything else is indented."""
    under = aligned and _TOKEN.findall(line)[0] in _RELATIONS
    return f"  &{line}" if under else rf"  &\quad {line}"


def lines(tex: str) -> list[str]:
    """The formula in lines that fit, broken as far outside its brackets as can be."""
    if width(tex) <= LINE:
        return [tex]
    places = [(0, 0), *_breaks(tex), (len(tex), 0)]
    ends = [0.0]
    for (start, _), (stop, _) in zip(places, places[1:], strict=False):
        ends.append(ends[-1] + width(tex[start:stop]))
    best: list[tuple[float, int]] = [(0.0, 0)]
    for k in range(1, len(places)):
        options: list[tuple[float, int]] = []
        for j in range(k - 1, -1, -1):
            slack = LINE - 4 * bool(j) - (ends[k] - ends[j])
            if slack < 0 and options:
                break
            stub = 20 * (ends[k] - ends[j] < 3)
            options.append((best[j][0] + 12 + stub + places[k][1] + (slack / 12) ** 2, j))
        best.append(min(options))
    found, k = [], len(places) - 1
    while k:
        j = best[k][1]
        piece = tex[places[j][0] : places[k][0]].strip()
        in_product = places[j][1] % _PER_BRACKET == _AT_FACTOR
        found.append(_fitted(r"\times " * in_product + piece))
        k = j
    return found[::-1]


def _fitted(line: str) -> str:
    """What cannot be broken, such as a name of a hundred letters, is shrunk."""
    if width(line) <= LINE:
        return line
    return rf"\resizebox{{0.8\linewidth}}{{!}}{{$\displaystyle {line}$}}"


def _breaks(tex: str) -> Iterator[tuple[int, int]]:
    """Each place where a line may begin, with its cost. The printer leaves a space there."""
    braces = brackets = 0
    previous = ""
    tokens = list(_TOKEN.finditer(tex))
    for match, following in zip(tokens, tokens[1:], strict=False):
        token, after = match[0], following[0]
        braces += (token == "{") - (token == "}")
        brackets += (token in ("(", "[", r"\{")) - (token in (")", "]", r"\}"))
        if token == " " and not braces and previous not in (*_RELATIONS, "+", "-", r"\qquad"):
            term = after in "+-" or previous == ","
            cost = _AT_RELATION if after in _RELATIONS else _AT_TERM if term else _AT_FACTOR
            yield match.end(), cost + _PER_BRACKET * max(brackets, 0)
        previous = token


def matrix(rows: Sequence[Sequence[str]]) -> tuple[str, float]:
    """A matrix, with its width."""
    wide = 1.5 + sum(1 + max(map(width, column)) for column in zip(*rows, strict=True))
    gap = r" \\[2ex] " if any(r"\frac" in entry for row in rows for entry in row) else r" \\ "
    body = gap.join(" & ".join(row) for row in rows).replace(r"\frac", r"\dfrac")
    return rf"\begin{{pmatrix}} {body} \end{{pmatrix}}", wide if len(rows) < 10 else 2 * LINE


def matrices(named: dict[str, list[list[str]]]) -> str:
    """Named matrices. One that does not fit is given by its nonzero entries."""
    rows: list[tuple[str, float]] = []
    entries = []
    for name, cells in named.items():
        tex, wide = (cells[0][0], width(cells[0][0])) if len(cells) == 1 else matrix(cells)
        wide += width(name) + 1.5
        if wide > LINE:
            entries += [
                f"({name})_{{{i},{j}}} = {entry}"
                for i, row in enumerate(cells, 1)
                for j, entry in enumerate(row, 1)
                if entry != "0"
            ]
        elif rows and rows[-1][1] + wide + 2.5 < LINE:
            rows[-1] = rf"{rows[-1][0]}, \qquad {name} = {tex}", rows[-1][1] + wide + 2.5
        else:
            rows.append((f"{name} = {tex}", wide))
    body = ", \\\\\n  ".join(tex for tex, _ in rows)
    shown = f"\n\\begin{{gather*}}\n  {body}{END}\n\\end{{gather*}}{AFTER}" * bool(rows)
    if not entries:
        return shown
    return f"{shown}{' and' * bool(rows)} the matrices with the nonzero entries{display(*entries)}"


def closed(proof: str) -> str:
    """With the mark that ends a proof on its last line, if that is a display with room for it."""
    last = re.search(rf"([^\n]*){END}(\n[^\n]*){AFTER}\.$", proof := proof.strip())
    if last is None or "gather" in last[2] or width(last[1]) > LINE - 4:
        return proof
    return f"{proof[: last.end(1)]}. \\qedhere{last[2]}"


def punctuated(text: str) -> str:
    """With the punctuation that follows a display moved to the end of its last line."""
    text = re.sub(f"{END}([^{AFTER}]*){AFTER}([.,;:]?) *\n?", r"\2\1\n", text)
    return re.sub(r" +\n", "\n", text)
