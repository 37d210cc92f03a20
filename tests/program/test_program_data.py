"""Public chains and graphs, against their published answers. The folder is not part of the project."""

import csv
import json
import re

import numpy as np
import pytest
import scipy.io
from program_io import DATA, Exported, Result, assert_refused, dense_stationary, distance, info, needs_data

pytestmark = needs_data


def table(name):
    return list(csv.reader((DATA / name).read_text().splitlines(), delimiter="\t"))[1:] if DATA.is_dir() else []


def recomputed(name, states):
    return next(float(row[4]) for row in table("EXPECTED.tsv") if name in row[0] and row[2].startswith(states))


# Where the file does not say, or says something else than the list of sources.
OPTIONS = {
    "rw136.mtx": ["-repair", "rows"],
    "Ragusa16.mtx": ["-kind", "graph"],
    "array_symmetric.mtx": ["-kind", "graph"],
    "road-luxembourg-osm.mtx": ["-undirected"],
    "circuitscape_conductances.txt": ["-undirected"],
}
KINDS = {"petsc_spd-real-int32-float64": "mmatrix"}


@pytest.mark.parametrize("source", [pytest.param(source, id=source[0]) for source in table("SOURCES.tsv")])
def test_info(fsaising, source):
    name, (states, entries, kind, _, classes) = source[0], source[7:]
    told = info(fsaising("info", DATA / name, *OPTIONS.get(name, [])))
    assert (told["states"], told["nonzeros"], told["kind"], told["closed classes"]) == (states, entries, KINDS.get(name, kind), classes)


@pytest.mark.parametrize("name", ["Ragusa16.mtx", "array_symmetric.mtx", "bcspwr10.mtx", "msm_tProb.mtx"])
def test_entries_agree_with_scipy(fsaising, name):
    assert abs(Exported(fsaising("export", DATA / name)).matrix - scipy.io.mmread(DATA / name)).max() < 1e-15


@pytest.mark.parametrize(("ranks", "options"), [(1, []), (2, ["-pc_type", "fsaising"])])
def test_molecular_dynamics(fsaising, tmp_path, ranks, options):
    result = Result(fsaising("stationary", DATA / "msm_tProb.mtx", *options, "-report", tmp_path / "report", ranks=ranks))
    assert distance(result["probability"], np.loadtxt(DATA / "expected/msm_Populations.dat")) < 1e-8
    report = json.loads((tmp_path / "report").read_text())
    assert not options or ("fsaising" in report["method"] and report["iterations"] > 0)


def test_polling(fsaising):
    x = Result(fsaising("stationary", DATA / "prism_poll2.tra"))["probability"]
    for states in ["2,3,8,9,11", "0,1,6,7,10", "0,1,2,3"]:
        assert x[list(map(int, states.split(",")))].sum() == pytest.approx(recomputed("prism_poll2.tra", states), abs=1e-13)


@pytest.mark.parametrize("name", ["prism_cluster.tra", "prism_cluster_exact.tra", "storm_cluster2.drn"])
def test_workstation_cluster(fsaising, name):
    labels, pattern = (name, r"^state (\d+) .*\bminimum\b") if name.endswith("drn") else ("expected/prism_cluster.lab", r"^(\d+):.*\b2\b")
    states = list(map(int, re.findall(pattern, (DATA / labels).read_text(), re.MULTILINE)))
    assert Result(fsaising("stationary", DATA / name))["probability"][states].sum() == pytest.approx(recomputed(name, "label"), abs=1e-13)


def test_die(fsaising):
    assert distance(Result(fsaising("stationary", DATA / "prism_dice_exact.tra", "-initial", "0"))["probability"], [0] * 7 + [1 / 6] * 6) < 1e-12
    assert Result(fsaising("absorb", DATA / "prism_dice_exact.tra"))["mean_time"][0] == pytest.approx(11 / 3, rel=1e-8)


@pytest.mark.parametrize(("label", "ranks"), [("observe0Greater1", 1), ("observeIGreater1", 3), ("observeOnlyTrueSender", 1)])
def test_crowds(fsaising, label, ranks):
    result = Result(fsaising("absorb", DATA / "storm_crowds-5-5.drn", "-target", label, "-tol", "1e-11", ranks=ranks))
    assert result["probability"][0] == pytest.approx(recomputed("storm_crowds-5-5.drn", f"label {label}"), abs=1e-11)


@pytest.mark.parametrize("ranks", [1, 3])
def test_resistor_network(fsaising, ranks):
    published = np.loadtxt(DATA / "expected/circuitscape_resistances.out")
    nodes = [str(int(node)) for node in published[0, 1:]]
    result = Result(fsaising("resistance", DATA / "circuitscape_conductances.txt", "-between", ",".join(nodes), ranks=ranks))
    assert result.states == nodes
    np.testing.assert_allclose([result[node] for node in nodes], np.where(published[1:, 1:] < 0, np.inf, published[1:, 1:]), rtol=1e-8)


def test_random_walk_with_a_bad_row(fsaising):
    assert_refused(fsaising("stationary", DATA / "rw136.mtx"), "row 134 ")
    weights = scipy.io.mmread(DATA / "rw136.mtx").toarray()
    assert distance(Result(fsaising("stationary", DATA / "rw136.mtx", "-repair", "rows"))["probability"], dense_stationary(weights / weights.sum(axis=1, keepdims=True))) < 1e-10


def test_pagerank_of_votes(fsaising):
    ids, edges = np.unique(np.loadtxt(DATA / "wiki-Vote.txt", dtype=int), return_inverse=True)
    source, target = edges.reshape(-1, 2).T
    x, degree = np.full(len(ids), 1 / len(ids)), np.bincount(source)
    for _ in range(200):
        x = 0.85 * np.bincount(target, x[source] / degree[source], len(ids))
        x += (1 - x.sum()) / len(ids)
    result = Result(fsaising("stationary", DATA / "wiki-Vote.txt", "-teleport", "0.15", ranks=3))
    assert result.states == list(map(str, ids))
    assert distance(result["probability"], x) < 1e-8


def test_time_to_default(fsaising):
    ratings = np.loadtxt(DATA / "JLT.csv", delimiter=",", skiprows=1)
    ratings /= ratings.sum(axis=1, keepdims=True)
    result = Result(fsaising("absorb", DATA / "JLT.csv"))
    assert result.states == list("01234567")
    np.testing.assert_allclose(result["mean_time"][:7], np.linalg.solve(np.eye(7) - ratings[:7, :7], np.ones(7)), rtol=1e-8)
