"""A written derivation, and the forms in which it is saved or shown."""

import base64
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from epistab.errors import InputError, suggestion
from epistab.files.output import write_together
from epistab.proof.result import Result
from epistab.report.latex.markdown import markdown
from epistab.report.latex.pdf import pdflatex, typeset
from epistab.report.latex.sentences import paragraphs, quote, unsealed
from epistab.report.latex.text import escape

_FIGURE = re.compile("\x04(.*?)\x04")
_APPENDICES = {"claims": "lemmas"}
_PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage[a4paper, margin=28mm]{geometry}
\usepackage{amsmath, amsthm, graphicx}
\newtheorem{theorem}{Theorem}
\allowdisplaybreaks
\tolerance=2000
\emergencystretch=6em
"""
_FRAGMENT = r"""% Needs \usepackage{amsmath, amsthm, graphicx}.
\ifcsname theorem\endcsname\else\newtheorem{theorem}{Theorem}\fi
\begingroup\allowdisplaybreaks\tolerance=2000 \emergencystretch=8em
"""


@dataclass(frozen=True)
class Derivation:
    """A study in LaTeX. `results` are the verdicts on its claims, and `figures` its plots."""

    title: str
    source: str = field(repr=False)
    results: tuple[Result, ...] = field(repr=False)
    figures: Mapping[str, Any] = field(repr=False)
    _sections: Mapping[str, tuple[str, str]] = field(repr=False)
    """The heading and the text of each step."""

    @property
    def steps(self) -> tuple[str, ...]:
        """The names of the steps that it holds."""
        return tuple(self._sections)

    def __getitem__(self, step: str) -> "Derivation":
        """One step alone."""
        if step not in self._sections:
            fix = suggestion(str(step), self.steps, f"use one of {', '.join(self.steps)}")
            raise InputError(f"the derivation has no step {step}", fix)
        appendix = _APPENDICES.get(step)
        kept = {n: part for n, part in self._sections.items() if n in (step, appendix)}
        used = _FIGURE.findall(self._sections[step][1])
        return replace(self, _sections=kept, figures={name: self.figures[name] for name in used})

    def __str__(self) -> str:
        return self.latex()

    def latex(self, fragment: bool = False, stem: str = "figure") -> str:
        """The whole document, or a fragment to `\\input`. A figure's file is STEM-NAME.pdf."""
        body = _FIGURE.sub(lambda match: f"{stem}-{match[1]}.pdf", self._body())
        if fragment:
            return unsealed(f"{_FRAGMENT}\n{body}\n\\par\\endgroup\n", escape)
        title = rf"{{\Large {quote(self.title)}\par}}"
        source = rf"\medskip{{\small {quote(self.source)}\par}}" * bool(self.source)
        head = f"\\begin{{center}}\n{title}{source}\n\\end{{center}}"
        document = f"{_PREAMBLE}\n\\begin{{document}}\n\n{head}\n\n{body}\n\n\\end{{document}}\n"
        return unsealed(document, escape)

    def files(self, name: str, fragment: bool = False) -> dict[str, bytes]:
        """The content of the .tex or .pdf file of this name, after any figures that it needs."""
        check_output(name, fragment)
        stem = re.sub(r"[^A-Za-z0-9]+", "-", Path(name).stem).strip("-")[:80] or "figure"
        images = {f"{stem}-{figure}.pdf": self._image(figure, "pdf") for figure in self.figures}
        source = self.latex(fragment, stem)
        if _is_pdf(name):
            return {name: typeset(source, images)[0]}
        return {**images, name: source.encode()}

    def save(self, path: str | Path, fragment: bool = False) -> list[Path]:
        """Write a .tex file with its figures beside it, or compile a .pdf. Returns what it wrote.

        Nothing is written until all is ready, and each file is replaced whole or not at all.
        """
        path = Path(path)
        contents = {path.with_name(n): data for n, data in self.files(path.name, fragment).items()}
        write_together(contents)
        return list(contents)

    def _body(self) -> str:
        return paragraphs(
            rf"\section{'*' * (name == 'lemmas')}{{{heading}}}" + f"\n\n{text}"
            for name, (heading, text) in self._sections.items()
        )

    def _image(self, name: str, suffix: str) -> bytes:
        from epistab.report.plots import image

        return image(self.figures[name], f"{name}.{suffix}")

    def _repr_markdown_(self) -> str:
        def embedded(match: re.Match[str]) -> str:
            data = base64.b64encode(self._image(match[1], "png")).decode()
            return f'<img alt="{match[1]}" width="520" src="data:image/png;base64,{data}">'

        return _FIGURE.sub(embedded, markdown(self._body()))


def _is_pdf(name: str) -> bool:
    return Path(name).suffix.lower() == ".pdf"


def check_output(name: str, fragment: bool) -> None:
    """Refuse a file that could not be made, before any work is done."""
    if Path(name).suffix.lower() not in (".tex", ".pdf"):
        raise InputError(f"{name} names no format of a document", "end it in .tex or .pdf")
    if _is_pdf(name) and fragment:
        raise InputError("a fragment cannot be compiled alone", "write it to a .tex file")
    if _is_pdf(name):
        pdflatex()
