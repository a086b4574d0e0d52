"""Runs one seed: draws claims, verifies them, and looks for a fault in each verdict."""

import random
import re
from collections import Counter
from fractions import Fraction
from itertools import product

import numpy as np

import epistab
from epistab.model.document import read_study
from tools.soundness.claims import Sample, about_a_model, about_numbers
from tools.soundness.models import Compartments

CLAIMS_PER_SEED = 10
THRESHOLDS = (0.3, 0.9, 0.9995, 1, 1.0005, 1.5, 4, 30)
TRUE, FALSE = {"proved", "vacuous"}, {"refuted", "contradicted"}


def run(seed, budget):
    """The count of each verdict, and the faults found, for the claims of one seed."""
    generator = random.Random(seed)
    model, verdicts, faults = Compartments.draw(generator), Counter(), []
    for number in range(CLAIMS_PER_SEED):
        trial = about_a_model(model, generator) if number < 7 else about_numbers(generator)
        document = trial.document()
        result = verify(document, budget)
        verdicts[result.verdict.value] += 1
        found = list(faults_in(trial, result, generator))
        if number == seed % 7 and result.verdict in TRUE | FALSE:
            change = generator.choice([renamed, reordered, rescaled, None])
            again = verify(change(document), budget) if change else verify(document, budget / 20)
            verdicts["varied"] += 1
            if {result.verdict, again.verdict} & TRUE and {result.verdict, again.verdict} & FALSE:
                found.append(
                    f"it became {again.verdict} when {change.__name__ if change else 'hurried'}"
                )
        faults += [
            f"seed {seed}: {document['claim'][0]} is {result.verdict}, but {f}" for f in found
        ]
    return verdicts, faults


def verify(document, budget):
    return epistab.verify(read_study(document).claims[0], budget=budget)


def faults_in(trial, result, generator):
    """What the independent methods have against a verdict."""
    if result.verdict in TRUE:
        for sample in filter(trial.admits, _samples(trial, generator)):
            vacuous = result.verdict == "vacuous"
            present = (
                not vacuous or "E1" not in trial.show or trial.model.equilibria(sample.values)["E1"]
            )
            if trial.judge(sample) is False or (
                vacuous and present and trial.judge(sample) is not None
            ):
                yield f"it is applicable or false at {sample}"
    elif result.verdict == "refuted":
        sample = _witnessed(trial, result.witness)
        if not trial.admits(sample) or (trial.judge(sample) is True and not _is_marginal(result)):
            yield f"its witness does not fail: {sample}"


def _is_marginal(result):
    """A double root, or an equilibrium too near another, is beyond the scan in floating point."""
    points = [point["I"] for point in result.witness.get("points", ())]
    return "count" in result.witness and (len(points) == 1 or any(x < 1e-9 for x in points))


def _samples(trial, generator):
    if trial.model is None:
        near = [Fraction(1), Fraction(10001, 10000), Fraction(generator.randrange(1, 900), 97)]
        for a, b, c in product(near, near, [0, *near[::2]]):
            yield Sample(
                {n: x * trial.judge.ones[n] for n, x in zip("abc", (a, b, c), strict=True)}, []
            )
        return
    for target in THRESHOLDS:
        values = {name: 10 ** generator.uniform(-0.8, 0.8) for name in trial.model.parameters}
        values |= trial.at
        values["b"] *= target / trial.model.reproduction_number(values)
        reach = values.get("tau", 0)
        lag = reach * generator.choice([1, 1, generator.random()])
        kernel = {"any": f"point({lag * (1 - 1e-12):.14f})", "uni": f"uniform(0, {reach})"}.get(
            trial.model.kernel[:3], ""
        )
        yield Sample(values, _lags(kernel, reach), kernel.replace(f"0, {reach}", "0, tau"))


def _witnessed(trial, witness):
    if trial.model is None:
        return Sample(
            {name: text.replace("^", "**") for name, text in witness["exact"].items()}, []
        )
    kernel = witness["kernels"].get("f", "")
    return Sample(witness["values"], _lags(kernel, witness["values"].get("tau", 0)), kernel)


def _lags(kernel, reach):
    if kernel.startswith("uniform"):
        nodes, weights = np.polynomial.legendre.leggauss(60)
        return [(reach, 0), *zip(reach * (nodes + 1) / 2, weights / 2, strict=True)]
    return [(float(Fraction(kernel[6:-1])) if kernel else reach, 1)]


def renamed(document):
    names = {"S": "X", "I": "pi", "m": "lambda", "g": "N", "b": "gamma", "L": "e"}

    def visit(part):
        if isinstance(part, dict):
            return {visit(key): visit(value) for key, value in part.items()}
        if isinstance(part, list):
            return list(map(visit, part))
        return (
            re.sub(r"\b[SImgbL]\b", lambda m: names[m[0]], part) if isinstance(part, str) else part
        )

    return visit(document)


def reordered(document):
    return document | {
        key: dict(reversed(document[key].items())) for key in ("equations", "parameters")
    }


def rescaled(document):
    """Time runs three times as fast."""
    equations = {state: f"3*({rate})" for state, rate in document["equations"].items()}
    delayed = {
        key: text.replace("t - tau", "t - tau/3") for key, text in document["define"].items()
    }
    if document["kernels"]:
        delayed["D"] = "integral(f(u)*signal(t - u), u, 0, tau/3)"
    kernels = {name: text.replace("tau", "tau/3") for name, text in document["kernels"].items()}
    return document | {"equations": equations, "define": delayed, "kernels": kernels}
