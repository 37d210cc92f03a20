"""Counts the traffic on up to 32 ranks, feeds the cost model, and prints the tables of docs/cluster.md. Each run is kept, so an interrupted survey goes on."""

from __future__ import annotations

import argparse
import json
import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np
from counting import Counted, count, every_command, ring_of_queues, small_classes, wheel, write_generator
from model import Fit, Lattice, seconds

PAGE = Path(__file__).resolve().parents[2] / "docs/cluster.md"
CHAINS = ("ncd:100", "telecom:100,2500", "twod:500,500", "reliab:500", "tandem:511", "tandem3:63")
MILLIONS = ("tandem:1023", "tandem3:100", "twod:1000,1000", "reliab:1000")
LATTICES = {"tandem:511": Lattice(2, 4), "tandem3:63": Lattice(3, 5)}
METHODS = {"the solver": "", "`fsaisingmg`": "-plain -pc_type fsaisingmg -ksp_type fgmres", "`fsaising`": "-plain -pc_type fsaising -ksp_type bcgs"}
FITTED, SHARE = 8, 250_000


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def cell(value: object) -> str:
        return f"{value:,.0f}" if isinstance(value, float) and (value >= 10 or value.is_integer()) else f"{value:.2g}" if isinstance(value, float) else str(value)

    return "".join("| " + " | ".join(map(cell, row)) + " |\n" for row in [header, ["---"] * len(header), *rows])


@dataclass(frozen=True)
class Survey:
    build: Path
    folder: Path

    def run(self, program: str, arguments: Sequence[object], ranks: int, repeat: int = 0) -> Counted:
        kept = self.folder / (re.sub(r"\W+", "_", " ".join(Path(str(word)).name for word in [*arguments, ranks, repeat])) + ".json")
        if not kept.exists():
            print(program, *arguments, "on", ranks, file=sys.stderr)
            kept.write_text(json.dumps(astuple(count(self.build, program, arguments, ranks))))
        return Counted(*json.loads(kept.read_text()))

    def solve(self, chain: str, ranks: int, options: str = "", repeat: int = 0) -> Counted:
        return self.run("tests/steps", ["-model", chain, *options.split()], ranks, repeat)

    def iterations(self) -> str:
        return table(["chain", "1", "8", "32"], ([f"`{chain}`", *(self.solve(chain, ranks)["iterations"] for ranks in (1, 8, 32))] for chain in CHAINS))

    def steps(self) -> str:
        rows: list[list[object]] = []
        for chain, lattice in LATTICES.items():
            for method, options in METHODS.items():
                counted = [self.solve(chain, ranks, options) for ranks in (FITTED, 32)]
                steps = [run.step for run in counted]
                if method != "`fsaising`":
                    steps.append(Fit.to(lattice, counted[0]["states"], FITTED, steps[0]).traffic(1000 * SHARE, 1000))
                rows.append([f"`{chain}`", method, *(" / ".join(f"{astuple(step)[k]:.0f}" for step in steps) for k in range(4))])
        return table(["chain", "method", "reductions over all ranks", "over fewer", "messages of the median rank", "of the busiest"], rows)

    def partitions(self) -> str:
        rates = ring_of_queues(90)[0]
        order = np.random.default_rng(0).permutation(rates.shape[0])
        ring, shuffled = write_generator(self.folder / "ring.mtx", rates), write_generator(self.folder / "shuffled.mtx", rates[order][:, order])
        runs: dict[str, list[object]] = {
            "well numbered": [ring],
            "shuffled": [shuffled],
            "shuffled, `-fsaising_partitioner aggregation`": [shuffled, "-fsaising_partitioner", "aggregation"],
            "shuffled, `-partition none`": [shuffled, "-partition", "none"],
        }
        counts = {name: self.run("bin/fsaising", ["stationary", *words, "-o", self.folder / "ring.csv"], 8).whole for name, words in runs.items()}
        rows = ([name, float(whole.everyone), float(whole.median), whole.sent / 1e6, whole.sent / counts["well numbered"].sent] for name, whole in counts.items())
        return table(["states", "collectives over all ranks", "messages of the median rank", "MB from a rank", "ratio"], rows)

    def balance(self) -> str:
        runs = [(chain, ranks, self.solve(chain, ranks)) for chain, ranks in (("reliab:500", 4), ("reliab:500", 8), ("reliab:500", 32), ("reliab:1400", 8))]
        rows = ([f"`{chain}`", ranks, run["states"] / ranks, f"{run['rows']:.2f}", f"{run['load']:.2f}"] for chain, ranks, run in runs)
        return table(["chain", "ranks", "states a rank", "rows of the corrections", "flops of the whole solve"], rows)

    def memory(self) -> str:
        commands = {f"`{name}`": words for name, words in every_command(self.build, self.folder, 700).items()}
        for name, rates in (("a million classes of three states", small_classes(1_000_000)), ("a hub with links to 500,000 states", wheel(500_001))):
            commands[f"`stationary`, {name}"] = ["stationary", write_generator(self.folder / f"{name.split()[1]}.mtx", rates), "-o", self.folder / "out.csv"]
        idle = {ranks: max(self.run("bin/fsaising", ["info", "-model", "grid:9,9"], ranks).peaks) for ranks in (1, 4, 16)}
        rows = ([name, *((max(self.run("bin/fsaising", words, ranks).peaks) - idle[ranks]) / 1e6 for ranks in idle)] for name, words in commands.items())
        return table(["command", *map(str, idle)], rows)

    def with_and_without_the_bound(self) -> dict[str, list[float]]:
        """So many rows for a rank make the small levels costly enough for it."""
        return {chain: [self.solve(chain, 2, options)["iterations"] for options in ("", "-pc_fsaisingmg_process_eq_limit 100000")] for chain in MILLIONS}

    def bound(self) -> str:
        return table(["chain", "two visits", "bounded"], ([f"`{chain}`", *counts] for chain, counts in self.with_and_without_the_bound().items()))

    def fit(self, chain: str) -> Fit:
        fitted = self.solve(chain, FITTED)
        return Fit.to(LATTICES[chain], fitted["states"], FITTED, fitted.whole)

    def check(self) -> str:
        rows = []
        for fitted, chain, ranks in (("tandem:511", "tandem:511", 32), ("tandem:511", "tandem:1023", 12), ("tandem3:63", "tandem3:63", 32)):
            run = self.solve(chain, ranks)
            pairs = zip(astuple(self.fit(fitted).traffic(run["states"], ranks)), astuple(run.whole), (1, 1, 1, 1, 1e6))
            longer = run["iterations"] / self.solve(fitted, FITTED)["iterations"]
            rows.append([f"`{chain}`", ranks, *(f"{longer * modelled / unit:,.0f} / {counted / unit:,.0f}" for modelled, counted, unit in pairs)])
        return table(["chain", "ranks", "collectives over all ranks", "over fewer", "messages of the median rank", "of the busiest", "MB from a rank"], rows)

    def model(self) -> str:
        rows, worst = [], max(bounded / free for free, bounded in self.with_and_without_the_bound().values())
        for chain in LATTICES:
            single = min((self.solve(chain, 1, repeat=repeat) for repeat in range(3)), key=lambda run: run["seconds"])
            alone = single["seconds"] * SHARE / single["states"]
            for states, ranks in ((1000 * SHARE, 1000), (4000 * SHARE, 4000)):
                time = seconds(self.fit(chain), states, ranks, single["states"], single["seconds"])
                shares = f"{alone / time.total:.0%}", time.stretched, f"{alone / time.total / worst:.0%}"
                rows.append([f"`{chain.partition(':')[0]}`", float(states), float(ranks), time.arithmetic, time.messages, time.collectives, time.total, *shares])
        return table(
            ["lattice", "states", "ranks", "arithmetic s", "messages s", "collectives s", "total s", "efficiency", "levels that lose a visit", "efficiency with more iterations"],
            rows,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=Path("build"))
    parser.add_argument("--again", action="store_true", help="forget the runs that were kept")
    parser.add_argument("--publish", action="store_true", help="write the tables into docs/cluster.md")
    arguments = parser.parse_args()
    survey = Survey(arguments.build, arguments.build / "bench/cluster")
    survey.folder.mkdir(parents=True, exist_ok=True)
    for kept in survey.folder.glob("*.json") if arguments.again else ():
        kept.unlink()
    page = PAGE.read_text(encoding="utf-8")
    for make in (survey.iterations, survey.steps, survey.partitions, survey.balance, survey.bound, survey.check, survey.model, survey.memory):
        name, text = make.__name__, make()
        print(f"{name}\n\n{text}", flush=True)
        page = re.sub(rf"(<!-- cluster:{name} -->\n).*?(<!-- /cluster:{name} -->)", rf"\1\n{text}\n\2", page, flags=re.DOTALL)
    if arguments.publish:
        PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
