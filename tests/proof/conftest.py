import pytest

import epistab
from epistab.model.document import read_study


@pytest.fixture(scope="session")
def decide():
    """Verify one claim, given by its table, about a model given by its other tables."""

    def run(model, show, *given, budget=60, **keys):
        claim = {"show": show, "given": list(given), **{k.rstrip("_"): v for k, v in keys.items()}}
        return epistab.verify(read_study(model | {"claim": [claim]}).claims[0], budget=budget)

    return run
