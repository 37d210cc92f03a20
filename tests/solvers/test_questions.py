"""Measures, starts, personalised jumps, what happens until the end, grounds and pairs. Each bound is compared with the true error."""

import os
from dataclasses import replace

import batch
import exact
import families as f
import matrices
import numpy as np
import pytest
import question_answers as answers
import scipy.sparse as sp
from batch import CONVERGED, INCONSISTENT, NOT_CONVERGED, Case
from question_answers import numbers

solver = batch.launcher("solver_calls")
SEEDS = int(os.environ.get("FSAISING_SEEDS", 60))
LAYOUTS = pytest.mark.parametrize(("ranks", "options"), [(1, ""), (3, ""), (3, "-fsaising_partition always")], ids=["1", "3", "partitioned"])
ITERATIVE = ["", "", "-pc_type fsaisingmg -fsaising_tol 1e-4", "-ksp_type gmres -pc_type jacobi -fsaising_tol 1e-3"]


def seeds(ranks, options):
    return range(SEEDS) if ranks == 1 else range(SEEDS * (1 + bool(options)), SEEDS * (1 + bool(options)) + SEEDS // 4)


def launch(solver, cases, ranks, options):
    """Without a partition the first rank owns no rows."""
    for case in cases:
        case.options += " " + options
    return solver(cases, ranks, uneven=not options)


def small_chain(rng):
    """A CTMC or a DTMC without its diagonal, reducible more often than not."""
    rates = exact.random_rates(rng, rng.choice([1, 4]), int(rng.integers(3, 10)))
    if rng.random() < 0.7:
        rates = rates * (rng.random(rates.shape) < 0.7) * (rng.random((len(rates), 1)) < 0.8)
    discrete = rng.random() < 0.5
    if discrete:
        rates = np.floor(rates / (rates.sum(axis=1, keepdims=True) + 1e-9) * rng.choice([1, 0.5], (len(rates), 1)) * 2**30) / 2**30
    return sp.csr_matrix(rates), discrete


def weights(rng, n):
    return (rng.random(n) < rng.choice([0.01, 0.3, 1])) * rng.random(n) + answers.mask(n, rng.integers(n))


def rewards(rng, n):
    """A set, a sparse reward over many decades, and one of both signs."""
    return [answers.mask(n, rng.integers(n, size=2)).astype(float), weights(rng, n) * 10 ** rng.uniform(-3, 6, n), rng.normal(size=n)]


def named(earnings):
    return {f"reward{k}": reward for k, reward in enumerate(earnings)}


def tolerance(options):
    return float(options.split("-fsaising_tol ")[1].split()[0]) if "_tol" in options else 1e-8


def assert_within(answer, what, error, scale, noise=0):
    """The reference of a large chain has some noise of its own."""
    assert np.all(error <= (numbers([answer.bound])[0] if not noise else answer.bound + noise) * scale), f"THE BOUND {answer.bound:.2e} IS FALSE for {what}"


def noise(n):
    return 0 if n <= answers.EXACT_UP_TO else 1e-13


def assert_proved(answer, options):
    assert answer.status == CONVERGED and answer.proved and answer.bound <= tolerance(options), "no proof"


def measure_case(name, matrix, truth, earnings, options="", **fields):
    relative, n = "relative" in options, len(truth)

    def check(answer):
        assert_proved(answer, options)
        assert_within(answer, "the distribution", abs(numbers(answer.x) - truth).sum(), 1, noise(n))
        assert not answer.x[np.asarray(truth == 0, dtype=bool)].any() or "start" in fields, "a transient state has mass"
        for reward, copies in zip(earnings, getattr(answer, "measures", [])):
            (value, bound), *others = copies.reshape(-1, 2)
            gross = float(truth @ numbers(abs(reward)))
            error = float(abs((numbers([value])[0] if n <= answers.EXACT_UP_TO else value) - truth @ numbers(reward)))
            assert all(list(other) == [value, bound] for other in others), "the ranks disagree"
            assert error <= bound + noise(n) * gross, f"THE BOUND {bound:.2e} IS FALSE: the error is {error:.2e}"
            assert bound <= 1.01 * tolerance(options) * (gross if relative and gross > 1e-25 * abs(reward).max() else abs(reward).max()), f"the bound {bound:.2e} is loose"
        assert len(getattr(answer, "measures", [])) == len(earnings)

    return Case(name, matrix, check, f"-call measure {options}", {**named(earnings), **fields})


def with_jumps(chain, jump, jumps):
    """The exact distribution of x = (1 - jump) x P + (the rest) * jumps, by the visits between two jumps."""
    n, dangling = len(jumps), np.ravel(chain.sum(axis=1)) == 0
    moves = sp.csr_matrix((chain - sp.diags(chain.diagonal())) * (1 - jump))
    leaving = sp.bmat([[moves, sp.csr_matrix(np.where(dangling, 1, jump)[:, None])], [sp.csr_matrix((1, n)), None]], format="csr")
    visits = answers.solve(leaving, np.arange(n + 1) < n, numbers(np.append(jumps, 0)), flows=True)[:n]
    return visits / visits.sum()


def small_long_run(seed):
    rng = np.random.default_rng(seed)
    rates, discrete = small_chain(rng)
    n, options = rates.shape[0], rng.choice(["", "-fsaising_relative", *ITERATIVE[2:]])
    start, earnings = weights(rng, n) * 10 ** rng.uniform(-30, 30), rewards(rng, n)
    if discrete and seed % 2:
        total, jump = np.ravel(rates.sum(axis=1)), rng.choice([0.125, 0.5, 1])
        chain = sp.csr_matrix(rates + sp.diags((1 - total) * (total > 0)))
        return measure_case(f"jumps {seed}", chain, with_jumps(chain, jump, start), earnings, f"{options} -jump {jump}", weights=start)
    fields = {"start": start} if len(answers.closed_classes(rates)) > 1 or seed % 3 == 0 else {}
    return measure_case(f"long run {seed}", rates, answers.long_run(rates, start), earnings, options, **fields)


def with_hub(n, seed):
    """A ring whose states all exchange with state 5, which on several ranks gets relays."""
    others, rng = np.delete(np.arange(n), 5), np.random.default_rng(seed)
    sources, targets = np.concatenate([others, others, np.full(n - 1, 5)]), np.concatenate([np.roll(others, 1), np.full(n - 1, 5), others])
    return sp.csr_matrix(f.assemble(n, sources, targets, rng.uniform(0.1, 1, sources.size) * np.repeat([1, 0.1, 1 / n], n - 1)))


def stopped(rates, states):
    rates = sp.csr_matrix(sp.diags((~answers.mask(rates.shape[0], states)).astype(float)) @ rates)
    rates.eliminate_zeros()
    return rates


@LAYOUTS
def test_long_run(solver, ranks, options):
    rng = np.random.default_rng(ranks)
    cases = [small_long_run(seed) for seed in seeds(ranks, options)]
    for name, rates in (("queues", sp.csr_matrix(f.tandem_rates(29, 10.0))), ("hub", with_hub(4000, 0))):
        n = rates.shape[0]
        start, walk = weights(rng, n), sp.csr_matrix(sp.diags(1 / np.ravel(rates.sum(axis=1))) @ stopped(rates, [7, 99]))
        cases.append(measure_case(name, rates, answers.long_run(rates, start), rewards(rng, n)))
        cases.append(measure_case(f"{name}, stopped", stopped(rates, [7, 99, 500]), answers.long_run(stopped(rates, [7, 99, 500]), start), rewards(rng, n), start=start))
        jumps = answers.mask(n, [3, 11]) * 0.3  # so most ranks get none
        cases.append(measure_case(f"{name}, jumps", walk, with_jumps(walk, 0.125, jumps), rewards(rng, n), "-jump 0.125", weights=jumps))
    launch(solver, cases, ranks, options)


@pytest.mark.parametrize("ranks", [1, 3])
def test_small_values_are_found_to_relative_accuracy(solver, ranks):
    """Two independent queues, most of whose states lie far below 1e-25. The sets have about 1e-12 and 1e-21."""
    side = 50
    line = sp.diags([np.full(side - 1, 8.0), np.ones(side - 1)], [-1, 1])
    one = numbers(8.0 ** -np.arange(side))
    level = np.add.outer(np.arange(side), np.arange(side)).ravel()
    sets = [(level >= 15).astype(float), (level >= 25).astype(float)]
    (answer,) = solver([measure_case("queues", sp.kronsum(line, line), np.kron(one, one) / one.sum() ** 2, sets, "-fsaising_relative")], ranks)
    assert "gth" not in answer.method and 1e-13 < answer.measures[0][0] < 1e-11


def until_case(name, rates, discrete, rng, options="", **end):
    n = rates.shape[0]
    start, earnings = weights(rng, n), rewards(rng, n)
    truth = answers.until(rates, earnings, start, discrete, **end)
    chances, finite = truth.chances[:8], ~truth.never

    def check(answer):
        assert_proved(answer, options)
        floors = [answers.share(n) * abs(earned).max() for earned in truth.earned]
        scales = [numbers(np.ones(n))] * len(chances) + [truth.time, *map(np.maximum, map(abs, truth.earned), floors), np.maximum(truth.variance, answers.share(n) * truth.time**2)]
        found = [*answer.chances, answer.x, *answer.earned, answer.variance]
        for k, (ours, true, scale, average) in enumerate(zip(found, [*chances, truth.time, *truth.earned, truth.variance], scales, answer.averages)):
            infinite = truth.never & (k >= len(chances))
            assert np.array_equal(ours == np.inf, infinite), f"column {k} is infinite in the wrong states"
            assert_within(answer, f"column {k}", abs(numbers(np.where(infinite, 0, ours)) - true), scale, noise(n) * 100)
            assert (average == np.inf) == (infinite & (start > 0)).any(), f"average {k} is {average}"
            if average < np.inf:
                assert_within(answer, f"average {k}", abs((numbers([average])[0] if not noise(n) else average) - truth.start @ true), truth.start @ scale, noise(n) * 100)
        assert not any(earned[idle & finite].any() for earned, idle in zip(answer.earned, truth.idle)), "a reward that cannot be earned is not 0"
        assert "target" not in end or not answer.chances[0][truth.hopeless[0]].any(), "a chance that the graph rules out is not 0"
        assert np.array_equal(answer.spent == np.inf, truth.forever), "the time spent is infinite in the wrong states"
        assert_within(answer, "the time spent", abs(numbers(np.where(truth.forever, 0, answer.spent)) - truth.spent).sum(), truth.spent.sum(), noise(n))

    return Case(name, rates, check, f"-call until -chances {len(chances)} -discrete {int(discrete)} {options}", {"start": start, **named(earnings), **end})


def small_until(seed):
    rng = np.random.default_rng(seed)
    rates, discrete = small_chain(rng)
    order = rng.permutation(rates.shape[0])
    end = [{}, {"target": order[:1]}, {"target": order[: rng.integers(1, 3)], "avoid": order[2:3]}][seed % 3]
    return until_case(f"until {seed}", rates, discrete, rng, rng.choice(ITERATIVE), **end)


@LAYOUTS
def test_until_the_end(solver, ranks, options):
    rng = np.random.default_rng(ranks)
    queues, mixing = sp.csr_matrix(f.tandem_rates(29, 10.0)), sp.csr_matrix(f.mixing(600).rates)
    cases = [small_until(seed) for seed in seeds(ranks, options)]
    cases.append(until_case("queues", queues, False, rng, target=[899], avoid=[0, 1]))
    cases.append(until_case("classes", stopped(mixing / 2 / mixing.sum(axis=1).max(), [7, 99, 500]), True, rng))
    cases.append(until_case("hub", with_hub(4000, 1), False, rng, target=[17, 3000], avoid=[40]))
    cases.append(until_case("no variance", sp.csr_matrix(np.eye(9, k=1)), True, rng, target=[8]))
    methods = [answer.method for answer in launch(solver, cases, ranks, options)[-4:-2]]
    assert "gth" not in "".join(methods), "these were to test the iterations"


def test_a_before_b_through_relays(solver):
    rates = with_hub(4000, 2)
    truth = answers.until(rates, [], np.ones(4000), False, [17, 3000], [40])

    def check(answer):
        assert_proved(answer, "")
        assert_within(answer, "the chance", abs(answer.chances[0] - truth.chances[0]), 1, 1e-13)
        assert_within(answer, "the time", abs(answer.x - truth.time), truth.time, 1e-13)

    solver([Case("hub", rates, check, "-call until -variance 0", {"target": [17, 3000], "avoid": [40]})], 3)


def test_what_cannot_be_proved_says_so(solver):
    """A walk against a strong drift takes about 1e40 moves. In a unit of time that is small enough, the variance is beyond a double."""
    uphill = sp.csr_matrix(sp.diags([np.full(10, 1e4), np.ones(10)], [-1, 1]))
    truth = answers.until(uphill, [np.ones(11)], np.ones(11), False, [10])

    def unproved(answer):
        assert answer.status == CONVERGED and not answer.proved and "unproved" in answer.message
        for ours, true in ((answer.earned[0], truth.earned[0]), (answer.variance, truth.variance), (answer.spent, truth.spent)):
            np.testing.assert_allclose(ours, true.astype(float), rtol=1e-14)

    def failed(answer):
        assert answer.status == NOT_CONVERGED

    fields = {"target": [10], "reward0": np.ones(11), "start": np.ones(11)}
    queues = sp.csr_matrix(f.tandem_rates(29, 10.0))
    solver(
        [
            Case("uphill", uphill, unproved, "-call until", fields),
            Case("overflow", uphill * 1e-130, failed, "-call until", fields),
            Case("few iterations", queues, failed, "-call until -ksp_max_it 3", {"target": [0], "reward0": np.ones(900)}),
            Case("few iterations", queues, failed, "-call measure -ksp_max_it 3", {"reward0": np.ones(900)}),
        ]
    )


def network(rng):
    n = int(rng.integers(3, 10))
    links = np.triu(rng.random((n, n)) < rng.choice([0.25, 0.6]), 1) * rng.integers(1, 1000, (n, n)) / 64
    return sp.csr_matrix(links + links.T)


def pairs_case(name, links, pairs, options=""):
    n = links.shape[0]

    def check(answer):
        assert_proved(answer, options)
        for (a, b), found in zip(pairs, answer.resistance.reshape(-1, len(pairs)).T):
            joined = answers.reached(links, answers.mask(n, a))
            assert np.all(found == found[0]) and (found[0] == np.inf) == (not joined[b])
            if joined[b]:
                true = answers.solve(links, joined & ~answers.mask(n, b), numbers(answers.mask(n, a).astype(float)))[a]
                assert_within(answer, f"{a} and {b}", abs((found[0] if noise(n) else numbers(found[:1])[0]) - true), true, noise(n))
        if not options and noise(n):
            assert len(answer.progress) <= min(len(pairs), len(np.unique(pairs)) - 1), f"{len(answer.progress)} solves"

    return Case(name, f.laplacian(links), check, f"-call pairs {options}", {"pairs": np.ravel(pairs)})


def grounded_case(name, matrix, ground, rng):
    """The right-hand side is in the range, but for its entries on the ground."""
    n, free = matrix.shape[0], ~answers.mask(matrix.shape[0], ground)
    b = np.where(free, matrix @ (free * rng.integers(-9, 9, n)), 1e9)

    def check(answer):
        assert_proved(answer, "")
        residual = (b - sp.csr_matrix(matrix, dtype=np.longdouble) @ answer.x.astype(np.longdouble))[free]
        assert not answer.x[ground].any() and np.linalg.norm(residual) <= (answer.bound + 1e-17) * np.linalg.norm(b[free])
        floating = not answers.reached(abs(matrix) + abs(matrix.T), ~free).all()
        assert ("mean zero" in answer.message) == floating

    return Case(name, matrix, check, "-call solve", {"b": b, "ground": ground})


@LAYOUTS
def test_grounds_and_pairs(solver, ranks, options):
    cases = []
    for seed in seeds(ranks, options):
        rng = np.random.default_rng(seed)
        links = network(rng)
        n = links.shape[0]
        cases.append(pairs_case(f"pairs {seed}", links, rng.integers(n, size=(rng.integers(1, 9), 2)), rng.choice(ITERATIVE[1:])))
        cases.append(grounded_case(f"ground {seed}", f.laplacian(links) * rng.choice([1, -1]), rng.integers(n, size=rng.integers(1, 3)), rng))
    grid = sp.csr_matrix(matrices.grid(30, 30, decades=2))
    links = sp.csr_matrix(sp.diags(grid.diagonal()) - grid)
    cases.append(pairs_case("all pairs of four", links, [(a, b) for a in (0, 31, 450, 899) for b in (0, 31, 450, 899)]))
    cases.append(pairs_case("disjoint pairs", links, [(0, 1), (899, 2), (40, 700)]))
    cases += [grounded_case("grid", grid, [0, 450], rng), grounded_case("queues", matrices.queues(29), [5], rng), grounded_case("columns", matrices.queues(29).T, [5], rng)]

    cases.append(replace(grounded_case("no zero pivot", grid, [0, 450], rng), options="-call solve -pc_type bjacobi -sub_pc_type lu"))

    def inconsistent(answer):
        assert (answer.status, answer.state) == (INCONSISTENT, 3)

    cases.append(Case("a part without ground", sp.block_diag([matrices.grid(3)] * 2), inconsistent, "-call solve", {"b": np.ones(6), "ground": [0]}))
    launch(solver, cases, ranks, options)


@pytest.mark.parametrize("ranks", [1, 3])
def test_refusals(solver, ranks):
    fork, ring, ones = sp.csr_matrix([[0, 1.0, 1], [0, 0, 0], [0, 0, 0]]), sp.csr_matrix(np.roll(np.eye(3), 1, axis=1)), np.ones(3)
    faint = f.laplacian(sp.csr_matrix([[0, 1e-20, 0], [1e-20, 0, 1], [0, 1, 0]]))
    refusals = [
        (fork, "measure", {"reward0": ones}, "depends on the start"),
        (ring, "measure -spoil", {"reward0": ones}, "unchanged"),
        (ring, "measure", {"reward0": [0, np.nan, 0]}, "not for state 1"),
        (ring, "measure", {"start": [1, 1, -1]}, "not for state 2"),
        (ring, "measure", {"start": 0 * ones}, "zero for every state"),
        (ring, "measure -jump 0.5", {"weights": [1, np.inf, 0]}, "not for state 1"),
        (ring, "until", {"target": [0, 2], "avoid": [2]}, "State 2 is both"),
        (ring, "until", {"target": [0], "avoid": [3]}, "no state to avoid 3"),
        (ring, "until", {"avoid": [1]}, "need a target"),
        (ring, "until -chances 2", {"target": [1]}, "one vector of chances"),
        (ring, "until -chances -1", {}, "must not be negative"),
        (ring, "until -spent", {"target": [1]}, "need a start"),
        (ring, "until", {"reward0": [np.inf, 0, 0]}, "not for state 0"),
        (faint, "solve", {"b": [0, 1, -1], "ground": [0]}, "lost in the rounding"),
        (faint, "solve", {"b": ones, "ground": [-1]}, "no node to ground -1"),
        (faint, "pairs", {"pairs": [0, 1, 2, 3]}, "no node 3"),
    ]
    solver([Case(text, matrix, options=f"-call {call}", fields=fields, refusal=text) for matrix, call, fields, text in refusals], ranks)
