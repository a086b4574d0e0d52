import json
import math
import sys
import time

import numpy as np
import sympy as sp

from epistab.report import as_json, progress
from epistab.report.text import plain


def test_json_is_strict():
    result = {"a": [math.nan, np.float64("inf"), 1j], "b": np.arange(2), "c": sp.Symbol("x") ** 2}
    expected = {"a": [None, None, {"re": 0, "im": 1}], "b": [0, 1], "c": "x^2"}
    assert json.loads(as_json(result)) == expected


def test_a_users_text_cannot_command_the_terminal():
    assert plain("\x1b[2J[red]a").plain == " [2J[red]a"


def test_the_progress_bar_appears_only_on_a_terminal(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    monkeypatch.setenv("TERM", "xterm")
    for terminal in (False, True):
        monkeypatch.setattr(sys.stderr, "isatty", lambda terminal=terminal: terminal)
        with progress.progress_bar("Working") as report:
            report(0.5)
            time.sleep(0.2)
        captured = capsys.readouterr()
        assert ("Working" in captured.err) == terminal and not captured.out
