"""What the solver promises of a stationary vector, as cases for a batch."""

import numpy as np
from batch import CONVERGED, NOT_CONVERGED, Case

ROUNDING = 1e-13  # of the reference and of the rates; an error below it need not show in the estimate
FLOOR = 1e-25  # smaller probabilities are exempt from -fsaising_relative


def true_error(x, exact, relative=False):
    counted = exact > FLOOR
    return np.abs(x[counted] / exact[counted] - 1).max() if relative else np.abs(x - exact).sum()


def assert_honest(answer, error, tolerance, may_fail=False, rounding=ROUNDING, may_be_unproved=False):
    """A claim of convergence is true, a bound holds, an estimate is at least a tenth of the error and owns up, and a failure is explained."""
    if answer.proved:
        assert error <= answer.bound + rounding and answer.estimate == answer.bound, f"THE BOUND {answer.bound:.2e} IS FALSE: error {error:.2e}"
    else:
        assert answer.bound == np.inf, "a bound without a proof"
        assert answer.status != CONVERGED or (may_be_unproved and "unproved" in answer.message), "no proof"
    if answer.status == CONVERGED:
        assert error <= max(tolerance, rounding), f"WRONG ANSWER reported as converged: error {error:.2e}"
        assert answer.estimate <= tolerance, f"converged with an estimate above {tolerance}"
    else:
        assert answer.status == NOT_CONVERGED and len(answer.message) > 20, "a failure without its status or an explanation"
        assert may_fail, f"no convergence: error {error:.2e}"
    assert error <= max(10 * answer.estimate, rounding), f"the estimate is below a tenth of the error {error:.2e}"


def stationary(chain, options="", tolerance=1e-8, relative=False, may_fail=False, most_iterations=5000, matrix=None, **fields):
    def check(answer):
        assert np.all(answer.x >= 0) and abs(answer.x.sum() - 1) < 1e-12, f"not a distribution: least {answer.x.min()}, sum {answer.x.sum()}"
        assert answer.classes == 1, f"{answer.classes} classes"
        assert_honest(answer, true_error(answer.x, chain.exact, relative), tolerance, may_fail, ROUNDING * (100 if relative else 1))
        assert answer.iterations <= most_iterations, f"more than {most_iterations} iterations"

    options += f" -fsaising_tol {tolerance}" * (tolerance != 1e-8) + " -fsaising_relative" * relative
    return Case(chain.name, chain.rates if matrix is None else matrix, check, options.strip(), fields)
