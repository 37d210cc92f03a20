"""A stop test ends any kind of run at once, without a claim or a leak, and the solver works afterwards."""

from dataclasses import replace

import batch
import families as f
import matrices as m
import pytest
from batch import CONVERGED, NOT_CONVERGED, Case
from verdicts import stationary

solver = batch.launcher("solver_calls")


def runs():
    grid, queues = m.grid(30, 30), f.tandem(25)
    yield from (stationary(chain) for chain in (queues, f.mixing(2000), f.birth_and_death(3000, 1, 1.001), f.double_well((30, 30), 10)))
    yield stationary(queues, "-pc_type jacobi -ksp_type bcgs")
    yield Case("reach", queues.rates, options="-call reach", fields={"target": [0]})
    yield Case("solve", grid, options="-call solve", fields={"b": m.in_range(grid)})
    yield Case("resistance", grid, options="-call resistance", fields={"nodes": [0, 50, 899]})


@pytest.mark.parametrize("questions", [0, 1, 4])
def test_a_stopped_run_ends_and_the_next_succeeds(solver, questions):
    cases = [replace(case, options=f"{case.options} -stop_after {questions}") for case in runs()]
    for case, answer in zip(cases, solver(cases)):
        assert (answer.left, answer.stopped_status, answer.status) == (-1, NOT_CONVERGED, CONVERGED), case.name
        assert answer.stopped_iterations <= questions + 3, case.name


def test_a_test_that_never_says_yes_changes_nothing(solver):
    for answer in solver([replace(case, options=f"{case.options} -stop_after 1000000") for case in runs()]):
        assert (answer.stopped_status, answer.stopped_iterations) == (CONVERGED, answer.iterations)


def test_each_of_many_solves_by_substitution_asks(solver):
    few, many = solver([Case("path", m.grid(90), options="-call resistance -stop_after 1000", fields={"nodes": range(count)}) for count in (2, 52)])
    assert few.left - many.left >= 50


def test_several_ranks_take_no_stop_test(solver):
    solver([Case("queues", f.tandem(5).rates, options="-stop_after 1", refusal="one rank")], 2)
