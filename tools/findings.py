"""Writes docs/findings.md from the verdicts on theorems/: `python -m tools.findings`."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from epistab import Result, Study, Verdict, load
from epistab.files import study_paths, write_atomically
from epistab.proof.verification import BUDGET, verify_each

PAGE = Path(__file__).parent.parent / "docs" / "findings.md"
Verified = tuple[Study, Sequence[Result]]

_LEFT_OUT = re.compile(r"^# Left out: (.+)\n((?:#   .+\n)+)", re.MULTILINE)
_INTRODUCTION = """\
# Findings on the five papers

`epistab verify` decides the claims in `theorems/`, and `python -m tools.findings` writes this page
from the result. The verdicts and the computed values are the engine's. The transcriptions and the
remarks are model-labelled. Our copies of the papers are scans, so a misprint may be the scan's and
not the authors'.

A statement goes by its id in the study file, which follows the paper's numbering, so
`epistab verify theorems/seo.toml --only lemma-3.1` shows a witness. An id that ends in `repaired`
or `stronger` is our variant of the printed statement. `proved` and `refuted` rest on a checked
certificate. `contradicted` and `supported` rest on simulation or sampling, and prove nothing.
"""


def page(studies: Mapping[str, Verified]) -> str:
    """The page. A study named `paper-something` belongs to the study named `paper`."""
    names = sorted(studies)
    papers = {
        paper: [studies[n] for n in names if n == paper or n.startswith(f"{paper}-")]
        for paper in names
        if not any(paper.startswith(f"{other}-") for other in names)
    }
    sections = (_section(parts) for parts in papers.values())
    return "\n".join([_INTRODUCTION, _summary(papers), *sections])


def left_out(study: Study) -> list[tuple[str, str]]:
    """The statements that no claim expresses, each with the reason, from the file's comments.

    An entry is a line `# Left out: statement` and then lines that start with `#` and three spaces.
    """
    entries = _LEFT_OUT.findall(Path(study.file).read_text(encoding="utf-8"))
    return [(name, " ".join(line[4:] for line in why.splitlines())) for name, why in entries]


def _summary(papers: Mapping[str, list[Verified]]) -> str:
    counts = {
        paper: Counter(result.verdict for _, results in parts for result in results)
        for paper, parts in papers.items()
    }
    verdicts = [v for v in Verdict if any(count[v] for count in counts.values())]
    rows = [(paper, *(str(count[v]) for v in verdicts)) for paper, count in counts.items()]
    return _table(("Paper", *verdicts), rows)


def _section(parts: list[Verified]) -> str:
    main = parts[0][0].model
    table = _table(("Statement", "Verdict", "What was found"), list(_rows(parts)))
    return f"## {main.title}\n\n{_escaped(main.source)}\n\n{table}"


def _rows(parts: list[Verified]) -> Iterator[tuple[str, str, str]]:
    for k, (study, results) in enumerate(parts):
        title = _escaped(study.model.title) if k else "The model"
        yield f"**{title}**", "", f"`theorems/{Path(study.file).name}`"
        for result in results:
            yield f"`{result.claim.id}`", _verdict(result), _escaped(_finding(result))
        for statement, reason in left_out(study):
            yield _escaped(statement), "left out", _escaped(reason)


def _verdict(result: Result) -> str:
    word = result.verdict.value if result.verdict == "proved" else f"**{result.verdict}**"
    hinted = result.claim.try_ or result.claim.using is not None
    return f"{word}, with a hint" if hinted else word


def _finding(result: Result) -> str:
    """The note, and the true value of a printed number. Other evidence can vary between runs."""
    value = (result.witness or {}).get("true_value")
    if value is not None:
        return f"{result.claim.note} The computed value is {value:.7g}.".lstrip()
    return result.claim.note or ("As printed." if result.verdict == "proved" else "")


def _escaped(text: str) -> str:
    return re.sub(r"([*|])", r"\\\1", text)


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def main() -> None:
    """Verify the papers and write the page, unless a verdict is not the one on record."""
    studies = {path.stem: load(path) for path in study_paths()}
    claims = [claim for study in studies.values() for claim in study.claims]
    results = verify_each(claims, budget=3 * BUDGET)  # Ample, so that a busy machine agrees.
    verified = {name: (s, [next(results) for _ in s.claims]) for name, s in studies.items()}
    surprises = [
        f"{name}, {result.claim.id}: {result.verdict}, not {result.claim.expect}"
        for name, (_, found) in verified.items()
        for result in found
        if not result.as_expected
    ]
    if surprises:
        raise SystemExit("\n".join(surprises))
    write_atomically(PAGE, page(verified))


if __name__ == "__main__":
    main()
