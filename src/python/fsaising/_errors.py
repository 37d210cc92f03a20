"""The errors and warnings, and the program's messages in Python's terms."""

from __future__ import annotations

import functools
import re
import sys
import warnings
from typing import Any

from ._results import Report

_FLAGS = "relative|require_proof|variance|all_classes|least_squares|undirected"
_VALUED = "tol|partition|result|sum|rewards?|initial|teleport_to|teleport|guess|target|avoid|rhs|ground|between|pairs"
_VALUED += "|labels|kind|by|repair|format|header|decimal|columns|delimiter|weights"
_CHOICES = "dtmc|ctmc|graph|laplacian|mmatrix|rows|columns|diagonal|absorb|edges|dense|metis|yes|no|point|comma|conductances|resistances"
_OPTION = re.compile(rf"(?<![^\s(])-(?:({_FLAGS})|({_VALUED})(?: ({_CHOICES})| ([A-Z][A-Z,]*))?)(?![\w-])")


class InputError(ValueError):
    """The input cannot be used, or could mean several things. The message names the state, or the keyword that would settle it."""


class MissingFileError(FileNotFoundError, InputError):
    """There is no such input file."""


class NotConvergedError(RuntimeError):
    """The tolerance was out of reach. The message says what was reached and what to try, and `report` is the record of the run."""

    def __init__(self, message: str = "", report: Report | None = None) -> None:
        super().__init__(message)
        self.report = report


class InputWarning(UserWarning):
    """The input was repaired, or read in a way that may not be meant."""


class UnprovedWarning(RuntimeWarning):
    """The error of the answer is only estimated."""


def in_keywords(message: str) -> str:
    """Spells the program's options as keywords.

    >>> in_keywords("give -kind ctmc, -initial STATES or -undirected")
    'give kind="ctmc", initial=STATES or undirected=True'
    """
    return _OPTION.sub(lambda found: f"{found[1]}=True" if found[1] else f'{found[2]}="{found[3]}"' if found[3] else f"{found[2]}={found[4]}" if found[4] else found[2], message)


@functools.cache
def _with_petsc_error(base: type) -> type[InputError]:
    members: dict[str, Any] = {
        "__init__": ValueError.__init__,
        "__str__": ValueError.__str__,
        "__repr__": ValueError.__repr__,
        "__bool__": lambda self: True,
        "__reduce__": lambda self: (InputError, self.args),
        "__module__": "fsaising",
        "ierr": 95,  # PETSC_ERR_USER_INPUT
    }
    return type("InputError", (InputError, base), members)


def refusal(message: str) -> InputError:
    """Scripts that have imported petsc4py may catch this as its Error, which is what release 0.1.0 raised."""
    base = getattr(sys.modules.get("petsc4py.PETSc"), "Error", None)
    return _with_petsc_error(base)(message) if base else InputError(message)


def warn(message: str, category: type[Warning]) -> None:
    """At the caller's line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in ("fsaising", "contextlib"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
