"""Counts of messages, collectives, flops and memory, none of which depends on the cores of the machine."""

import functools
import os
import re
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from counting import count, every_command, ring_of_queues, small_classes, wheel, write_generator
from model import Fit, Lattice, seconds

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the counter is preloaded, and reads /proc")
slow = pytest.mark.skipif(not os.environ.get("FSAISING_ALL_COUNTS"), reason="make test-counts runs it")


@pytest.fixture(scope="module")
def solve(build):
    return functools.cache(lambda chain, ranks, options="": count(build, "tests/steps", ["-model", chain, *options.split()], ranks))


@pytest.fixture
def own_collectives(petsc_uses):
    if petsc_uses("DEBUG"):
        pytest.skip("a debug build of PETSc adds collectives that check arguments")


@pytest.mark.usefixtures("own_collectives")
@pytest.mark.parametrize("options", ["", "-plain -pc_type fsaisingmg -ksp_type fgmres"])
@pytest.mark.parametrize(("chain", "ranks"), [("tandem3:50", 8), pytest.param("tandem:511", 32, marks=slow)])
def test_a_step_stays_cheap(solve, chain, ranks, options):
    step = solve(chain, ranks, options).step
    assert 2 <= step.everyone <= 12 and 2 <= step.median <= 100


@slow
@pytest.mark.usefixtures("own_collectives")
def test_iterations_and_the_model_hold_on_more_ranks(solve):
    one, eight, many = (solve("tandem:511", ranks, "") for ranks in (1, 8, 32))
    assert many["iterations"] <= 1.3 * one["iterations"]
    fit = Fit.to(Lattice(2, 4), 512**2, 8, eight.whole)
    modelled = fit.traffic(512**2, 32)
    for figure in ("everyone", "median", "busiest", "sent"):
        assert getattr(modelled, figure) == pytest.approx(getattr(many.whole, figure), rel=0.35), figure
    assert seconds(fit, 512**2, 1, 512**2, 3).total == pytest.approx(3)


def test_visits_are_bounded_where_the_small_levels_would_outweigh_the_rest(solve):
    """As they do on two ranks if one has them all. The fourth of five then loses its second visit."""
    plain, costly = "-plain -pc_type fsaisingmg -ksp_type fgmres -ksp_view", " -pc_fsaisingmg_process_eq_limit 1000000"
    visits = [re.findall(r"visited (\w+)", solve("tandem:511", 2, options).output)[::-1] for options in (plain, plain + costly)]
    assert visits == [["once", *["twice"] * 5], ["once", "twice", "twice", "twice", "once", "twice"]]
    assert solve("tandem:511", 2, costly)["iterations"] <= 2 * solve("tandem:511", 2)["iterations"]


@pytest.mark.usefixtures("own_collectives")
@pytest.mark.parametrize("partition", ["auto", pytest.param("none", marks=slow)])
def test_a_ring_of_queues_however_it_is_numbered(build, tmp_path, partition):
    rates, exact = ring_of_queues(90)
    order = np.random.default_rng(0).permutation(exact.size)

    def traffic(path, answer, *options):
        counted = count(build, "bin/fsaising", ["stationary", path, "-o", tmp_path / "x.csv", *options], 8)
        assert np.abs(np.loadtxt(tmp_path / "x.csv", delimiter=",", skiprows=1)[:, 1] - answer).sum() < 1e-8
        return counted.whole

    plain = traffic(write_generator(tmp_path / "ring.mtx", rates), exact)
    assert 100 < plain.everyone <= 1500
    shuffled = write_generator(tmp_path / "shuffled.mtx", rates[order][:, order])
    assert (traffic(shuffled, exact[order], "-partition", partition).sent <= 3 * plain.sent) == (partition == "auto")


def test_the_likely_states_are_shared_out(solve):
    counted = solve("reliab:500", 4)
    assert 1 <= counted["rows"] <= 1.1 and 1 <= counted["load"] <= 1.2


def assert_memory_falls(build, commands):
    idle = {ranks: max(count(build, "bin/fsaising", ["info", "-model", "grid:9,9"], ranks).peaks) for ranks in (1, 6)}
    for name, words in commands.items():
        one, six = (max(count(build, "bin/fsaising", words, ranks).peaks) - idle[ranks] for ranks in idle)
        assert 0 < six < 0.6 * one, name


@slow
def test_memory_falls_with_the_ranks_for_every_command(build, tmp_path):
    assert_memory_falls(build, every_command(build, tmp_path, 400))


def test_memory_falls_with_the_ranks_for_many_classes_and_for_a_hub(build, tmp_path):
    chains = {"classes": small_classes(60000), "wheel": wheel(150000)}
    assert_memory_falls(build, {name: ["stationary", write_generator(tmp_path / name, rates), "-relative", "-o", tmp_path / "x.csv"] for name, rates in chains.items()})


def test_a_search_does_not_pass_from_rank_to_rank(build, tmp_path):
    """A lattice and a path would each take an exchange for every rank."""
    states = np.arange(48000)
    cycle = sp.csr_matrix((np.ones(48000), (states, (states + 1) % 48000)))
    for name, rates in {"lattice": None, "path": cycle.multiply(states[:, None] < 47999).tocsr()}.items():
        source = ["-model", "tandem:200"] if rates is None else [write_generator(tmp_path / name, rates)]
        few, many = (count(build, "bin/fsaising", ["info", *source], ranks).whole.everyone for ranks in (6, 18))
        assert many <= few + 10, name
