"""The suite rewards: the time for ten rewards in one run, as a share of that for ten runs with one each."""

from __future__ import annotations

import json
import tempfile
from pathlib import Path

import numpy as np
from catalog import SMALL
from reading import run
from suites import Plan

REWARDS = 10
QUESTIONS = {"stationary": (), "absorb": ("-target", 0)}


def seconds(program: Path, folder: Path, *arguments: object) -> float:
    """From the loaded matrix to the proved answer. Reading the chain ten times would only favour the single run."""
    run(program, *arguments, "-o", folder / "result.csv", "-report", folder / "report.json")
    report = json.loads((folder / "report.json").read_text())
    if not (report["converged"] and report["proved"]):
        raise RuntimeError(report["message"])
    return float(report["setup_seconds"] + report["solve_seconds"])


def measure(program: Path, model: str, states: int, repeats: int, folder: Path) -> dict[str, tuple[float, float]]:
    """For each command the best time of the one run, and of the ten. They take turns, so that a busy spell meets both."""
    options = [("-reward", folder / f"reward{k}.npy") for k in range(REWARDS)]
    for seed, (_, path) in enumerate(options):
        np.save(path, np.random.default_rng(seed).random(states))
    best = dict.fromkeys(QUESTIONS, (np.inf, np.inf))
    for command in [*QUESTIONS] * repeats:
        question = (command, "-model", model, *QUESTIONS[command])
        together = seconds(program, folder, *question, *(word for option in options for word in option))
        apart = sum(seconds(program, folder, *question, *option) for option in options)
        best[command] = (min(best[command][0], together), min(best[command][1], apart))
    return best


def rewards(plan: Plan) -> None:
    """It is measured anew each time, and printed."""
    sizes = {"tandem:159": 160**2, "hubs:25000": 25000} if plan.size == SMALL else {"tandem:499": 500**2, "hubs:250000": 250000}
    for model in filter(plan.wants_problem, sizes):
        with tempfile.TemporaryDirectory(dir=plan.driver.cache) as folder:
            best = measure(plan.driver.program.parents[1] / "bin/fsaising", model, sizes[model], plan.repeats, Path(folder))
        for command, (together, apart) in best.items():
            print(f"rewards {model}, {command}: one run {together:.2f} s, ten runs {apart:.2f} s, share {together / apart:.2f}", flush=True)
