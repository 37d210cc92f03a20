"""The questions against other tools: PRISM's published results, Storm in exact arithmetic, and NetworkX."""

import json
import re

import numpy as np
import pytest
from program_io import DATA, Result, distance, needs_archives, needs_data


@pytest.fixture
def storm(tmp_path):
    """storm(name, constants) gives the model's file, and a function for the exact value of a property in its initial state."""
    stormpy = pytest.importorskip("stormpy", minversion="2")

    def build(name, constants, labels=""):
        (tmp_path / name).write_text((DATA / "prism" / name).read_text() + labels)
        program = stormpy.instantiate_constants(stormpy.parse_prism_program(str(tmp_path / name), prism_compatibility=True), constants)[0]
        stormpy.io.export_to_umb(stormpy.build_model(program), str(tmp_path / "model.umb"))
        rational = stormpy.build_model[stormpy.Rational](program)

        def exact(formula):
            result = stormpy.model_checking(rational, stormpy.parse_properties(formula, program)[0])
            return float(result.get_value(rational.initial_states[0]))

        return tmp_path / "model.umb", exact

    return build


def from_initial(fsaising, folder, *arguments, **keywords):
    Result(fsaising("absorb", *arguments, "-initial", "init", "-report", folder / "report", **keywords))
    report = json.loads((folder / "report").read_text())
    assert report["proved"]
    return report["from_initial"], report["error_bound"]


@needs_data
@needs_archives
@pytest.mark.parametrize(
    ("name", "constants", "goal"),
    [("crowds", "TotalRuns=3,CrowdSize=5", "observe0>1"), ("crowds", "TotalRuns=4,CrowdSize=10", "observe0>1"), ("brp", "N=16,MAX=2", "s=5"), ("brp", "N=64,MAX=5", "s=5")],
)
def test_published_probabilities(fsaising, storm, tmp_path, name, constants, goal):
    published = float(re.search(rf"RESULT \({constants}\): (\S+)", (DATA / f"prism/{name}.pctl").read_text())[1])
    model, exact = storm(f"{name}.pm", constants, f'\nlabel "goal" = {goal};\n')
    averages, bound = from_initial(fsaising, tmp_path, model, "-target", "goal", "-tol", "1e-13")
    assert averages["probability"] == pytest.approx(published, rel=1e-5, abs=0)
    assert abs(averages["probability"] - exact('P=? [F "goal"]')) <= bound + 1e-14 * published


@needs_data
@needs_archives
@pytest.mark.parametrize(
    ("name", "constants", "labels", "rewards"),
    [
        ("cluster", "N=1", ["minimum", "premium"], ["percent_op", "time_not_min", "num_repairs"]),
        ("kanban", "t=1", [], ["tokens_cell1", "tokens_cell2", "tokens_cell3", "tokens_cell4", "throughput"]),
        ("tandem", "c=7", [], ["customers"]),
    ],
)
def test_long_run_measures(fsaising, storm, name, constants, labels, rewards):
    """The rates are rounded to doubles on the way, for which the comparison allows."""
    model, exact = storm(f"{name}.sm", constants)
    truth = np.array([exact(f'S=? ["{label}"]') for label in labels] + [exact(f'R{{"{reward}"}}=? [S]') for reward in rewards])
    asked = [word for option, names in (("-sum", labels), ("-reward", rewards)) for each in names for word in (option, each)]
    for options, ranks in (([], 1), (["-relative", "-pc_type", "fsaisingmg", "-partition", "always"], 3)):
        result = Result(fsaising("stationary", model, *asked, *options, ranks=ranks))
        assert np.all(abs(result["value"] - truth) <= result["error_bound"] + 1e-14 * truth) and np.all(result["error_bound"] <= 1e-8 * truth)


@needs_data
@needs_archives
def test_until_and_rewards_until(fsaising, storm, tmp_path):
    model, exact = storm("cluster.sm", "N=2", '\nlabel "low" = !minimum;\nlabel "cut" = !line_n & minimum;\n')
    averages, bound = from_initial(fsaising, tmp_path, model, "-target", "low", "-avoid", "cut", "-reward", "num_repairs", "-reward", "percent_op")
    formulas = ['P=? [!"cut" U "low"]', 'T=? [F "low" | "cut"]', 'R{"num_repairs"}=? [F "low" | "cut"]', 'R{"percent_op"}=? [F "low" | "cut"]']
    assert list(averages.values()) == pytest.approx([exact(formula) for formula in formulas], rel=bound + 1e-13)


@pytest.mark.parametrize("ranks", [1, 3])
def test_personalised_pagerank(fsaising, save, ranks):
    networkx = pytest.importorskip("networkx")
    rng, graph = np.random.default_rng(0), networkx.DiGraph()
    graph.add_weighted_edges_from((int(a), int(b), float(rng.integers(1, 9))) for a, b in rng.integers([1500, 2000], size=(6000, 2)))
    nodes = sorted(graph)
    jumps = {node: rng.random() for node in nodes[::97]}
    theirs = networkx.pagerank(graph, alpha=0.85, personalization=jumps, tol=1e-17, max_iter=1000)
    edges = save("source,target,weight\n" + "".join(f"{a},{b},{weight}\n" for a, b, weight in graph.edges(data="weight")))
    weights = save("node,weight\n" + "".join(f"{node},{weight}\n" for node, weight in jumps.items()), "jumps")
    result = Result(fsaising("stationary", edges, "-teleport", "0.15", "-teleport_to", weights, "-tol", "1e-11", ranks=ranks))
    assert distance(result["probability"], [theirs[node] for node in nodes]) < 1e-11
