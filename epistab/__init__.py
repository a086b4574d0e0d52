"""A symbolic-numeric stability engine for epidemic models with delays."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from epistab import display
from epistab.analysis import analyze, check_functional, lyapunov_derivative
from epistab.continuation import bifurcation, chart, ensemble, sweep
from epistab.errors import ComputationError, InputError
from epistab.files.study import load
from epistab.model.claim import Claim, Study
from epistab.model.equilibrium import Equilibrium
from epistab.model.kernels import Kernel
from epistab.model.model import Model
from epistab.model.statements import (
    count,
    derivative,
    exists,
    globally_attractive,
    globally_stable,
    invariant,
    liminf,
    limsup,
    locally_stable,
    permanent,
    positive,
    stable,
    unstable,
    well_posed,
)
from epistab.model.symbols import t
from epistab.proof.result import Result, Verdict
from epistab.proof.verification import bounds, check, verify
from epistab.simulation import simulate
from epistab.spectrum import roots, stability
from epistab.symbolic.characteristic import characteristic, jacobians
from epistab.symbolic.equilibria import equilibria
from epistab.symbolic.formulas import equilibrium_formulas
from epistab.symbolic.reproduction import (
    next_generation,
    reproduction_number,
    reproduction_value,
    sensitivity,
)

if TYPE_CHECKING:
    from epistab.proof.discovered import lyapunov_functionals
    from epistab.report.latex import derive
    from epistab.report.plots import plot

# These load matplotlib or the prover, so they are imported when first used.
_DEFERRED = {
    "derive": "report.latex",
    "lyapunov_functionals": "proof.discovered",
    "plot": "report.plots",
}

__all__ = [
    "Claim",
    "ComputationError",
    "Equilibrium",
    "InputError",
    "Kernel",
    "Model",
    "Result",
    "Study",
    "Verdict",
    "analyze",
    "bifurcation",
    "bounds",
    "characteristic",
    "chart",
    "check",
    "check_functional",
    "count",
    "derivative",
    "derive",
    "ensemble",
    "equilibria",
    "equilibrium_formulas",
    "exists",
    "globally_attractive",
    "globally_stable",
    "invariant",
    "jacobians",
    "liminf",
    "limsup",
    "load",
    "locally_stable",
    "lyapunov_derivative",
    "lyapunov_functionals",
    "next_generation",
    "permanent",
    "plot",
    "positive",
    "reproduction_number",
    "reproduction_value",
    "roots",
    "sensitivity",
    "simulate",
    "stability",
    "stable",
    "sweep",
    "t",
    "unstable",
    "verify",
    "well_posed",
]

display.attach()


if not TYPE_CHECKING:  # A type checker that saw this would accept any misspelt name.

    def __getattr__(name: str) -> Any:
        if name not in _DEFERRED:
            raise AttributeError(f"module 'epistab' has no attribute {name!r}")
        return getattr(import_module(f"epistab.{_DEFERRED[name]}"), name)


def __dir__() -> list[str]:
    return __all__
