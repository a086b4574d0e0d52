"""A verdict with its evidence."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from epistab.model.claim import Claim


class Verdict(StrEnum):
    """How sure the engine is. It compares equal to its name, and has no truth value."""

    PROVED = "proved"
    REFUTED = "refuted"
    VACUOUS = "vacuous"
    CONTRADICTED = "contradicted"
    SUPPORTED = "supported"
    UNDECIDED = "undecided"

    def __bool__(self) -> bool:
        raise TypeError('a verdict is neither true nor false: write verdict == "proved"')

    def __repr__(self) -> str:
        return repr(self.value)


@dataclass(frozen=True)
class Result:
    """The verdict on one claim.

    `method` names the lemmas used, or the kind of evidence. `explanation` says what is wrong and
    where, or at which step the proof stopped. `notes` qualify the reading of the claim.
    `certificate` comes with proved, refuted and vacuous, `witness` with refuted and contradicted,
    and `sampling` (the number of samples, the seed and the ranges) with supported.
    """

    claim: Claim = field(repr=False)
    verdict: Verdict
    method: str
    explanation: str = ""
    notes: tuple[str, ...] = ()
    witness: Mapping[str, Any] | None = None
    sampling: Mapping[str, Any] | None = None
    certificate: Mapping[str, Any] | None = field(default=None, repr=False)

    def __bool__(self) -> bool:
        return bool(self.verdict)

    @property
    def as_expected(self) -> bool:
        """Whether the verdict is the one on record."""
        return self.verdict == self.claim.expect


@dataclass(frozen=True)
class Validity:
    """Whether a certificate was accepted, with what it shows or why it was rejected."""

    valid: bool
    verdict: str = ""
    claim: str = ""
    reason: str = ""

    def __bool__(self) -> bool:
        return self.valid


@dataclass(frozen=True)
class Bounds:
    """For each iterated state and each round n: lower[n] <= liminf <= limsup <= upper[n].

    A state that feeds no other, or that the others determine in the limit, is not iterated.
    """

    lower: Mapping[str, list[float]]
    upper: Mapping[str, list[float]]
