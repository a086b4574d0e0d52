"""`epistab derive`."""

import shutil
import sys

import pytest
from typer.testing import CliRunner

from epistab.cli import app
from epistab.report.latex import pdf

STUDY = """
[equations]
x = "a - b*x"
[parameters]
a = 1
b = 2
[equilibria]
E = "x > 0"
[history]
x = 1
[[claim]]
id = "stable"
show = "locally_stable(E)"
[[claim]]
id = "wrong"
show = "E.x = a"
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(STUDY)
    return lambda *arguments: CliRunner().invoke(app, ["derive", "s.toml", *arguments])


def test_it_writes_the_document_its_figures_and_its_certificates(run, tmp_path):
    result = run("-o", "out.tex", "--set", "a=3", "--certificates", "proofs")
    assert result.exit_code == 0
    text = (tmp_path / "out.tex").read_text()
    assert text.startswith(r"\documentclass")
    assert "The equilibrium $(1.5)$ is asymptotically stable" in text
    assert "{out-trajectory.pdf}" in text
    assert (tmp_path / "out-trajectory.pdf").read_bytes().startswith(b"%PDF")
    assert {p.name for p in (tmp_path / "proofs").iterdir()} == {"s.stable.json", "s.wrong.json"}


def test_it_prints_a_fragment_with_one_claim(run, tmp_path):
    text = run("--fragment", "--only", "stable").stdout
    assert r"\begin{theorem}[{stable}]" in text
    assert not any(word in text for word in ("documentclass", "wrong", "includegraphics"))
    assert [path.name for path in tmp_path.iterdir()] == ["s.toml"]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_it_compiles_a_pdf_and_leaves_nothing_else(run, tmp_path):
    assert run("-o", "out.pdf", "--no-figures").exit_code == 0
    assert (tmp_path / "out.pdf").read_bytes().startswith(b"%PDF")
    assert {path.name for path in tmp_path.iterdir()} == {"s.toml", "out.pdf"}


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in for pdflatex is a shell script")
@pytest.mark.parametrize(
    ("script", "message"),
    [
        (None, "apt-get install texlive"),
        ("echo '! Out of ink.' > a.log; exit 1", "pdflatex failed: Out of ink"),
        ("exec /bin/sleep 30", "did not finish"),
    ],
)
def test_an_existing_file_survives_a_failed_run(run, tmp_path, monkeypatch, script, message):
    if script:
        (tmp_path / "pdflatex").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "pdflatex").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(pdf, "SECONDS", 1 if "finish" in message else 60)
    (tmp_path / "out.pdf").write_text("mine")
    result = run("-o", "out.pdf", "--no-figures", "--only", "stable")
    assert (result.exit_code, (tmp_path / "out.pdf").read_text()) == (1, "mine")
    assert message in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "out.doc"], "end it in .tex or .pdf"),
        (["-o", "nowhere/out.tex"], "a folder that exists"),
        (["-o", "out.pdf", "--fragment"], "cannot be compiled alone"),
        (["--only", "stabel"], "write stable"),
        (["--set", "a"], "NAME=VALUE"),
        (["--set", "c=1"], "--set c"),
    ],
)
def test_bad_input(run, arguments, message):
    result = run(*arguments)
    assert result.exit_code == 2
    assert message in result.stderr
