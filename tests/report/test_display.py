import html
import re
from importlib.resources import files

import numpy as np
import pytest
import sympy as sp
from matplotlib.text import Text

import epistab as es
from epistab import display
from epistab.model.document import read_model
from epistab.proof.result import Bounds, Validity
from epistab.report.plots import image

NAME = "<b>$x_^$|*a*"


@pytest.fixture(scope="module")
def results():
    study = es.load(files("epistab") / "examples/sirs-switches.toml")
    model, endemic = study.model, study.model.equilibrium("E1")
    analysis, sweep = (
        es.analyze(model, at=endemic),
        es.sweep(endemic, "tau", (0, 40), certify=False),
    )
    (found,) = analysis.equilibria
    listed = [
        *(study, model, endemic, study.claims[1], analysis, analysis.R0, analysis.formulas),
        *(found, found.point, found.stability, found.cross_check, es.equilibria(model)),
        *(sweep, sweep.critical[0], sweep.formulas[0], es.next_generation(model)),
        es.Result(study.claims[1], es.Verdict.PROVED, "Rouché's theorem"),
        Validity(False, reason="a step is malformed"),
        Bounds({"I": [0.0, 2 / 3]}, {"I": [4.0, 4 / 3]}),
        es.roots(endemic, (-0.1, 0.5), (-2, 2)),
        es.simulate(model, 50),
        es.chart(endemic, {"k": np.linspace(0.01, 0.3, 70), "tau": np.linspace(0, 30, 9)}),
        es.bifurcation(endemic, "tau", [1, 10], 100),
        es.ensemble(model, {"tau": [1, 10]}, 20),
        es.check_functional("I^2", model, 20, 21),
    ]
    return {type(result).__name__: result for result in listed}


def labels(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def test_every_result_prints_in_80_columns_and_displays_in_a_notebook(results):
    assert set(results) == {kind.__name__ for kind in display.RESULTS}
    for name, result in results.items():
        assert all(0 <= len(line) <= 80 for line in str(result).splitlines()), name
        assert "array(" not in str(result) and result._repr_markdown_().count("$") % 2 == 0
    for name in ("Model", "Study", "Claim", "Analysis", "NextGeneration", "DelayFormula"):
        assert r"$\displaystyle" in results[name]._repr_markdown_()
    for name in ("Roots", "Sweep", "Chart", "Trajectory", "Bounds", "Equilibria", "Point"):
        assert "| --: |" in results[name]._repr_markdown_()


def test_printed_bounds_are_rounded_outwards(results):
    assert str(results["Bounds"]).split()[-2:] == ["0.666666666", "1.33333334"]


def test_sympy_stars_a_coordinate(results):
    assert sp.latex(1 / results["Equilibrium"].S) == r"\frac{1}{S^{*}}"


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("Trajectory", {}, ["time t", "R"]),
        ("Trajectory", {"phase": ("S", "I")}, ["S", "t = 50"]),
        ("Roots", {}, ["contour", "root with Re > 0"]),
        ("Stability", {}, ["contour", "real part (growth rate)"]),
        ("Sweep", {"states": "I"}, ["tau", "rightmost real part", "Hopf", "equilibrium, stable"]),
        ("Chart", {}, ["k", "tau", "Hopf curve", "2 unstable roots", "no equilibrium"]),
        ("Bifurcation", {"states": ["I"]}, ["tau", "I", "not settled"]),
        ("Ensemble", {}, ["time t", "tau", "S"]),
        ("FunctionalCheck", {}, ["dV/dt", "numerical slope", "V increases"]),
        ("Bounds", {}, ["round", "I", "bound on liminf"]),
    ],
)
def test_each_plot_is_labelled(results, name, options, words):
    assert set(words) <= set(labels(es.plot(results[name], **options)))


def test_a_chart_is_drawn_with_its_first_parameter_across(results):
    (axes,) = es.plot(results["Chart"]).axes
    assert (axes.get_xlim(), axes.get_ylim()) == ((0.01, 0.3), (0, 30))
    white = (axes.collections[0].to_rgba(axes.collections[0].get_array()) == 1).all(axis=-1)
    assert (results["Chart"].absent == white.T).all() and white.any()


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("Model", {}, "cannot be plotted"),
        ("Chart", {"phase": ("S", "I")}, "no option phase"),
        ("Trajectory", {"states": ["i"]}, "write I"),
        ("Trajectory", {"phase": ["I"]}, "two states"),
    ],
)
def test_a_plot_that_cannot_be_is_refused(results, name, options, words):
    with pytest.raises(es.InputError, match=words):
        es.plot(results[name], **options)


def test_a_users_name_stays_text():
    document = {"title": NAME, "equations": {NAME: "1"}, "history": {NAME: 1}}
    model = read_model(document)
    runs = es.ensemble(model, {NAME: [1, 2]}, 1)
    for shown in (model._repr_markdown_().splitlines()[0][3:-4], runs._repr_markdown_()):
        inert = re.sub("</?span>", "", shown)
        assert NAME in html.unescape(inert) and not re.search(r"<b>\$|\$|\*a", inert)
    assert NAME in str(runs) and image(es.plot(runs), "a.png").startswith(b"\x89PNG")


def test_the_functional_of_a_proof_falls_along_a_solution():
    S, I = sp.symbols("S I", cls=sp.Function)
    b, k, tau, t = *sp.symbols("b k tau", positive=True), es.t
    model = es.Model(
        {S: b - S(t) - k * S(t) * I(t - tau), I: k * S(t) * I(t - tau) - 2 * I(t)},
        values={b: 4, k: 1, tau: 1},
        history={S: 1, I: 3},
    )
    endemic = model.equilibrium(I(t) > 0)
    (V,) = es.lyapunov_functionals(es.verify(es.Claim(es.globally_stable(endemic), at={k: 1})))
    check = es.check_functional(V, model, 10)
    assert V.has(endemic.S) and (check.outcome, check.increasing) == ("agrees", ())
    assert check.value[-1] < 0.01 * check.value[0]
    assert es.lyapunov_functionals(es.verify(es.Claim(b > 0))) == ()
