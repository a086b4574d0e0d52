"""What scripts rely on. These tables may be added to, and never changed."""

import dataclasses
import inspect
import json
import re
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

import epistab as es
from epistab import display
from epistab.cli import app
from epistab.files import bundled_studies

SIGNATURES = """
Claim: show, given=(), *, model=None, at=None, using=None, try_=None, id='', expect='proved',
    note=''
InputError: cause, fix, key='', file=''
Model: equations, *, infected=(), values=None, history=None, start=None, ranges=None,
    kernels=None, equilibria=None, define=None, parameters=(), title='', source=''
analyze: model, values=None, at=None, progress=None
bifurcation: target, parameter, grid, until, rtol=1e-08, atol=None, values=None, workers=None,
    progress=None, scheduler=None
bounds: model, values=None, *, budget=20.0
characteristic: equilibrium, z=None
chart: equilibrium, axes, values=None, workers=None, progress=None, scheduler=None
check: certificate, *, budget=60.0
check_functional: functional, model, until, samples=401, derivative=None, values=None,
    history=None, progress=None
count: equilibrium
derivative: *args
derive: subject, *, steps=None, only=None, results=(), values=None, budget=20.0, figures=True,
    progress=None
ensemble: model, sets, until, samples=201, rtol=1e-08, atol=None, values=None, workers=None,
    progress=None, scheduler=None
equilibria: model, values=None
equilibrium_formulas: model
exists: equilibrium
globally_attractive: equilibrium
globally_stable: equilibrium
invariant: *relations
jacobians: equilibrium
liminf: *args
limsup: *args
load: path
locally_stable: equilibrium
lyapunov_derivative: functional, model
lyapunov_functionals: result
next_generation: model
permanent:
plot: result, **options
positive:
reproduction_number: model
reproduction_value: model, values=None
roots: equilibrium, re, im, values=None, certify=True, digits=15
sensitivity: model, values=None
simulate: model, until, samples=1001, rtol=1e-08, atol=None, values=None, history=None,
    progress=None
stability: equilibrium, values=None, certify=True, rightmost=True
stable: equilibrium
sweep: equilibrium, parameter, span, values=None, certify=True, simulate=False, progress=None
unstable: equilibrium
verify: claim, *, budget=20.0
well_posed:
Model.equilibrium: self, *conditions
Model.with_values: self, values
Model.state: self, key
Model.parameter: self, key
Kernel.uniform: a, b
Kernel.gamma: shape, mean
Kernel.point: tau
Kernel.any: a, b
"""
ATTRIBUTES = """
Study: model claims file
Model: equations states parameters values equilibria state_names
Result: claim verdict method explanation notes witness sampling certificate as_expected
Validity: valid verdict claim reason
Bounds: lower upper
Equilibria: complete reason continuum
Point: state certified exact enclosure sign model
EquilibriumFormulas: branches complete reason
NextGeneration: F V matrix number infected disease_free closed
Roots: certified re im point totals notes
Stability: verdict unstable_roots certified on_axis contour rightmost totals
Trajectory: t names states statistics warnings status reached
Analysis: R0 totals formulas characteristics equilibria complete reason gave_up
EquilibriumAnalysis: state stability cross_check
FunctionalCheck: functional formula t value derivative slope uncertainty outcome discrepancy worst
    increasing notes
Sweep: critical stable undecided certified notes branch formulas
Critical: value kind state unstable_before unstable_after certified bracket omega frequencies
    direction velocity lyapunov criticality amplitude period simulations
DelayFormula: omega polynomial frequencies delay n cosine sine implicit abbreviated coefficients
Chart: axes unstable_roots absent curves
Bifurcation: parameter values until lowest highest extremes settled statuses warnings sweep
Ensemble: sets t names states statuses warnings
"""
OPTIONS = """
verify: paths --only --budget --certificates --json
check: paths --json
analyze: file --at --set --json --csv --plot
roots: file --re --im --at --certify --no-certify --set --json --csv --plot
simulate: file --until --samples --rtol --atol --set --json --csv --plot --states --phase
sweep: file --vary --at --certify --no-certify --simulate --formulas --set --json --csv --plot
chart: file --vary --at --workers --scheduler --set --json --csv --plot
bifurcation: file --vary --until --at --rtol --atol --workers --scheduler --set --json --csv
    --plot --states
ensemble: file --until --vary --sets --samples --rtol --atol --workers --scheduler --set --json
    --csv --plot --states
functional: file formula --until --samples --derivative --set --json --csv --plot
bounds: file --budget --set --json --csv --plot
derive: file --output -o --fragment --figures --no-figures --only --budget --set --certificates
example: name --json
"""
KEYS = {
    "verify STUDY --only threshold --certificates .": {
        "claims": "file id verdict expected method explanation notes witness sampling"
    },
    "check CERTIFICATE": {"certificates": "file valid verdict claim reason"},
    "example": {"examples": "name title"},
    "example sirs-switches": {"": "name text"},
    "analyze STUDY --at E1": {
        "": "totals complete reason formulas characteristic gave_up",
        "R0": "formula value sensitivities",
        "equilibria": "names state stability unstable_roots rightmost certified notes cross_check",
        "equilibria rightmost": "re im",
        "equilibria cross_check": "outcome predicted measured uncertainty reason",
    },
    "roots STUDY --at E1 --re=0:1 --im=0:1": {
        "": "certified box state notes",
        "roots": "re im multiplicity radius",
    },
    "sweep STUDY --at E1 --vary tau=3:4 --formulas": {
        "": "parameter span stable undecided certified notes",
        "critical": "value kind omega unstable_before unstable_after criticality direction"
        " lyapunov certified bracket state simulations",
        "formulas": "omega n polynomial frequencies cosine sine delay implicit",
    },
    "chart STUDY --at E1 --vary k=0.1:0.2:4 --vary tau=1:9:4": {
        "": "axes unstable_roots undecided",
        "curves": "kind points omega",
    },
    "bifurcation STUDY --vary tau=1:2:2 --until 9": {
        "": "parameter values until lowest highest extremes settled statuses sweep warnings"
    },
    "simulate STUDY --until 1": {
        "": "t states status reached warnings",
        "statistics": "steps rejected evaluations implicit_steps",
    },
    "ensemble STUDY --vary tau=1:2:2 --until 1": {"": "sets t states statuses warnings"},
    "functional STUDY S --until 1 --samples 9": {
        "": "functional formula outcome discrepancy worst increasing t value derivative slope"
        " uncertainty notes"
    },
    "bounds OTHER": {"": "lower upper"},
}


def table(text):
    return dict(re.findall(r"^(\S+): ?(.*)", text.replace("\n    ", " "), re.M))


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))[1:-1]


def test_the_public_names():
    unsigned = {"t", "Verdict", "ComputationError", "Equilibrium", "Kernel", "Result", "Study"}
    assert set(es.__all__) == unsigned | {name for name in table(SIGNATURES) if "." not in name}
    assert list(es.Verdict) == "proved refuted vacuous contradicted supported undecided".split()  # noqa: SIM905


def test_their_signatures():
    found = {}
    for name in table(SIGNATURES):
        owner, _, method = name.partition(".")
        thing = getattr(es, owner)
        found[name] = signature(getattr(thing, method) if method else thing)
    assert found == table(SIGNATURES)


def test_the_attributes_of_results():
    kinds = {kind.__name__: kind for kind in display.RESULTS}
    for name, attributes in table(ATTRIBUTES).items():
        kind = kinds[name]
        fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
        present = {*dir(kind), *kind.__annotations__, *(field.name for field in fields)}
        assert set(attributes.split()) <= present, name


def test_the_commands_and_their_options():
    commands = typer.main.get_command(app).commands
    found = {
        name: " ".join(flag for p in command.params for flag in (*p.opts, *p.secondary_opts))
        for name, command in commands.items()
    }
    assert found == table(OPTIONS)


@pytest.mark.parametrize("line", KEYS)
def test_the_json_keys(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {
        "STUDY": bundled_studies()["sirs-switches"],
        "OTHER": bundled_studies()["sir-any-kernel"],
        "CERTIFICATE": Path(__file__).with_name("certificate-proved.json"),
    }
    result = CliRunner().invoke(app, [*(str(files.get(w, w)) for w in line.split()), "--json"])
    assert result.exit_code == 0, result.stderr
    for path, keys in KEYS[line].items():
        part = json.loads(result.stdout)
        for key in path.split():
            part = part[key][0] if isinstance(part[key], list) else part[key]
        assert set(keys.split()) <= set(part)
