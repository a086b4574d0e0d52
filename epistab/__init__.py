"""A symbolic-numeric stability engine for epidemic models with delays."""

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

__all__ = [
    "Claim",
    "ComputationError",
    "Equilibrium",
    "InputError",
    "Kernel",
    "Model",
    "Study",
    "count",
    "derivative",
    "exists",
    "globally_attractive",
    "globally_stable",
    "invariant",
    "liminf",
    "limsup",
    "load",
    "locally_stable",
    "permanent",
    "positive",
    "stable",
    "t",
    "unstable",
    "well_posed",
]
