"""The tables of PRISM's models, beyond the race with PETSc's solvers."""

from __future__ import annotations

from catalog import HELD_OUT, OURS, STORM_MODES, family
from formatting import cell, table
from ratios import Ratio, compare, geometric_mean, worst
from results import Results, Run


def outside_ratios(results: Results, ranks: int) -> dict[str, Ratio]:
    pairs = {run.key.problem: compare(run, results.standings(*run.key[:3])) for run in results.select(suite="outside", ranks=ranks, solver=OURS)}
    return {problem: ratio for problem, ratio in pairs.items() if ratio}


def headline_table(results: Results) -> str:
    rows = []
    for title, held in (("all", (False, True)), ("those that the defaults were tuned on", (False,)), ("those held out: " + ", ".join(sorted(HELD_OUT)), (True,))):
        groups = [[ratio for problem, ratio in outside_ratios(results, ranks).items() if (family(problem) in HELD_OUT) in held] for ranks in (1, 2)]
        if any(groups):
            rows.append([title, *(f"{geometric_mean(group)} ({worst(group)})" if group else "" for group in groups)])
    return table("Our time over the best peer's on PRISM's models: the geometric mean, and the worst.", ["models", "1 rank", "2 ranks"], rows)


def time_and_error(run: Run | None) -> str:
    if run is None or run.status in ("crashed", "failed"):
        return run.status if run else ""
    return f">{cell(run['cap'])}" if run.status == "capped" else f"{cell(run['seconds'])} ({run['error']:.0e})"


def storm_table(results: Results) -> str:
    rows = []
    for problem in dict.fromkeys(run.key.problem for run in results.select(suite="storm")):
        runs = [results.best(suite="outside", problem=problem, ranks=1, solver=OURS), *(results.best(suite="storm", problem=problem, solver=mode) for mode in STORM_MODES)]
        rows.append([f"`{problem}`", *map(time_and_error, runs)])
    return table("Seconds on one core, and the true 1-norm error. Storm runs at its own default precision.", ["model", OURS, *STORM_MODES.values()], rows)


def growth_table(results: Results) -> str:
    smaller = {family(run.key.problem): run for run in results.select(suite="outside", ranks=1, solver=OURS)}
    rows = []
    for run in results.select(suite="growth"):
        if base := smaller.get(family(run.key.problem)):
            figures = [run["states"], run["nonzeros"] / base["nonzeros"], run["seconds"], run["seconds"] / base["seconds"], run["iterations"], f"{run['estimate']:.0e}"]
            rows.append([f"`{run.key.problem}`", *(figures if run.ok else [run.status])])
    return table("Larger sizes, on one rank, and their factors over the sizes above.", ["model", "states", "entries, factor", "seconds", "factor", "iterations", "bound"], rows)


def steps(run: Run | None) -> str:
    return "" if run is None else cell(run["iterations"]) if run.ok else f">{cell(run['iterations'])}" if run.status == "capped" else run.status


def plain_table(results: Results) -> str:
    problems = dict.fromkeys(run.key.problem for run in results.select(suite="plain"))
    rows = [[f"`{problem}`", *(steps(results.best(suite="plain", problem=problem, solver=system)) for system in ("singular", "times"))] for problem in problems]
    return table("Iterations of FGMRES with `fsaisingmg` and no weights, to a relative residual of 1e-08.", ["model", "A e = -A 1", "mean times"], rows)


def factors_table(results: Results) -> str:
    rows = []
    for problem in dict.fromkeys(run.key.problem for run in results.select(suite="factors")):
        runs = [results.best(suite="factors", problem=problem, solver=solver, ranks=ranks) for solver, ranks in (("fsaising", 1), ("sor", 1), ("sor", 16))]
        rows.append([f"`{problem}`", *map(steps, runs)])
    return table("Iterations of BiCGSTAB to a true error of 1e-08.", ["model", "`fsaising`, any ranks", "SSOR, 1 rank", "SSOR, 16 ranks"], rows)
