"""What is run, and how the peers' time is rationed.

A peer stops at the cap of its size, or once it has taken three times as long as the fastest peer so far (on the outside set twice; but at least a second). Its
second Krylov method stops when it has lost to the first, and on more ranks only the better of the two runs. A run that was stopped is
not repeated, and a peer is repeated only if it is within a factor of 1.5 of the fastest. On Laplacians BoomerAMG and GAMG
get three times the cap.

At ten times the size only the finalists of the standard size run: the two fastest that finished there, and the faster multigrid method
that did, since its time grows least. One that won with GMRES also runs with BiCGSTAB, because restarts can stall on the larger chain. Each
stops at 1.1 times the time of the fastest so far, or at `patience` times ours, and only the fastest is repeated. A stopped peer's time is
known only from below, and the report marks every ratio that rests on one as a bound.

The suites outside, storm, growth and plain, and part of those for the kernels, run on PRISM's models. They need --prism, and stormpy in this Python.

`everything` lifts all of this but the cap of the size.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from catalog import (
    CHAIN_PEERS,
    CHAINS,
    GRAPH_PEERS,
    GRAPHS,
    HUGE,
    KRYLOV,
    LARGE,
    LEAKY,
    MULTIGRID,
    OURS,
    OUTSIDE,
    PATTERN_ITERATIONS,
    ROADS,
    SLOW_CHAINS,
    SMALL,
    STANDARD,
    STORM_MODES,
    Peer,
    family,
)
from driver import ROADS_FILE, Driver
from references import reference
from results import Key, Results

CAPS = {SMALL: 1.0, STANDARD: 6.0, LARGE: 120.0}
MARGINS = {"outside": 2.0, "chains": 3.0, "laplacians": 3.0, "large": 1.1}
FINALISTS = 2
PATIENCE = 6.0
REPEATS = 3
KERNEL_CAP = 120.0
STORM_CAP = 40
NO_CAP = 3600.0
UNREFERENCED = ("growth", "kernels", "bandwidth", "plugin", "baseline", "factors")


@dataclass
class Plan:
    driver: Driver
    results: Results
    size: int  # SMALL or STANDARD
    repeats: int
    cap: float | None
    everything: bool
    problems: list[str]  # families or full names; an empty list stands for all, as in the next two
    solvers: list[str]
    ranks: list[int]
    patience: float = PATIENCE
    baseline: Driver | None = None

    def wants(self, key: Key) -> bool:
        return self.wants_problem(key.problem) and key.solver in (self.solvers or [key.solver]) and key.ranks in (self.ranks or [key.ranks])

    def wants_problem(self, problem: str) -> bool:
        return not self.problems or problem in self.problems or family(problem) in self.problems

    def measure(self, key: Key, arguments: list[str], cap: float = NO_CAP, repeats: int = 1) -> None:
        """Runs whatever the results still lack."""
        run = self.results.runs.get(key)
        missing = repeats - len(run.records) if run else repeats
        if not self.wants(key) or missing <= 0 or (run and not run.ok):
            return
        if key.suite.endswith("laplacians"):
            arguments = [*arguments, "-laplacian"]
        elif key.suite not in UNREFERENCED:
            arguments = [*arguments, "-reference", str(reference(self.driver, key.problem))]
        records = self.driver.launch(key.problem, [*arguments, *KRYLOV.get(key.krylov, "").split(), "-cap", str(cap), "-repeats", str(missing)], key.ranks)
        run = self.results.add(key, [{**record, "cap": str(cap if cap < NO_CAP else math.nan)} for record in records])
        shown = ("seconds", "setup_seconds", "again_seconds", "apply_seconds", "matmult_seconds", "iterations", "error", "estimate", "peak_bytes")
        print(*key, run.status, *(f"{figure}={run[figure]:.3g}" for figure in shown if not math.isnan(run[figure])), flush=True)

    def ours(self, suite: str, problem: str, ranks: int, repeats: int = 1) -> None:
        self.measure(Key(suite, problem, ranks, OURS), ["-task", "ours"], repeats=repeats)

    def peer(self, key: Key, peer: Peer, cap: float, repeats: int = 1) -> None:
        self.measure(key, ["-task", "peer", "-ksp_max_it", "1000000", *peer.arguments(key.problem, key.ranks)], cap, repeats)

    def limit(self, key: Key, size: int) -> float:
        cap = self.cap or CAPS[size]
        if self.everything:
            return cap
        if key.suite == "laplacians" and key.solver in MULTIGRID:
            return 3 * cap
        finished = [run for run in self.results.standings(key.suite, key.problem, key.ranks) if run.ok]
        limits = [run["seconds"] if run.key.solver == key.solver else max(1.0, MARGINS[key.suite] * run["seconds"]) for run in finished]
        ours = self.results.runs.get(key._replace(solver=OURS, krylov=""))
        if key.suite == "large" and ours and ours.ok:
            limits.append(self.patience * ours["seconds"])
        return round(min([cap, *limits]), 3)

    def race(self, suite: str, problem: str, ranks: int, peers: dict[str, Peer], entrants: list[tuple[str, str]], size: int) -> None:
        self.ours(suite, problem, ranks, self.repeats)
        for solver, krylov in entrants:
            key = Key(suite, problem, ranks, solver, krylov)
            self.peer(key, peers[solver], self.limit(key, size))
        finished = [run for run in self.results.standings(suite, problem, ranks) if run.ok]
        for run in finished[: 1 if size == LARGE and not self.everything else None]:
            if self.everything or run["seconds"] <= 1.5 * finished[0]["seconds"]:
                self.peer(run.key, peers[run.key.solver], 5 * (self.cap or CAPS[size]), self.repeats)

    def chain_entrants(self, problem: str, ranks: int, suite: str = "chains") -> list[tuple[str, str]]:
        known = self.results.standings(suite, problem, 1) if ranks > 1 and not self.everything else []
        entrants = [(run.key.solver, run.key.krylov) for run in known]
        rest = [solver for solver in CHAIN_PEERS if solver not in dict(entrants)]
        only = {solver: "gmres" if peer.direct else "" for solver, peer in CHAIN_PEERS.items() if peer.direct or peer.stationary}
        return entrants + [(solver, krylov) for krylov in ("", "bcgs", "gmres") for solver in rest if (only[solver] == krylov if solver in only else krylov)]

    def outside(self) -> list[tuple[str, ...]]:
        return [sizes for sizes in OUTSIDE if self.driver.prism]

    def finalists(self, problem: str, ranks: int) -> list[tuple[str, str]]:
        """If no peer finished, those that came nearest."""
        standings = self.results.standings("chains", problem, ranks)
        finished = [run.key for run in standings if run.ok]
        chosen = [*finished[:FINALISTS], *[key for key in finished if key.solver in MULTIGRID][:1]] or [run.key for run in standings[:FINALISTS]]
        entrants = [(key.solver, krylov) for key in chosen for krylov in ([key.krylov] if CHAIN_PEERS[key.solver].direct or not key.krylov else ["bcgs", key.krylov])]
        return list(dict.fromkeys(entrants))


def chains(plan: Plan) -> None:
    for sizes in CHAINS:
        for ranks in (1, 2):
            plan.race("chains", sizes[plan.size], ranks, CHAIN_PEERS, plan.chain_entrants(sizes[plan.size], ranks), plan.size)


def outside(plan: Plan) -> None:
    for sizes in plan.outside():
        for ranks in (1, 2):
            plan.race("outside", sizes[plan.size], ranks, CHAIN_PEERS, plan.chain_entrants(sizes[plan.size], ranks, "outside"), plan.size)


def storm(plan: Plan) -> None:
    for sizes in plan.outside():
        for mode in STORM_MODES:
            key = Key("storm", sizes[plan.size], 1, mode)
            if plan.wants(key) and key not in plan.results.runs:
                run = plan.results.add(key, [{**plan.driver.storm(mode, key.problem, reference(plan.driver, key.problem), STORM_CAP), "cap": str(STORM_CAP)}])
                print(*key, run.status, f"seconds={run['seconds']:.3g} error={run['error']:.3g}", flush=True)


def growth(plan: Plan) -> None:
    """The next size up, without peers and without a reference: the bound is all that is known of the error."""
    for sizes in plan.outside():
        for problem in sizes[plan.size + 1 : plan.size + 2]:
            plan.ours("growth", problem, 1)


def plain(plan: Plan) -> None:
    for sizes in plan.outside():
        for system, options in (("singular", []), ("times", ["-mean_times"])):
            plan.measure(Key("plain", sizes[plan.size], 1, system, "fgmres"), ["-task", "plain", "-pc_type", "fsaisingmg", *options])


def large(plan: Plan) -> None:
    """The next size up from the suite `chains`, whose results pick the peers."""
    for sizes in CHAINS:
        for ranks in (1, 2):
            problem = sizes[plan.size + 1]
            entrants = plan.chain_entrants(problem, ranks) if plan.everything else plan.finalists(sizes[plan.size], ranks)
            plan.race("large", problem, ranks, CHAIN_PEERS, entrants, plan.size + 1)


def laplacians(plan: Plan) -> None:
    """A direct solver runs under GMRES, since CG would apply it twice for its one step."""
    entrants = [(solver, "gmres" if peer.direct else "cg") for solver, peer in GRAPH_PEERS.items()]
    for sizes in GRAPHS:
        if sizes[plan.size] == ROADS and not ROADS_FILE.exists():
            continue
        for ranks in (1, 2):
            plan.race("laplacians", sizes[plan.size], ranks, GRAPH_PEERS, entrants, plan.size)


def patterns(plan: Plan) -> None:
    """`adaptive` may fill each row up to the mean row length of `power`, rounded down."""
    for sizes in SLOW_CHAINS:
        key = Key("patterns", sizes[plan.size], 1, "power", "bcgs")
        common = ["-task", "peer", "-ksp_max_it", str(PATTERN_ITERATIONS), "-pc_type", "fsaising", "-pc_fsaising_pattern"]
        plan.measure(key, [*common, "power"])
        power = plan.results.runs.get(key)
        if power and not math.isnan(power["fill"]):
            max_row = math.floor(power["fill"] * 1.05)  # the boundary keeps the mean just under a whole number
            plan.measure(key._replace(solver="adaptive"), [*common, "adaptive", "-pc_fsaising_adaptive_tolerance", "0", "-pc_fsaising_max_row", str(max_row)])


def alone(plan: Plan) -> None:
    for ranks in (1, 2):
        plan.ours("alone", LEAKY[plan.size], ranks)
    plan.ours("alone", HUGE[plan.size], 2)


def referenced_chains(size: int) -> Iterator[str]:
    yield from (sizes[size] for sizes in [*CHAINS, LEAKY, HUGE])
    yield from (sizes[size + 1] for sizes in CHAINS)


def references(plan: Plan) -> None:
    for problem in filter(plan.wants_problem, [*referenced_chains(plan.size), *(sizes[plan.size] for sizes in plan.outside())]):
        reference(plan.driver, problem)


SUITES: dict[str, Callable[[Plan], None]] = {suite.__name__: suite for suite in (references, outside, storm, growth, plain, chains, laplacians, large, patterns, alone)}
