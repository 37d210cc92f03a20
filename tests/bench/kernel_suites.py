"""The suites of the page on the kernels. Rivals take turns within each repeat, since a shared machine changes its pace from minute to minute.

In the race of the plugin a peer stops at 1.2 times the fastest peer so far, or at a second, and is then not repeated.
Nor is a run of more than LONG_RUN seconds. The suite `baseline` needs --baseline, the driver of another build.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator

from catalog import CHAINS, GRAPHS, KERNELS, OURS, PLUGIN_CHAINS, PLUGIN_PEERS, ROADS, SLOW_CHAINS, family
from driver import ROADS_FILE
from results import Key
from suites import KERNEL_CAP, Plan

PLUGIN_CAP = 15.0
LONG_RUN = 3.0
ONE_LEVEL = ("fms", "mapk", "kanban", "poll14")  # those of PRISM's models that the solver keeps on one level
MANY_RANKS = 16

APPLICATIONS = {
    "ilu0": PLUGIN_PEERS["ilu0"].options,
    "fsaising": "-pc_type fsaising",
    "single": "-pc_type fsaising -pc_fsaising_precision single",
    "threads": "-pc_type fsaising -fsaising_threads 2",
}

# What the solver can use in place of Gauss-Seidel.
FACTORS_ALONE = {"steps": "-pc_type fsaising -pc_fsaising_steps 5 -pc_fsaising_precision single"}
FACTORS_AS_SMOOTHER = {f"steps{steps}": f"-mg_levels_pc_fsaising_steps {steps} -mg_levels_pc_fsaising_precision single" for steps in (1, 2)}


def turns(plan: Plan) -> range:
    return range(1, plan.repeats + 1)


def one_level_models(plan: Plan) -> list[str]:
    return [sizes[plan.size] for sizes in plan.outside() if family(sizes[0]) in ONE_LEVEL]


def systems(plan: Plan) -> Iterator[tuple[str, str]]:
    yield from (("plugin", sizes[plan.size]) for sizes in [*CHAINS, *PLUGIN_CHAINS, *plan.outside()])
    yield from (("plugin-laplacians", sizes[plan.size]) for sizes in GRAPHS if sizes[plan.size] != ROADS or ROADS_FILE.exists())


def plugin(plan: Plan) -> None:
    for suite, problem in systems(plan):
        for ranks in (1, 2):
            for turn in turns(plan):
                for solver in ("fsaising", *PLUGIN_PEERS):
                    key, cap = Key(suite, problem, ranks, solver), plan.cap or PLUGIN_CAP
                    if turn > 1 and key in plan.results.runs and plan.results.runs[key]["seconds"] > LONG_RUN:
                        continue
                    options = ["-pc_type", solver]
                    if solver in PLUGIN_PEERS:
                        rivals = [run["seconds"] for run in plan.results.standings(suite, problem, ranks) if run.ok and run.key.solver not in ("fsaising", solver)]
                        cap = cap if turn > 1 else min([cap, *(max(1.0, 1.2 * seconds) for seconds in rivals)])
                        options = ["-ksp_type", "bcgs", *PLUGIN_PEERS[solver].arguments(problem, ranks)]
                    plan.measure(key, ["-task", "plugin", "-ksp_pc_side", "right", *options], cap, turn)


def kernels(plan: Plan) -> None:
    for sizes in [*KERNELS, *plan.outside()]:
        plan.measure(Key("bandwidth", sizes[plan.size], 1, OURS), ["-task", "bandwidth"])
        for turn in turns(plan):
            for solver, options in APPLICATIONS.items():
                plan.measure(Key("kernels", sizes[plan.size], 1, solver), ["-task", "kernels", *options.split()], KERNEL_CAP, turn)


def baseline(plan: Plan) -> None:
    """A proved answer on one thread, on two, and by the other build."""
    for problem in [*one_level_models(plan), *(sizes[plan.size] for sizes in SLOW_CHAINS)]:
        for turn in turns(plan):
            plan.measure(Key("baseline", problem, 1, OURS), ["-task", "ours"], repeats=turn)
            plan.measure(Key("baseline", problem, 1, "threads"), ["-task", "ours", "-fsaising_threads", "2"], repeats=turn)
            if plan.baseline:
                dataclasses.replace(plan, driver=plan.baseline).measure(Key("baseline", problem, 1, "baseline"), ["-task", "ours"], repeats=turn)


def factors(plan: Plan) -> None:
    """Proved answers with the factors in place of Gauss-Seidel. On more ranks than cores only the counts mean anything."""
    slow = [sizes[plan.size] for sizes in SLOW_CHAINS if family(sizes[0]) in ("ncd", "reliab", "tandem3")]
    for problems, rivals in ((one_level_models(plan)[::2], FACTORS_ALONE), (slow, FACTORS_AS_SMOOTHER)):
        for problem in problems:
            for ranks in (1, 2, MANY_RANKS):
                for solver, options in {OURS: "", **rivals}.items():
                    plan.measure(Key("factors", problem, ranks, solver), ["-task", "ours", *options.split()])


SUITES: dict[str, Callable[[Plan], None]] = {suite.__name__: suite for suite in (kernels, plugin, baseline, factors)}
