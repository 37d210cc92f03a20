"""The benchmark's bookkeeping, on made-up results. The benchmark itself is no part of the tests."""

import math
import re
import shutil
from xml.etree import ElementTree

import pytest
from catalog import GROUPS, LARGE, LARGER, OURS, STANDARD, Peer
from driver import ROOT
from ratios import mean_ratio, races
from results import Key, Results
from suites import Plan

PAGE = "Before.\n\n<!-- bench:{0} -->\nStale.\n<!-- /bench:{0} -->\n\nAfter.\n"


def add(results, problem, solver, *seconds, status="ok", cap=6, krylov="", suite="chains", ranks=1, **figures):
    common = {"status": status, "cap": str(cap), **{name: str(value) for name, value in figures.items()}}
    return results.add(Key(suite, problem, ranks, solver, krylov), [{**common, "seconds": str(time)} for time in seconds])


@pytest.fixture
def results(tmp_path):
    return Results(tmp_path / "runs.csv")


@pytest.fixture
def full(results):
    """Something of every suite of the main report."""
    for ranks in (1, 2):
        ours = {"ranks": ranks, "states": 1000, "nonzeros": 7000, "peak_bytes": 5e6, "matrix_bytes": 1e5}
        add(results, "ncd:100", OURS, 1, 2, 4, **ours)
        add(results, "ncd:100", "ilu2", 8 / ranks, ranks=ranks)
        add(results, "ncd:100", "sor", 9, status="capped", cap=9, ranks=ranks)
        add(results, "ncd:217", OURS, 20, suite="large", **ours)
        add(results, "ncd:217", "ilu2", 51, status="capped", cap=50, suite="large", ranks=ranks)
        add(results, "hubs:200000", OURS, 4, **ours)
        add(results, "hubs:200000", "sor", 1, ranks=ranks)
        for problem, peer in (("fms:n=6", 8), ("kanban:t=4", 0.5)):
            add(results, problem, OURS, 2, suite="outside", **ours)
            add(results, problem, "gs", peer, suite="outside", ranks=ranks)
        add(results, "roads", OURS, 1, suite="laplacians", **ours)
        for solver in ("boomeramg", "gamg"):
            add(results, "roads", solver, 1.25, suite="laplacians", ranks=ranks)
    add(results, "fms:n=6", "storm", 3, suite="storm", status="inaccurate", error=3e-5)
    add(results, "fms:n=6", "storm-sound", 0, suite="storm", status="capped", cap=40)
    add(results, "fms:n=8", OURS, 24, suite="growth", states=8000, nonzeros=63000)
    add(results, "reliab:3162", OURS, 38, suite="alone", ranks=2, states=1e7, peak_bytes=9e9, matrix_bytes=5e8)
    add(results, "fms:n=6", "singular", 1, suite="plain", iterations=17)
    add(results, "fms:n=6", "times", 1, suite="plain", status="capped", iterations=100)
    for solver, iterations in (("power", 40), ("adaptive", 30)):
        add(results, "ncd:100", solver, 1, suite="patterns", iterations=iterations, fill=6, setup_seconds=1, solve_seconds=2)
    return results


@pytest.fixture
def report():
    pytest.importorskip("matplotlib")
    import report

    return report


@pytest.fixture
def publishing(full, report, tmp_path):
    """Writes the report and the pages, of which two get the given texts, and publishes."""
    from publish import publish

    def run(readme, performance):
        (tmp_path / "docs").mkdir(exist_ok=True)
        for name in report.MAIN.pages:
            (tmp_path / name).write_text({"README.md": readme, "docs/performance.md": performance}.get(name, ""), encoding="utf-8")
        report.write_report(full, tmp_path)
        return publish(full, tmp_path, tmp_path)

    return run


def ratios(results, group):
    """Those of the problems on one rank, and their mean."""
    found = races(results, group, 1)
    return [str(race.ratio) for race in found], str(mean_ratio(found))


def on_one_line(text):
    return " ".join(text.split())


def test_results_survive_a_restart_and_give_medians(tmp_path):
    add(Results(tmp_path / "runs.csv"), "ncd:100", OURS, 3, 1)
    run = add(Results(tmp_path / "runs.csv"), "ncd:100", OURS, 8)
    assert run["seconds"] == 3 and run.values("seconds") == [3, 1, 8] and math.isnan(run["error"])
    assert add(Results(tmp_path / "runs.csv"), "ncd:100", OURS, 1, status="inaccurate").status == "inaccurate"


def test_ratios_take_the_best_peer_that_finished(results):
    add(results, "ncd:100", OURS, 2)
    add(results, "ncd:100", "ilu2", 1, krylov="gmres")
    add(results, "ncd:100", "ilu2", 4, krylov="bcgs")
    add(results, "ncd:100", "sor", 0.1, status="failed")
    add(results, "tandem:511", OURS, 0.75)
    add(results, "tandem:511", "sor", 7, status="capped")
    assert ratios(results, GROUPS[1]) == (["2", "≤0.12"], "≤0.5")

    add(results, "twod:500,500", OURS, 0.1, status="failed")
    add(results, "twod:500,500", "sor", 5)
    assert ratios(results, GROUPS[1]) == (["2", "≤0.12", "∞"], "∞")


def test_a_peer_that_was_stopped_first_leaves_only_a_bound(results):
    add(results, "ncd:217", OURS, 3, suite="large")
    add(results, "ncd:217", "ilu2", 10, suite="large")
    add(results, "ncd:217", "ilu0", 5.5, suite="large", status="capped", cap=5)
    add(results, "ncd:217", "gamg", 9.5, suite="large", status="capped", cap=9)
    assert ratios(results, LARGER) == (["≤0.6"], "≤0.6")


def test_the_main_table(full, report):
    assert report.main_table(full).splitlines()[2:] == [
        "| **PRISM's models** |  |  |  | **1** | **1** |  |",
        "| `fms:n=6` | 1,000 | 2 | 8 Gauss-Seidel | 0.25 | 0.25 |  |",
        "| `kanban:t=4` | 1,000 | 2 | 0.5 Gauss-Seidel | 4 | 4 |  |",
        "| **Chains that mix slowly** |  |  |  | **0.25** | **0.5** | **≤0.4** |",
        "| `ncd:100` | 1,000 | 2 | 8 ILU(2) | 0.25 | 0.5 | ≤0.4 |",
        "| **Chains that mix fast** |  |  |  | **4** | **4** |  |",
        "| `hubs:200000` | 1,000 | 4 | 1 SOR | 4 | 4 |  |",
        "| **Laplacians** |  |  |  | **0.8** | **0.8** |  |",
        "| `roads` | 1,000 | 1 | 1.2 BoomerAMG | 0.8 | 0.8 |  |",
    ]


def test_each_problem_has_its_own_row(full, report):
    """Two grids are of one family, and a Laplacian has the name of a chain."""
    for problem in ("grid:512,512", "grid:64,64,64", "hubs:200000"):
        add(full, problem, OURS, 1, suite="laplacians", states=1000)
    add(full, "hubs:2000000", OURS, 3, suite="large")
    add(full, "hubs:2000000", "sor", 1, suite="large")
    rows = report.main_table(full).splitlines()
    assert "| `hubs:200000` | 1,000 | 4 | 1 SOR | 4 | 4 | 3 |" in rows
    assert rows[-3:] == [f"| `{problem}` | 1,000 | 1 |  |  |  |  |" for problem in ("grid:512,512", "grid:64,64,64", "hubs:200000")]


def test_the_other_blocks(full, report):
    assert "| PRISM's models (2) | 1,000 | 2 | 1 |" in report.headline(full) and "| Chains that mix fast (1) | 1,000 | 4 | 4 |" in report.headline(full)
    assert "except for `kanban`, on which the mean ratio is 4." in on_one_line(report.held_out(full))
    assert "answered 1 of 1 models in 3 s, with true errors of 3e-05. With its sound methods it was stopped on 1 after 40 s." in on_one_line(report.storm(full))
    assert "take 24 s on one rank. For each entry of the matrix that is 1.3 times as long" in on_one_line(report.growth(full))
    assert "`reliab:3162` with 10 million states, takes 38 s and 9.5 GB on 2 ranks" in report.largest(full)
    assert " 5,100 bytes a state" in report.memory(full)
    assert "| `ncd:100` | 6 / 6 | 40 / 30 | 1 / 1 | 2 / 2 |" in report.adaptive(full)
    assert "in 17 iterations for the singular system, and in >100 for the mean times" in on_one_line(report.plain(full))


def test_a_range_does_not_hide_a_failure(full, report, tmp_path):
    add(full, "mapk:N=5", OURS, 0.1, suite="outside", status="failed", states=2000)
    add(full, "mapk:N=5", "singular", 1, suite="plain", status="inaccurate", iterations=3)
    add(full, "mapk:N=5", "storm", 0, suite="storm", status="crashed")
    assert "| PRISM's models (3) | 1,000 to 2,000 | 2 to failed | ∞ |" in report.headline(full)
    assert "in 17 to inaccurate" in on_one_line(report.plain(full)) and "and failed on 1." in on_one_line(report.storm(full))
    report.write_report(full, tmp_path)
    assert "mapk:N=5 (ours: failed)" in set(ElementTree.parse(tmp_path / "chart.svg").getroot().itertext())


def test_no_results_give_no_blocks(results, report, tmp_path):
    assert not any(report.MAIN.blocks(results, tmp_path).values())


def test_the_large_size_takes_the_finalists_and_stops_them_in_time(results):
    plan = Plan(None, results, STANDARD, 3, None, False, [], [], [], patience=2.5)
    for seconds, solver in enumerate(("ilu0", "ilu2", "mumps", "gamg", "boomeramg"), 1):
        add(results, "twod:500,500", solver, seconds, krylov="bcgs")
    assert plan.finalists("twod:500,500", 1) == [("ilu0", "bcgs"), ("ilu2", "bcgs"), ("gamg", "bcgs")]
    add(results, "twod:500,500", "ilu2", 1.5, krylov="gmres")
    assert plan.finalists("twod:500,500", 1)[1:3] == [("ilu2", "bcgs"), ("ilu2", "gmres")]
    key = Key("large", "twod:1580,1580", 1, "gamg", "bcgs")
    add(results, key.problem, OURS, 8, suite="large")
    assert plan.limit(key, LARGE) == 20
    add(results, key.problem, "ilu0", 10, suite="large")
    assert plan.limit(key, LARGE) == 11


def test_special_options_reach_each_block():
    peer = Peer("-pc_type ilu", blockwise=True, special={"ncd:*": "-pc_factor_levels 1"})
    assert peer.arguments("ncd:100", 2) == ["-pc_type", "bjacobi", "-sub_pc_type", "ilu", "-sub_pc_factor_levels", "1"]
    assert peer.arguments("twod:9,9", 1) == ["-pc_type", "ilu"]


def test_publishing_rewrites_only_the_marked_blocks(publishing, tmp_path):
    unused = publishing("".join(map(PAGE.format, ("headline", "plain"))), "".join(map(PAGE.format, ("results", "growth", "adaptive"))))
    assert unused == ["conditions", "held_out", "storm", "largest", "memory"]
    docs = tmp_path / "docs"
    readme, performance = (path.read_text(encoding="utf-8") for path in (tmp_path / "README.md", docs / "performance.md"))
    assert "Stale" not in readme + performance and performance.count("Before.\n") == performance.count("\nAfter.\n") == 3
    assert "| `ncd:100` | 1,000 | 2 | 8 ILU(2) | 0.25 | 0.5 | ≤0.4 |\n" in performance and "| `ncd:100` | 6 / 6 |" in performance
    assert "| Laplacians (1) |" in readme and "FGMRES" in readme
    assert (docs / "performance.csv").read_bytes() == (tmp_path / "summary.csv").read_bytes()
    labels = set(ElementTree.parse(docs / "performance.svg").getroot().itertext())
    assert {"Chains that mix slowly", "Chains at ten times the size", "Laplacians", "ncd:217", "roads", "GAMG"} <= labels and "MUMPS" not in labels

    before = {path: path.read_bytes() for path in (tmp_path / "README.md", *docs.iterdir())}
    publishing(readme, performance)
    assert before == {path: path.read_bytes() for path in before}


@pytest.fixture
def kernels(tmp_path):
    """Something of every suite of the report on the kernels."""
    results = Results(tmp_path / "kernels.csv")
    for ranks in (1, 2):
        for problem, ours, ilu, sor in (("ncd:100", 1, 4 / ranks, 9), ("hubs:200000", 2, 3, 2)):
            for solver, seconds in (("fsaising", ours), ("ilu0", ilu), ("sor", sor), ("parasails", 0.1)):
                add(results, problem, solver, seconds, suite="plugin", ranks=ranks)
    for solver in ("fsaising", "ilu0"):
        add(results, "telecom:100,2500", solver, 20, suite="plugin", status="capped", cap=20)
    for solver, setup, apply in (("fsaising", 3, 2), ("single", 3, 1), ("threads", 1, 1.25), ("ilu0", 2, 9)):
        add(results, "fms:n=6", solver, 0, suite="kernels", setup_seconds=setup, layout_seconds=1, again_seconds=1.5, apply_seconds=apply, matmult_seconds=4)
    add(results, "fms:n=6", OURS, 0, suite="bandwidth", stream_rate=8e9, double_share=0.9, single_share=0.8, sweeps_share=0.7, advance_share=1, matmult_share=0.5)
    for solver, seconds in ((OURS, 3), ("threads", 2), ("baseline", 5)):
        add(results, "fms:n=6", solver, seconds, suite="baseline")
    for ranks in (1, 2, 16):
        add(results, "fms:n=6", OURS, 1, suite="factors", ranks=ranks, iterations=100, flops=10)
        add(results, "fms:n=6", "steps", 4 / ranks, suite="factors", ranks=ranks, iterations=50, flops=30)
    return results


def test_the_blocks_on_the_kernels(kernels, report, tmp_path):
    from kernel_report import KERNELS

    blocks = KERNELS.blocks(kernels, tmp_path)
    assert "| **Chains and Laplacians (3)** |  |  |  |  | **0.5** | **0.71** |\n| `ncd:100` | 1 | 4 | 9 | 0.1 | 0.25 | 0.5 |" in blocks["plugin"]
    assert "| `telecom:100,2500` | >20 | >20 |  |  |  |  |" in blocks["plugin"]
    assert re.findall(r"\| ([\d.]+) \(", blocks["kernels"]) == ["0.5", "0.25", "1.5", "2", "0.5", "2", "1.6"]
    assert "reached 8 GB/s" in blocks["bandwidth"] and "| Both sweeps | 0.7 (0.7) |" in blocks["bandwidth"]
    assert "| PRISM's models (1) | 0.6 (0.6) | 1.5 (1.5) |" in blocks["baseline"]
    assert "| One level, 5 steps (1) | 4 (4) | 2 (2) | 0.5 (0.5) | 3 (3) |" in blocks["factors"]
    add(kernels, "ncd:100", "fsaising", 1, suite="plugin", status="failed")
    assert "**∞**" in KERNELS.blocks(kernels, tmp_path)["plugin"]


def test_the_manual_has_a_place_for_every_block_and_no_block_elsewhere(full, kernels, report, tmp_path):
    from kernel_report import KERNELS
    from publish import publish

    manual = {str(page.relative_to(ROOT)): re.findall(r"<!-- bench:(\w+)", page.read_text(encoding="utf-8")) for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"))}
    assert {page for page, names in manual.items() if names} == {*report.MAIN.pages, *KERNELS.pages}
    (tmp_path / "conditions.md").write_text("The machine.\n")
    (tmp_path / "docs").mkdir()
    for each, results in ((report.MAIN, full), (KERNELS, kernels)):
        assert sorted(name for page in each.pages for name in manual[page]) == sorted(each.blocks(results, tmp_path))
        for name in each.pages:
            shutil.copyfile(ROOT / name, tmp_path / name)
        report.write_report(results, tmp_path, each)
        assert publish(results, tmp_path, tmp_path, each) == []
    assert "| 0.6 (0.6) | 1.5 (1.5) |" in (tmp_path / "docs/kernels.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("page", "message"),
    [(PAGE.format("result"), "there are only"), (PAGE.format("conditions"), "have not run"), ("<!-- bench:plain -->\n" + PAGE.format("plain"), "in pairs")],
    ids=["unknown", "empty", "unpaired"],
)
def test_a_bad_marker_publishes_nothing(publishing, tmp_path, page, message):
    from publish import PublishError

    with pytest.raises(PublishError, match=message):
        publishing(PAGE.format("results"), page)
    assert (tmp_path / "README.md").read_text() == PAGE.format("results") and not (tmp_path / "docs/performance.csv").exists()


def test_compacting_the_chart_keeps_its_labels():
    pytest.importorskip("matplotlib")
    from chart import compact

    assert compact('<style></style>\n  <text x="1.23456" style="fill: red">0.005</text>') == '<style>\n.s0{fill: red}\n</style>\n<text x="1.23" class="s0">0.005</text>'
