"""The examples in the README, the manual and the docstrings do what they show."""

import doctest
import importlib
import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import epistab
from epistab.cli import app
from epistab.files import bundled_studies

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
PACKAGE = Path(epistab.__file__).parent


def blocks(page):
    """(language, code, the line before) for each fenced block."""
    text = page.read_text("utf-8")
    found = re.finditer(r"^```(\w+)\n(.*?)^```", text, re.M | re.S)
    return [(*block.groups(), text[: block.start()].strip().split("\n")[-1]) for block in found]


def command(line):
    line, _, target = line.partition(" > ")
    result = CliRunner().invoke(app, shlex.split(line, comments=True)[1:], catch_exceptions=False)
    if target:
        Path(target).write_text(result.stdout, "utf-8")
    return result


def run(language, code, before, names):
    if language == "python":
        exec(code, names)
    elif language == "pycon":
        code = re.sub(r"\n\n(?!>>>)", "\n<BLANKLINE>\n", code)
        test = doctest.DocTestParser().get_doctest(code, names, "manual", None, 0)
        assert not doctest.DocTestRunner(optionflags=FLAGS).run(test).failed
    elif language == "toml" and (name := re.match(r"Save this as `(.*?)`", before)):
        Path(name[1]).write_text(code, "utf-8")
    elif language == "console":
        for line, shown in re.findall(r"^\$ (epistab .*)\n((?:(?!\$ ).*\n)*)", code, re.M):
            printed = command(line).stdout
            assert doctest.OutputChecker().check_output(shown, printed, FLAGS), printed
    elif language == "sh":
        for line in re.findall(r"^epistab .*", code, re.M):
            result = command(line)
            assert result.exit_code == 0, line + "\n" + result.stderr


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, study in (("sirs.toml", "sirs-switches"), ("sir.toml", "sir-any-kernel")):
        Path(name).write_bytes(bundled_studies()[study].read_bytes())


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p)], ids=lambda page: page.name)
def test_the_examples_of_a_page(page, folder):
    names = {}
    opening = [] if page.name in ("README.md", "api.md") else blocks(ROOT / "docs/api.md")[:1]
    for block in opening + blocks(page):
        run(*block, names)


def test_the_readme_quotes_a_real_derivation(folder):
    quoted = re.findall(r"^> (.*)", PAGES[0].read_text("utf-8"), re.M)
    written = command("epistab derive sirs.toml --only disease-free-is-stable").stdout
    assert quoted and all(line.replace("$$", "") in written for line in quoted)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text("utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (path, anchor)


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"](docs/{page.name}) |" not in readme] == []


def test_the_api_page_has_every_public_name():
    page = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in epistab.__all__ if not re.search(rf"`{name}\b", page)] == []


@pytest.mark.parametrize(
    "module",
    [
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
        for path in sorted(PACKAGE.rglob("*.py"))
        if ">>> " in path.read_text("utf-8")
    ],
)
def test_doctests(module):
    failed, tried = doctest.testmod(importlib.import_module(module))
    assert tried and not failed
