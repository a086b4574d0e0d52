import math

import numpy as np
import pytest

import epistab as es


@pytest.fixture(scope="module")
def decay(declare):
    return declare({"x": "-a*x"}, {"a": 1}, history={"x": 1})


def test_each_run_of_an_ensemble_has_its_own_values(decay):
    rates = np.linspace(0.5, 2, 300)
    runs = es.ensemble(decay, {decay.parameter("a"): rates}, until=2, samples=5)
    assert np.allclose(runs["x"], np.exp(-np.outer(rates, runs.t)), rtol=1e-6)
    mixed = es.ensemble(decay, [{"x": 3}, {"a": "1/2"}, {}], 2, 2, values={"a": 2}, workers=1)
    assert mixed["x"][:, -1].tolist() == pytest.approx(
        [3 / math.e**4, 1 / math.e, math.e**-4], 1e-6
    )


def test_a_run_that_blows_up_is_masked_and_spares_the_others(declare):
    model = declare({"x": "a*x^2"}, {"a": 1}, history={"x": 1})
    with pytest.warns(RuntimeWarning, match="With a = 2: The solution blows up at t = 0.5"):
        runs = es.ensemble(model, {"a": [0.5, 2.0]}, 0.9, 4)
    assert runs.statuses == ("finished", "blow-up")
    assert runs["x"].mask.tolist() == [[False] * 4, [False, False, True, True]]
    with pytest.warns(RuntimeWarning):
        diagram = es.bifurcation(model, "a", [0.5, 2], 0.9)
    assert diagram.highest["x"].tolist() == [pytest.approx(1 / 0.55), None]
    assert not diagram.settled.any()


@pytest.mark.parametrize(
    ("sets", "words"),
    [
        ([], "no sets"),
        ({"a": [1, 2], "x": [1]}, "equally long"),
        ({"a": 1}, "equally long"),
        ([{"a": 1}, {"a": -1}], "with a = -1"),
        ([{"b": 1}], "b is"),
    ],
)
def test_bad_sets_are_refused(decay, sets, words):
    with pytest.raises(es.InputError, match=words):
        es.ensemble(decay, sets, 1)


def test_the_diagram_of_the_hopf_normal_form_is_a_square_root(declare):
    equations = {"x": "m*x - y - x*(x^2 + y^2)", "y": "x + m*y - y*(x^2 + y^2)"}
    model = declare(equations, {"m": 1}, "x y m", history={"x": 0.5, "y": 0})
    diagram = es.bifurcation(model, "m", [-0.5, 0, 0.25, 1], until=300)
    assert diagram.settled.tolist() == [True, False, True, True]  # at m = 0 it fades as t^(-1/2)
    assert [len(diagram.extremes["x"][k]) for k in (0, 2, 3)] == [1, 2, 2]
    for side, sign in ((diagram.lowest, -1), (diagram.highest, 1)):
        assert side["x"][[0, 2, 3]].tolist() == pytest.approx([0, sign / 2, sign], abs=1e-5)


def test_the_diagram_shows_the_period_doubling_of_rossler(declare):
    equations = {"x": "-y - z", "y": "x + 0.1*y", "z": "0.1 + z*(x - c)"}
    model = declare(equations, {"c": 4}, "x y", history={"x": 1, "y": 1, "z": 1})
    diagram = es.bifurcation(model, "c", [4, 6, 8.5], until=3000)
    assert [int((x > 0).sum()) for x in diagram.extremes["x"]] == [1, 2, 4]


def test_oscillation_starts_and_ends_at_the_critical_delays(endemic):
    diagram = es.bifurcation(endemic, "tau", [0, 3, 5, 17, 22], until=4000)
    swings = diagram.highest["I"] - diagram.lowest["I"]
    assert (swings > 0.1).tolist() == [False, False, True, True, False] and diagram.settled.all()
    assert [critical.kind for critical in diagram.sweep.critical] == ["hopf", "hopf"]
