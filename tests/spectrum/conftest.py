from pathlib import Path

import numpy as np
import pytest

import epistab as es
from epistab.model.document import read_model


@pytest.fixture(scope="session")
def endemic():
    return es.load(Path(es.__file__).parent / "examples/sirs-switches.toml").model.equilibrium("E1")


@pytest.fixture(scope="session")
def real_model():
    """A model from its equations, with every state and parameter ranging over the reals."""

    def build(equations, parameters=None, **tables):
        ranges = dict.fromkeys([*equations, *(parameters or {})], "real")
        document = {"equations": equations, "parameters": parameters or {}, "ranges": ranges}
        return read_model(document | tables)

    return build


@pytest.fixture(scope="session")
def collocation():
    """An independent method: eigenvalues of the generator, discretised at Chebyshev points."""

    def eigenvalues(matrices, nodes=48):
        size, longest = len(matrices[0]), max(matrices)
        x = np.cos(np.pi * np.arange(nodes + 1) / nodes)
        to_series = np.linalg.inv(np.polynomial.chebyshev.chebvander(x, nodes))
        slopes = np.polynomial.chebyshev.chebval(x, np.polynomial.chebyshev.chebder(to_series))
        generator = np.kron(slopes.T * 2 / longest, np.eye(size))
        generator[:size] = sum(
            np.kron(np.polynomial.chebyshev.chebval(1 - 2 * lag / longest, to_series), matrix)
            for lag, matrix in matrices.items()
        )
        return np.linalg.eigvals(generator)

    return eigenvalues
