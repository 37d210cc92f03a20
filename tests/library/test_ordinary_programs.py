"""What works with Jacobi works with both preconditioners, in a program that knows nothing of them."""

import pytest


@pytest.fixture
def check(launch, tree):
    def run(options, ranks):
        done = launch("ordinary", "-dll_append", tree / "lib/libfsaising.so", "-malloc_dump", *options.split(), ranks=ranks, timeout=120)
        assert (done.returncode, done.stdout, done.stderr) == (0, "checked\n", "")

    return run


def test_the_programs_work_with_jacobi(check):
    check("-pc_type jacobi", 1)


@pytest.mark.sanitize
@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("pc", ["fsaising", "fsaisingmg"])
def test_ordinary_programs(check, pc, ranks):
    check(f"-pc_type {pc} -fp_trap", ranks)


@pytest.mark.parametrize("outer", ["bjacobi", "asm"])
@pytest.mark.parametrize("pc", ["fsaising", "fsaisingmg"])
def test_a_bad_block_on_one_rank_ends_the_solve_on_all(check, pc, outer):
    check(f"-pc_type {outer} -sub_pc_type {pc} -only_bad_numbers", 3)
