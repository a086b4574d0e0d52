import pytest

from epistab.model.document import read_study


@pytest.fixture
def study():
    """A small epidemic with one claim, if any. Tables that are given add to its own."""

    def read(claim=None, **tables):
        document = {
            "infected": ["I"],
            "equations": {"S": "b - a*S*I", "I": "a*S*I(t - tau) - I"},
            "parameters": {"a": 2, "b": 3, "tau": 0.5, "h": 1.5},
            "kernels": {"f": "uniform(0, h)"},
            "equilibria": {"E0": "I = 0", "E1": "I > 0"},
        }
        for key, table in tables.items():
            known = document.get(key)
            document[key] = known | table if isinstance(known, dict) else table
        claims = [{"show": claim} if isinstance(claim, str) else claim] if claim else []
        return read_study({"claim": claims} | document)

    return read
