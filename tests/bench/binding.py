"""The suite python: the time of a whole call from Python with a SciPy matrix, over that of the C solve inside it."""

from __future__ import annotations

import importlib
import os
import statistics
import sys
import time
from typing import Any

import scipy.sparse
from catalog import SMALL
from driver import ENVIRONMENT
from suites import Plan


def measure(package: Any, matrix: Any, repeats: int) -> tuple[float, float]:
    """The medians of the C solve's seconds, and of the ratio. Both times come from one call, so a busy spell meets both."""
    solves, ratios = [], []
    for _ in range(repeats):
        start = time.perf_counter()
        report = package.stationary(matrix, require_proof=True, report=True)[1]
        whole = time.perf_counter() - start
        solves.append(report.setup_seconds + report.solve_seconds)
        ratios.append(whole / solves[-1])
    return statistics.median(solves), statistics.median(ratios)


def python(plan: Plan) -> None:
    """It is measured anew each time, and printed."""
    os.environ.update({**ENVIRONMENT, **os.environ})
    sys.path.insert(0, str(plan.driver.program.parents[1] / "lib/python"))
    package = importlib.import_module("fsaising")
    models = ("tandem:315", "ncd:82", "hubs:100000", "mutex:18,7") if plan.size == SMALL else ("tandem:999", "ncd:180", "hubs:1000000", "mutex:22,9")
    for model in filter(plan.wants_problem, models):
        Q = package.read(model=model).matrix
        P = scipy.sparse.csr_matrix(scipy.sparse.identity(Q.shape[0]) - Q / (1.25 * Q.diagonal().min()))
        for form, matrix in (("generator", Q), ("probabilities", P)):
            seconds, ratio = measure(package, matrix, plan.repeats)
            print(f"python {model}, {form}: the C solve takes {seconds:.2f} s, and the call {ratio:.2f} times that", flush=True)
