"""The benchmark: runs what the results file still lacks, then writes the report beside it. An interrupted run goes on where it stopped."""

from __future__ import annotations

import argparse
import dataclasses
from pathlib import Path

import kernel_suites
import suites
from binding import python
from catalog import SMALL, STANDARD
from conditions import note_conditions
from driver import ROOT, Driver
from kernel_report import KERNELS
from publish import PublishError, publish
from reading import reading
from report import MAIN, Report, write_report
from results import Results
from rewards import rewards

SUITES = {**suites.SUITES, "reading": reading, "rewards": rewards, "python": python}
ALL_SUITES = {**SUITES, **kernel_suites.SUITES}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"{suites.__doc__}\n{kernel_suites.__doc__}", formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--suite", nargs="*", choices=list(ALL_SUITES), default=list(ALL_SUITES), help="default: all; with no name, only the report is written")
    parser.add_argument("--problem", nargs="+", default=[], help="families (tandem) or full names (tandem:511)")
    parser.add_argument("--solver", nargs="+", default=[], help="ours, a peer such as ilu2, or fsaising in the suite kernels")
    parser.add_argument("--ranks", nargs="+", type=int, default=[], help="of the rank counts that a suite has, run only these")
    parser.add_argument("--repeats", type=int, default=suites.REPEATS, help="default %(default)d")
    parser.add_argument("--cap", type=float, help=f"seconds for a peer (default: {', '.join(f'{cap:g}' for cap in suites.CAPS.values())} by size)")
    parser.add_argument("--patience", type=float, default=suites.PATIENCE, help="in the suite large a peer stops at this many times our time (default %(default)g)")
    parser.add_argument("--small", action="store_true", help="every problem at about a tenth of its size")
    parser.add_argument("--everything", action="store_true", help="every peer at every size, up to the cap")
    parser.add_argument("--again", action="store_true", help="first forget the results of the selected runs")
    parser.add_argument("--publish", action="store_true", help="at the end, write the CSV file, the chart and the marked blocks into README.md and docs/")
    parser.add_argument("--prism", type=Path, help="the folder with the models of the PRISM Benchmark Suite; without it their suites are left out")
    parser.add_argument("--baseline", type=Path, help="the driver of another build, for the suite baseline")
    parser.add_argument("--build", type=Path, default=ROOT / "build", help="the folder with bench/driver")
    parser.add_argument("--cache", type=Path, help="folder of the reference vectors (default: BUILD/bench/cache)")
    parser.add_argument(
        "--output", type=Path, help="folder of the results and the report (default: BUILD/bench/standard or BUILD/bench/small); those on the kernels are in its folder kernels"
    )
    return parser.parse_args()


def method_options(options: argparse.Namespace) -> list[str]:
    """The options that change how a run is measured, as opposed to which runs are made."""
    defaults = {"repeats": suites.REPEATS, "cap": None, "patience": suites.PATIENCE}
    numbers = [f"--{name} {getattr(options, name):g}" for name, default in defaults.items() if getattr(options, name) != default]
    return (
        [f"--{flag}" for flag in ("small", "everything") if getattr(options, flag)]
        + numbers
        + ["--prism FOLDER"] * bool(options.prism)
        + ["--baseline DRIVER"] * bool(options.baseline)
    )


def run(options: argparse.Namespace, chosen: list[str], report: Report, output: Path) -> None:
    home = options.build / "bench"
    driver = Driver(home / "driver", options.cache or home / "cache", options.prism)
    for folder in (driver.cache, output):
        folder.mkdir(parents=True, exist_ok=True)
    results = Results(output / "runs.csv")
    size = SMALL if options.small else STANDARD
    plan = suites.Plan(driver, results, size, options.repeats, options.cap, options.everything, options.problem, options.solver, options.ranks, options.patience)
    plan.baseline = dataclasses.replace(driver, program=options.baseline) if options.baseline else None
    if options.again:
        results.forget(lambda key: key.suite.replace("bandwidth", "kernels").removesuffix("-laplacians") in chosen and plan.wants(key))
    if set(chosen) - {"references"}:
        note_conditions(output, driver, "bench" if report is MAIN else "bench-kernels", method_options(options))
    for suite in chosen:
        ALL_SUITES[suite](plan)
    write_report(results, output, report)
    print(f"The report is {output / 'report.md'}")
    if options.publish:
        try:
            unused = publish(results, output, ROOT, report)
        except PublishError as error:
            raise SystemExit(f"Nothing was published: {error}") from None
        print("Published in README.md and docs/" + (f"; no page has the markers for {', '.join(unused)}" if unused else ""))


def main() -> None:
    options = parse_arguments()
    output = options.output or options.build / "bench" / ("small" if options.small else "standard")
    for report, names, folder in ((MAIN, SUITES, output), (KERNELS, kernel_suites.SUITES, output / "kernels")):
        chosen = [suite for suite in options.suite if suite in names]
        if chosen or (not options.suite and (folder / "runs.csv").exists()):
            run(options, chosen, report, folder)


if __name__ == "__main__":
    main()
