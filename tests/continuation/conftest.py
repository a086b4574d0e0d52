from pathlib import Path

import pytest

import epistab as es
from epistab.model.document import read_model


@pytest.fixture(scope="session")
def endemic():
    return es.load(Path(es.__file__).parent / "examples/sirs-switches.toml").model.equilibrium("E1")


@pytest.fixture(scope="session")
def declare():
    """A model from its equations and its parameters' values. Names in `real` may be negative."""

    def build(equations, parameters, real="", **tables):
        ranges = dict.fromkeys(real.split(), "real") | tables.pop("ranges", {})
        document = {"equations": equations, "parameters": parameters, "ranges": ranges}
        return read_model(document | tables)

    return build
