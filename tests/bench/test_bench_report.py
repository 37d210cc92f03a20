"""The benchmark's bookkeeping, on made-up results. The benchmark itself is no part of the tests."""

import math
from xml.etree import ElementTree

import outside
import pytest
from catalog import LARGE, OURS, STANDARD, Peer
from results import Key, Results
from suites import Plan
from targets import race_targets, targets

PAGE = "Before.\n\n<!-- bench:{0} -->\nStale.\n<!-- /bench:{0} -->\n\nAfter.\n"


def add(results, problem, solver, *seconds, status="ok", cap=6, krylov="", suite="chains", ranks=1, **figures):
    common = {"status": status, "cap": str(cap), **{name: str(value) for name, value in figures.items()}}
    return results.add(Key(suite, problem, ranks, solver, krylov), [{**common, "seconds": str(time)} for time in seconds])


@pytest.fixture
def results(tmp_path):
    return Results(tmp_path / "runs.csv")


@pytest.fixture
def full(results):
    """Something of every suite."""
    for ranks in (1, 2):
        kernel = {"suite": "kernels", "ranks": ranks, "peak_bytes": 2, "matrix_bytes": 1, "matmult_seconds": 4 / ranks}
        add(results, "ncd:150", "fsaising", 0, setup_seconds=3 / ranks, again_seconds=1 / ranks, apply_seconds=4 / ranks, step_seconds=1 + 4 / ranks, **kernel)
        add(results, "ncd:150", "ilu0", 0, setup_seconds=1, **kernel)
        add(results, "ncd:150", "parasails", 0, status="capped", cap=30, **kernel)
        ours = {
            "ranks": ranks,
            "states": 1000,
            "nonzeros": 7000,
            "error": 2e-10,
            "peak_bytes": 5e6,
            "matrix_bytes": 1e5,
            "solve_seconds": 1 / ranks,
            "matmult_seconds": 1 / ranks**0.5,
        }
        add(results, "ncd:100", OURS, 1, 2, 4, **ours)
        add(results, "ncd:100", "ilu2", 8, ranks=ranks)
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
    add(results, "fms:n=8", OURS, 24, suite="growth", states=8000, nonzeros=63000, iterations=40, estimate=1e-9)
    add(results, "fms:n=6", "singular", 1, suite="plain", iterations=17)
    add(results, "fms:n=6", "times", 1, suite="plain", status="capped", iterations=100)
    for solver, iterations in (("power", 40), ("adaptive", 30)):
        add(results, "ncd:100", solver, 1, suite="patterns", iterations=iterations, fill=6, setup_seconds=1, solve_seconds=2)
    return results


@pytest.fixture
def publishing(full, tmp_path):
    """Writes the report and two pages, and publishes."""
    pytest.importorskip("matplotlib")
    from publish import publish
    from report import write_report

    def run(performance, cluster):
        docs = tmp_path / "docs"
        docs.mkdir(exist_ok=True)
        (docs / "performance.md").write_text(performance, encoding="utf-8")
        (docs / "cluster.md").write_text(cluster, encoding="utf-8")
        write_report(full, tmp_path)
        return publish(full, tmp_path, docs)

    return run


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
    mean, worst = race_targets(results, 1)
    assert (str(mean.measured), str(worst.measured)) == ("≤0.5", "2") and mean.met and worst.met

    add(results, "twod:500,500", OURS, 0.1, status="failed")
    add(results, "twod:500,500", "sor", 5)
    assert [target.verdict for target in race_targets(results, 1)] == ["missed", "missed"]


def test_a_peer_that_was_stopped_first_leaves_only_a_bound(results):
    add(results, "ncd:217", OURS, 3, suite="large")
    add(results, "ncd:217", "ilu2", 10, suite="large")
    add(results, "ncd:217", "ilu0", 5.5, suite="large", status="capped", cap=5)
    add(results, "ncd:217", "gamg", 9.5, suite="large", status="capped", cap=9)
    mean, worst = race_targets(results, 1)
    assert (str(mean.measured), mean.verdict, worst.verdict) == ("≤0.6", "open", "met")


def test_every_target_is_judged(full):
    found = {target.what: (str(target.measured), target.verdict) for target in targets(full) if target.ranks == 2}
    assert found == {
        "set-up / ILU(0)'s": ("1.5", "met"),
        "set-up / ParaSails'": ("≤0.05", "met"),
        "set-up again / first": ("0.333", "met"),
        "apply / MatMult": ("1", "met"),
        "peak memory of set-up / bytes of A": ("2", "met"),
        "speed-up of set-up": ("2", "met"),
        "speed-up of a BiCGSTAB step / MatMult's": ("0.833", "missed"),
        "speed-up of the solve / MatMult's, geometric mean of 3 chains": ("1.41", "met"),
        "1 slow chains / best peer, geometric mean": ("0.25", "met"),
        "1 slow chains / best peer, worst": ("0.25", "met"),
        "1 slow chains at ten times the size / best peer, geometric mean": ("≤0.4", "met"),
        "1 slow chains at ten times the size / best peer, worst": ("≤0.4", "met"),
        "1 fast-mixing chains / best peer, worst": ("4", "missed"),
        "Laplacian / BoomerAMG": ("0.8", "met"),
        "2 of PRISM's models / best peer, geometric mean": ("1", "met"),
        "2 of PRISM's models / best peer, worst": ("4", "missed"),
        "time for ten times the states": ("10", "met"),
    }


def test_the_tables_of_the_outside_set(full):
    assert "| all | 1 (4) | 1 (4) |" in outside.headline_table(full) and "kanban, poll14 | 4 (4) | 4 (4) |" in outside.headline_table(full)
    assert "| `fms:n=6` | 2 (2e-10) | 3 (3e-05) | >40 |" in outside.storm_table(full)
    assert "| `fms:n=8` | 8,000 | 9 | 24 | 12 | 40 | 1e-09 |" in outside.growth_table(full)
    assert "| `fms:n=6` | 17 | >100 |" in outside.plain_table(full)
    assert [target.verdict for target in targets(full) if "weights" in target.what] == ["met", "missed"]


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
    unused = publishing("".join(map(PAGE.format, ("results", "targets", "adaptive"))), "".join(map(PAGE.format, ("growth", "plain"))))
    assert unused == ["conditions", "headline", "storm", "factors", "kernels", "verdicts"]
    docs = tmp_path / "docs"
    performance, cluster = ((docs / name).read_text(encoding="utf-8") for name in ("performance.md", "cluster.md"))
    assert "Stale" not in performance + cluster and performance.count("Before.\n") == performance.count("\nAfter.\n") == 3
    assert "| `ncd:100` | 1,000 | 5,100 | 2 | 8 ILU(2) | 0.25 | 2 | 8 ILU(2) | 0.25 |\n" in performance
    assert "| `ncd:217` | 1,000 | 5,100 | 20 | >50 ILU(2) | ≤0.4 |" in performance
    assert "| set-up / ILU(0)'s | ≤ 2 | 3, **missed** | 1.5 |" in performance
    assert "| `ncd:100` | 6 / 6 | 40 / 30 | 1 / 1 | 2 / 2 |" in performance
    assert cluster.count("`fms:n=") >= 2
    assert (docs / "performance.csv").read_bytes() == (tmp_path / "summary.csv").read_bytes()
    labels = set(ElementTree.parse(docs / "performance.svg").getroot().itertext())
    assert {"Chains, 1 rank", "Chains at ten times the size, 2 ranks", "Laplacians, 2 ranks", "ncd:217", "roads"} <= labels

    before = {path: path.read_bytes() for path in docs.iterdir()}
    publishing(performance, cluster)
    assert before == {path: path.read_bytes() for path in docs.iterdir()}


@pytest.mark.parametrize(
    ("page", "message"),
    [(PAGE.format("result"), "there are only"), (PAGE.format("factors"), "have not run"), ("<!-- bench:plain -->\n" + PAGE.format("plain"), "in pairs")],
    ids=["unknown", "empty", "unpaired"],
)
def test_a_bad_marker_publishes_nothing(publishing, tmp_path, page, message):
    from publish import PublishError

    with pytest.raises(PublishError, match=message):
        publishing(PAGE.format("results"), page)
    assert (tmp_path / "docs/performance.md").read_text() == PAGE.format("results") and not (tmp_path / "docs/performance.csv").exists()


def test_compacting_the_chart_keeps_its_labels():
    pytest.importorskip("matplotlib")
    from chart import compact

    assert compact('<style></style>\n  <text x="1.23456" style="fill: red">0.005</text>') == '<style>\n.s0{fill: red}\n</style>\n<text x="1.23" class="s0">0.005</text>'
