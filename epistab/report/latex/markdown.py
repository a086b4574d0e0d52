"""The document's few environments as Markdown, whose formulas a notebook typesets."""

import re

from epistab.report.latex.sentences import unsealed

_RULES = (
    (r"\\section\*?\{(.*)\}", r"### \1"),
    (r"\\begin\{theorem\}\[\{(.*)\}\]", r"**Theorem** (\1)."),
    (r"\\begin\{theorem\}", "**Theorem.**"),
    (r"\\begin\{proof\}", "*Proof.*"),
    (r"\n\\end\{proof\}", " ∎"),
    (r"\\(begin|end)\{(theorem|quote|samepage)\}|\\(med|small)skip|\\noindent|\\qedhere", ""),
    (r"\\textbf\{([^{}]*)\}", r"**\1**"),
    (r"\\emph\{([^{}]*)\}", r"*\1*"),
    (r"\\texttt\{([^{}]*)\}", r"`\1`"),
    (r"\\resizebox\{[^{}]*\}\{!\}\{\$(.*)\$\}", r"\1"),
    (r"\\penalty500\{\}%\n|\\ensuremath", ""),
    (r"(?m)^\\[\[\]]$", "$$"),
    (r"(?s)(\\begin\{(align|gather)\*\}.*?\\end\{\2\*\})", r"\n\1\n"),
    (
        r"(?s)\\begin\{figure\}.*?\x04(.*?)\x04.*?\\caption\{(.*?)\}\n\\end\{figure\}",
        "\x04\\1\x04\n\n\\2",
    ),
    (r"~", " "),
    (r"--", "–"),
    (r"``(\x02\w*\x03)''", r"“\1”"),
)


def markdown(body: str) -> str:
    """With a user's text as character references, which neither Markdown nor HTML acts on."""
    for pattern, replacement in _RULES:
        body = re.sub(pattern, replacement, body)
    return unsealed(body, _inert)


def _inert(text: str) -> str:
    parts = (c if c.isalnum() or c in " ,." else f"&#{ord(c)};" for c in " ".join(text.split()))
    return "".join(parts).replace("&#36;", "<span>&#36;</span>")
