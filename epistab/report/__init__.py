"""Results for people and for programs.

Each medium has one function that dispatches on the result's type, and each kind of result has one
module that registers with them. Importing this package registers them all.
"""

from epistab.report import (  # noqa: F401
    analysis,
    chart,
    declarations,
    functional,
    local,
    roots,
    runs,
    sweep,
    trajectory,
    verdicts,
)
from epistab.report.media import as_data, as_json, as_table, render, show

__all__ = ["as_data", "as_json", "as_table", "render", "show"]
