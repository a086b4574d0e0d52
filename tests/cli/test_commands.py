import csv
import dataclasses
import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from epistab.analysis import summary
from epistab.cli import app
from epistab.files import bundled_studies

SWITCHES = bundled_studies()["sirs-switches"]


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def data(*arguments, status=0):
    result = run(*arguments, "--json")
    assert result.exit_code == status, result.stderr
    return json.loads(result.stdout, parse_constant=pytest.fail)


@pytest.fixture
def study(tmp_path):
    def write(rate, name="x"):
        path = tmp_path / "study.toml"
        path.write_text(f'[equations]\n"{name}" = "{rate}"\n[history]\n"{name}" = 1\n')
        return path

    return write


def test_analyze_as_json():
    found = data("analyze", SWITCHES, "--set", "tau=0")
    assert found["R0"]["value"] == pytest.approx(20 / 3) and "exp(-d*tau)" in found["R0"]["formula"]
    free, endemic = found["equilibria"]
    assert free["state"] == {"S": 20, "I": 0, "R": 0}
    assert (free["stability"], free["unstable_roots"]) == ("unstable", 1)
    assert free["rightmost"] == pytest.approx({"re": 1.7, "im": 0})
    assert (endemic["stability"], endemic["cross_check"]["outcome"]) == ("stable", "agrees")


def test_analyze_reads_in_80_columns_and_writes_its_files(tmp_path):
    result = run("analyze", SWITCHES, "--csv", tmp_path / "a.csv", "--plot", tmp_path / "a.pdf")
    assert (result.exit_code, result.stderr) == (0, "")
    assert all(len(line) <= 80 and line == line.rstrip() for line in result.stdout.splitlines())
    assert result.stdout.count("which agrees") == 2
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [row["stability"] for row in rows] == ["unstable", "unstable"]
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_a_root_on_the_axis_is_critical_and_no_epidemic_has_no_r0(study):
    found = data("analyze", study("-x(t - pi/2)"))
    assert found["R0"] is None and found["equilibria"][0]["stability"] == "critical"


def test_a_disagreement_is_flagged_and_sets_the_status(study, monkeypatch):
    true = summary.stability
    monkeypatch.setattr(summary, "stability", lambda p: dataclasses.replace(true(p), rightmost=-2))
    result = run("analyze", study("-x"))
    assert result.exit_code == 1 and "DISAGREES" in result.stdout


def test_roots(tmp_path):
    box = "--at", "I > 0", "--re=-0.22:0.5", "--im=-7:7"
    found = data("roots", SWITCHES, *box, "--plot", tmp_path / "r.svg", "--csv", tmp_path / "r.csv")
    assert found["certified"] and sum(root["multiplicity"] for root in found["roots"]) == 18
    assert len((tmp_path / "r.csv").read_text().splitlines()) == 19
    assert "<svg" in (tmp_path / "r.svg").read_text()


def test_one_equilibrium_needs_no_name(study):
    result = run("roots", study("-x(t - 1)/exp(1)"), "--re=-2:0", "--im=-1:1")
    assert result.stdout.startswith("2 roots in [-2, 0] × [-1, 1], certified")


def test_simulate(study, tmp_path):
    options = "--until", 1, "--samples", 3, "--set", "x=2", "--csv", tmp_path / "x.csv"
    found = data("simulate", study("-x(t - 1)"), *options)
    assert found["t"] == [0, 0.5, 1] and found["states"]["x"] == pytest.approx([2, 1, 0])
    assert (tmp_path / "x.csv").read_text().startswith("t,x\n0.0,2.0\n")


def test_a_blow_up_gives_the_samples_so_far_and_status_one(study):
    assert data("simulate", study("x^2"), "--until", 2, status=1)["t"][-1] <= 1
    assert "blows up at t = 1" in run("simulate", study("x^2"), "--until", 2).stderr


def test_a_name_stays_text_in_the_terminal_and_the_plot(study, tmp_path):
    name, plot = "[bold]$x_^$", tmp_path / "x.png"
    result = run("simulate", study("1", name), "--until", 1, "--plot", plot)
    assert name in result.stdout and plot.read_bytes().startswith(b"\x89PNG")


def test_a_phase_portrait(tmp_path):
    result = run("simulate", SWITCHES, "--until", 9, "--phase", "S,I", "--plot", tmp_path / "p.svg")
    assert result.exit_code == 0 and "t = 9" in (tmp_path / "p.svg").read_text()


def test_example_lists_and_prints():
    assert "sirs-switches" in run("example").stdout
    assert run("example", "sirs-switches").stdout == SWITCHES.read_text()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["analyze", "absent.toml"], ["absent.toml"]),
        (["analyze", SWITCHES, "--set", "tua=1"], [SWITCHES.name, "--set tua", "write tau"]),
        (["analyze", SWITCHES, "--set", "tau=-1"], ["--set tau", "outside the range"]),
        (["analyze", SWITCHES, "--set", "tau"], ["NAME=VALUE"]),
        (["analyze", SWITCHES, "--at", "E7"], [SWITCHES.name, "--at", "E7"]),
        (["analyze", SWITCHES, "--plot", "a.bmp"], ["--plot", ".png"]),
        (["analyze", SWITCHES, "--csv", "absent/a.csv"], ["--csv"]),
        (["analyze", SWITCHES, "--csv", "mine.toml"], ["--csv", "name of a study"]),
        (["analyze", SWITCHES, "--csv", "a" * 300], ["a" * 300]),
        (["verify", "a" * 300], ["a" * 300]),
        (["ensemble", SWITCHES, "--until=1", "--sets=a.csv", "--csv=a.csv"], ["holds the sets"]),
        (["ensemble", SWITCHES, "--until=1", "--vary=k=1:2:1e4", "--vary=b=1:2:1e4"], ["limit"]),
        (["simulate", SWITCHES, "--until", "1e400"], ["--until", "finite"]),
        (["roots", SWITCHES, "--re=0:1", "--im=0:1"], ["2 equilibria", "--at"]),
        (["roots", SWITCHES, "--at", "E1", "--re=1:0", "--im=0:1"], ["reversed"]),
        (["roots", SWITCHES, "--at", "E1", "--re=1", "--im=0:1"], ["--re", "LOW:HIGH"]),
        (["simulate", SWITCHES, "--until", "soon"], ["--until"]),
        (["simulate", SWITCHES, "--until", "1", "--rtol", "nan"], ["rtol"]),
        (["simulate", SWITCHES, "--until", "1", "--phase", "S,I"], ["--plot"]),
        (["example", "sirs-switch"], ["write sirs-switches"]),
    ],
)
def test_bad_input_exits_two_with_the_place_and_the_fix(arguments, words):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert all(word in result.stderr for word in [*words, "Fix:"])


def test_the_module_runs_and_loads_no_heavy_library_to_start():
    command = [sys.executable, "-X", "importtime", "-m", "epistab", "--version"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert result.stdout.startswith("epistab 0.")
    assert not any(f" {name}\n" in result.stderr for name in ("numba", "matplotlib", "scipy"))
