import csv
import json
import math
from collections import Counter

import pytest
from typer.testing import CliRunner

from epistab.cli import app
from epistab.files import bundled_studies

SWITCHES = bundled_studies()["sirs-switches"]
ENDEMIC = SWITCHES, "--at", "E1"
HAYES = '[equations]\nx = "-a*x(t - tau)"\n[parameters]\na = 1\ntau = 1\n[history]\nx = 1\n'


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def data(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout, parse_constant=pytest.fail)


def text(*arguments):
    result = run(*arguments)
    assert result.exit_code == 0, result.stderr
    assert all(len(line) <= 80 and line == line.rstrip() for line in result.stdout.splitlines())
    return result.stdout


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture
def hayes(tmp_path):
    (tmp_path / "hayes.toml").write_text(HAYES)
    return tmp_path / "hayes.toml"


def test_sweep_gives_the_published_delays(tmp_path):
    files = "--csv", tmp_path / "s.csv", "--plot", tmp_path / "s.svg"
    found = data("sweep", *ENDEMIC, "--vary", "tau=0:40", *files)
    lost, regained, left = found["critical"]
    assert (lost["value"], lost["omega"]) == pytest.approx((3.828456498609, 0.552457336364), 1e-11)
    assert (lost["kind"], lost["criticality"]) == ("hopf", "supercritical")
    assert (regained["unstable_before"], regained["unstable_after"]) == (2, 0)
    assert (left["kind"], left["omega"], left["criticality"]) == ("transcritical", None, None)
    assert found["stable"] == [[0, lost["value"]], [regained["value"], left["value"]]]
    assert [row["kind"] for row in rows(tmp_path / "s.csv")] == ["hopf", "hopf", "transcritical"]
    assert "rightmost real part" in (tmp_path / "s.svg").read_text()


def test_sweep_confirms_by_simulation_and_gives_a_formula(hayes):
    arguments = "sweep", hayes, "--vary", "tau=0:pi/3", "--set", "a=2", "--simulate", "--formulas"
    printed = text(*arguments)
    assert f"{math.pi / 4:.12g}" in printed and printed.count("which agrees") == 2
    assert data(*arguments)["formulas"][0]["polynomial"] == "-a^2 + omega^2"


def test_chart_is_indexed_by_its_axes_in_order(tmp_path):
    axes = "--vary", "k=0.07:0.3:20", "--vary", "tau=0.5:30:20"
    found = data("chart", *ENDEMIC, *axes, "--csv", tmp_path / "c.csv")
    assert list(found["axes"]) == ["k", "tau"] and found["axes"]["tau"][-1] == 30
    assert Counter(sum(found["unstable_roots"], [])) == {0: 98, 2: 175, 4: 127}
    assert {curve["kind"] for curve in found["curves"]} == {"hopf"}
    table = [int(row["unstable_roots"]) for row in rows(tmp_path / "c.csv")]
    assert table == sum(found["unstable_roots"], [])


def test_chart_is_null_where_the_equilibrium_is_absent(tmp_path):
    arguments = "chart", *ENDEMIC, "--vary", "k=0.01:0.1:3", "--vary", "tau=0:1:2"
    assert data(*arguments)["unstable_roots"] == [[None, None], [0, 0], [0, 0]]  # R0 = k/0.015
    assert "no equilibrium" in text(*arguments, "--plot", tmp_path / "c.svg")
    assert "threshold" in (tmp_path / "c.svg").read_text()


@pytest.mark.parametrize(
    ("command", "ranges", "words"),
    [
        ("sweep", ["tau=40:0"], "reversed"),
        ("sweep", ["tau=-1:1"], "own range"),
        ("sweep", ["tau=50:60"], "no equilibrium with I > 0"),
        ("sweep", ["tua=0:1"], "write tau"),
        ("sweep", ["tau=0:1:5"], "NAME=A:B"),
        ("sweep", ["tau=0:inf"], "--vary tau"),
        ("sweep", ["tau=0:1", "k=1:2"], "one parameter"),
        ("chart", ["tau=0:1:5"], "two parameters"),
        ("chart", ["tau=1:0:5", "k=1:2:5"], "reversed"),
        ("chart", ["tau=0:1:5", "tau=1:2:5"], "twice"),
        ("chart", ["tau=0:1:2.5", "k=1:2:5"], "whole number"),
        ("chart", ["tau=0:1:1e12", "k=1:2:5"], "whole number"),
        ("chart", ["tau=0:1:1e5", "k=1:2:1e5"], "at most"),
        ("chart", ["tau=0:1", "k=1:2:5"], "NAME=A:B:N"),
    ],
)
def test_an_impossible_range_is_refused(command, ranges, words):
    result = run(command, *ENDEMIC, *(f"--vary={span}" for span in ranges))
    assert (result.exit_code, result.stdout) == (2, "")
    assert all(word in result.stderr for word in (words, SWITCHES.name, "Fix:"))


def test_a_study_with_no_states_has_no_roots(tmp_path):
    (tmp_path / "none.py").write_text("import epistab\nmodel = epistab.Model({})\n")
    refusals = [
        run(*command, tmp_path / "none.py")
        for command in (["analyze"], ["roots", "--re=0:1", "--im=0:1"])
    ]
    assert refusals[0].stderr == refusals[1].stderr and refusals[1].exit_code == 2


def test_bifurcation(tmp_path):
    arguments = "bifurcation", *ENDEMIC, "--vary", "tau=2:10:2", "--until", 3000
    found = data(*arguments, "--csv", tmp_path / "b.csv")
    assert [len(extremes) for extremes in found["extremes"]["I"]] == [1, 2]
    assert found["sweep"]["critical"][0]["value"] == pytest.approx(3.828456498609)
    assert [row["settled"] for row in rows(tmp_path / "b.csv")] == ["True", "True"]
    assert "highest I" in text(*arguments)


def test_an_ensemble_over_a_grid_and_over_a_file(hayes, tmp_path):
    options = "ensemble", hayes, "--until", 1, "--samples", 2  # x(1) = x(0) (1 - a)
    found = data(*options, "--vary", "a=1:3:2", "--vary", "tau=1:2:2")
    assert found["sets"][1] == {"a": 1, "tau": 2}
    assert [x[-1] for x in found["states"]["x"]] == pytest.approx([0, 0, -2, -2], abs=1e-9)
    (sets := tmp_path / "sets.csv").write_text("\ufeffa, x\r\n1/2, 4\r\n\r\n2, 1\r\n")
    text(*options, "--sets", sets, "--csv", tmp_path / "e.csv")
    assert [float(row["x"]) for row in rows(tmp_path / "e.csv")] == pytest.approx([4, 2, 1, -1])
    sets.write_text("a,tau\n1,1\n2\n")
    refusal = run(*options, "--sets", sets)
    assert refusal.exit_code == 2 and "sets.csv: line 3" in refusal.stderr
    assert run(*options).exit_code == 2


def test_a_functional_and_a_wrong_derivative(hayes):
    options = "functional", hayes, "x^2", "--until", 3
    found = data(*options)
    assert (found["formula"], found["outcome"]) == ("-2*a*x*x(t - tau)", "agrees")
    assert found["increasing"][0] == pytest.approx([1, 2], abs=0.011)  # x = 0 at 1, and x′ at 2
    wrong = run(*options, "--derivative", "-2*a*x^2")
    assert wrong.exit_code == 1 and "DISAGREES" in wrong.stdout


def test_bounds_hold_the_simulated_cycle():
    found = data("bounds", SWITCHES)
    lower, upper = found["lower"]["I"], found["upper"]["I"]
    late = data("simulate", SWITCHES, "--until", 1000)["states"]["I"][500:]
    assert lower == sorted(lower) and 0 < lower[-1] < min(late) < max(late) < upper[-1] < upper[0]
