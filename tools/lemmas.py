"""Writes docs/lemmas.md from the docstrings of the checker's lemmas: `python tools/lemmas.py`."""

import re
from pathlib import Path

from epistab.proof.checker import certificate  # noqa: F401  (it registers the lemmas)
from epistab.proof.checker.lemma import LEMMAS, Lemma

PAGE = Path(__file__).parent.parent / "docs" / "lemmas.md"
SECTIONS = {
    "premises": "The first step",
    "algebraic": "Logic and algebra",
    "existence": "Counting equilibria",
    "local": "Local stability",
    "positivity": "Positivity and invariant regions",
    "bounds": "Bounds and persistence",
    "limit_sets": "Limit sets",
    "functionals": "Lyapunov functionals",
    "asymptotic": "Global conclusions",
    "values": "At given values",
}
OPENING = """\
# The lemmas

A certificate is a tree of these lemmas. The checker trusts each statement, and derives each of its
hypotheses again from the model and the claim. A heading gives the name that certificates use.
`python tools/lemmas.py` writes this page from the docstrings in `epistab/proof/checker`.

## How claims are read

- An admissible history is continuous and bounded, lies in the ranges, and the rates are defined
  along it. Each nonnegative state is positive at t = 0, unless `[start]` ties it to the history.
- Stability is judged among admissible solutions. Instability is that of the linearisation, even
  where the ranges leave no room on a level set for the growing mode.
- A hypothesis that holds is defined. A statement must be shown to be defined, except that an
  identity may be read as holding wherever its denominators are not zero; the result then says so.
- A formula is read as sympy holds it, after such cancellations as a/a = 1 and sqrt(a)^2 = a.
- R0 in a proof is [its formula](symbolic.md). A witness must lie where that formula is R0.
- A claim about an equilibrium, R0 or permanence is judged on the level that the history gives each
  conserved total, or on every level if the history leaves it open. These are the totals that are
  conserved for all values of the parameters that the claim leaves free, and that are linear
  but for what is in transit through discrete delays. Other invariants are not looked for.
- If a derivative uses the equations at an earlier time, its claim is about the times when they
  apply.
- An integral against a nonnegative weight is its mass times its integrand at some age. Where
  integrals against one weight enter a relation linearly, it is enough that the relation holds at
  each age.
"""


def entry(name: str, lemma: Lemma) -> str:
    """A heading, the statement, and its source in a paragraph of its own."""
    text = re.sub(r"\s+Source:\s", "\n\nSource: ", lemma.statement)
    paragraphs = (" ".join(paragraph.split()) for paragraph in text.split("\n\n"))
    escaped = (re.sub(r"[*_|<>\[\]]", r"\\\g<0>", paragraph) for paragraph in paragraphs)
    return "\n\n".join([f"### {lemma.title} (`{name}`)", *escaped])


def page() -> str:
    """The whole page. A module of lemmas that has no section is an error."""
    sections: dict[str, list[str]] = {module: [] for module in SECTIONS}
    for name, lemma in LEMMAS.items():
        sections[lemma.rule.__module__.rpartition(".")[2]].append(entry(name, lemma))
    parts = ("\n\n".join([f"## {SECTIONS[m]}", *entries]) for m, entries in sections.items())
    return OPENING + "\n" + "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
