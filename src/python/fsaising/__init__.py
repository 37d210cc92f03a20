"""Markov chains and graph Laplacians, with a proved bound on the error of each answer.

>>> x, report = stationary([[0.9, 0.1], [0.3, 0.7]], report=True)
>>> x, report.proved, report.error_bound < 1e-15
(array([0.75, 0.25]), True, True)

The functions take NumPy arrays, SciPy's sparse matrices, DataFrames, NetworkX graphs, petsc4py Mats, paths, and what read() returns.
They run the commands of the program fsaising, whose options are their keywords: see Reading and Solving.
A vector comes back as an array, or with its names: a Series for a DataFrame, and a dict for a graph or a file that names its states.

The import also makes the types fsaising, fsaisingmg and bcgssplit known to a petsc4py on the same PETSc.
"""

from ._chains import absorb, pagerank, stationary, verify
from ._errors import InputError, InputWarning, NotConvergedError, UnprovedWarning
from ._inspection import classes, read
from ._native import version as _version
from ._networks import resistance, solve
from ._options import Reading, Solving
from ._preconditioner import preconditioner
from ._results import Absorption, Measure, Report
from ._sources import Model

__version__ = _version()
__all__ = [
    "Absorption",
    "InputError",
    "InputWarning",
    "Measure",
    "Model",
    "NotConvergedError",
    "Reading",
    "Report",
    "Solving",
    "UnprovedWarning",
    "absorb",
    "classes",
    "pagerank",
    "preconditioner",
    "read",
    "resistance",
    "solve",
    "stationary",
    "verify",
]
