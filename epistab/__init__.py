"""A symbolic-numeric stability engine for epidemic models with delays."""

from epistab.analysis import analyze
from epistab.continuation import chart, sweep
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
    "bounds",
    "characteristic",
    "chart",
    "check",
    "count",
    "derivative",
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
    "next_generation",
    "permanent",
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
