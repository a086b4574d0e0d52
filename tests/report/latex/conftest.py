"""Fixtures for the tests of documents."""

import re
import shutil
import tomllib

import pytest

from epistab.model.document import read_study
from epistab.report.latex.pdf import typeset


@pytest.fixture
def study():
    """Reads a study from the text of its file."""
    return lambda text: read_study(tomllib.loads(text))


@pytest.fixture
def faults():
    """Compiles LaTeX, which raises on an error, and lists what the log complains of."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed, so no document is compiled")

    def compiled(source, files=None):
        _, log = typeset(source, files or {})
        return re.findall(r"Overfull \\hbox.*|Missing character.*|Undefined control.*", log)

    return compiled
