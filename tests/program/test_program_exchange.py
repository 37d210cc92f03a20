"""UMB, NumPy, METIS and DIMACS files, labels and rewards: what is refused and why, and what other tools really write."""

import gzip
import json
import lzma
import pickle
import resource
import tarfile
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from exchange import dimacs, load_all, metis, npy, npz, numbers, saved, tar, umb_members, words, zipped
from program_io import BANNER, CASES, DATA, Exported, Result, assert_refused, info, needs_archives, needs_data

pytestmark = needs_archives
RATES = np.array([[0, 2, 0], [3, 5, 2], [0.5, 3, 0]])
CSR = {"format": b"csr", "shape": [3, 3], "indptr": [0, 1, 2, 3], "indices": [1, 2, 0], "data": [1.0, 1.0, 1.0]}
RING = np.roll(np.eye(12), 1, axis=0) + np.roll(np.eye(12), -1, axis=0)
TRA = "# Transitions (CTMC)\n3 4\n0 1 2\n1 1 5\n1 2 2\n2 0 3\n"
DRN = (CASES / "storm/queue.drn").read_text()


def umb(changes=(), **options):
    return tar({**umb_members(RATES, True, **options), **dict(changes)})


def sparse(**changes):
    return zipped({f"{name}.npy": npy(value) for name, value in {**CSR, **changes}.items() if value is not None})


def header(text):
    return b"\x93NUMPY\1\0" + len(text).to_bytes(2, "little") + text.encode()


def with_rhs(content):
    return {"input": TRA, "rhs": content}


def index_with(old, new, **options):
    return umb({"index.json": umb_members(RATES, True, **options)["index.json"].replace(old, new)}, **options)


REFUSALS = {
    "mdp": (umb(system={"#players": 1}), "nondeterminism"),
    "two choices": (umb({"state-to-choices.bin": words([0, 2, 2, 3])}), "nondeterminism", "state 0"),
    "automaton": (umb(system={"time": "urgent-stochastic"}), "urgent-stochastic"),
    "intervals": (umb(system={"exit-rate-type": {"type": "double-interval"}}), "double-interval"),
    "no probabilities": (index_with(b"branch-probability-type", b"other"), "no Markov chain"),
    "version": (umb(version=2), "version 2"),
    "count missing": (umb(system={"#states": "3"}), "'#states'"),
    "no states": (umb(system={"#states": 0, "#choices": 0}), "0 states"),
    "states claimed": (umb(system={"#states": 2 * 10**9, "#choices": 2 * 10**9}), "choice-to-branches.bin has 32 bytes"),
    "branches claimed": (umb(system={"#branches": 10**13}), "claims 10000000000000"),
    "broken index": (umb({"index.json": b'{\n"a": }'}), "line 2 of index.json"),
    "long index": (umb({"index.json": b" " * (5 << 20)}), "4 MB"),
    "array missing": (umb({"branch-to-target.bin": None}), "branch-to-target.bin is missing"),
    "array twice": (tar([*umb_members(RATES, True).items(), ("./index.json", b"{}")]), "twice"),
    "target": (umb({"branch-to-target.bin": words([1, 0, 1, 2, 0, 3])}), "index 3"),
    "falling starts": (umb({"choice-to-branches.bin": words([0, 1, 0, 6])}), "has 0 after 1"),
    "late start": (umb({"choice-to-branches.bin": words([1, 1, 4, 6])}), "from 0"),
    "early end": (umb({"choice-to-branches.bin": words([0, 1, 4, 5])}), "ends with 5"),
    "exit rate": (umb({"state-to-exit-rate.bin": numbers([1, -1, 1])}), "state 1", "-1"),
    "probability": (umb({"branch-to-probability.bin": numbers([1, np.nan, 0, 0, 0, 1])}), "state 1 to 0"),
    "zero denominator": (umb({"branch-to-probability.bin": words([1, 0, 0, 0] * 6)}, rational=256), "state 0 to 1"),
    "sum": (umb({"branch-to-probability.bin": numbers([1, 0.3, 0.5, 0.1, 0, 1])}), "state 1 sum to 0.9 "),
    "reward": (umb(rewards={"r": {"states": [0, np.inf, 0]}}), "reward of state 1"),
    "label twice": (index_with(b'"alias": "b"', b'"alias": "a"', labels={"a": [0], "b": [1]}), "two labels"),
    "reward twice": (index_with(b'"b": {', b'"b": {"alias": "a", ', rewards={"a": {}, "b": {}}), "two reward structures"),
    "many rewards": (umb(rewards={f"r{k}": {} for k in range(1001)}), "more than 1000"),
    "cut tar": (umb()[:1600], "truncated"),
    "other tar": (tar({"chain.mtx": b"1"}), "tar -xf"),
    "other xz": (lzma.compress(b"1 2\n"), "xzcat"),
    "objects": (npy(np.array([{}, 1], object)), "pickled"),
    "strings": (npy(["a", "b"]), "'<U1'"),
    "records": (npy(np.zeros(2, "f8,f8")), "astype"),
    "cube": (npy(np.ones((2, 2, 2))), "3 dimensions"),
    "four dimensions": (npy(np.ones((1, 1, 1, 1))), "4 dimensions"),
    "no rows": (npy(np.ones((0, 3))), "empty"),
    "imaginary": (npy([[0, 1j], [1, 0]]), "row 0, column 1"),
    "shape claimed": (header("{'descr': '<f8', 'fortran_order': False, 'shape': (2000000000, 2000000000)}"), "claims 32000000000000000000 bytes"),
    "two arrays": (npy(RATES) * 2, "one array"),
    "no shape": (header("{'descr': '<f8', 'fortran_order': False}"), "damaged header"),
    "header claimed": (b"\x93NUMPY\2\0\xff\xff\xff\x7f", "header of 2147483647 bytes"),
    "npy version": (b"\x93NUMPY\4\0\0\0\0\0", "format 1, 2 or 3"),
    "npy stub": (b"\x93NUMPY\1", "truncated"),
    "no layout": (sparse(format=None), "4 arrays", "save_npz"),
    "other layout": (sparse(format="lil"), "'lil'"),
    "pickled layout": (sparse(format=np.array("csr", object)), "pickled"),
    "data missing": (sparse(data=None), "data.npy is missing"),
    "sparse claim": (sparse(shape=[10**9, 10**9]), "indptr.npy holds 4"),
    "coo claim": (sparse(format="coo", shape=[10**9, 10**9], row=[0, 1, 2], col=[1, 2, 0]), "too many"),
    "beyond the limit": (sparse(shape=[2**63 - 1, 2**63 - 1]), "limit"),
    "sparse cube": (sparse(shape=[3, 3, 3]), "not a matrix"),
    "column": (sparse(indices=[1, -1, 0]), "indices.npy", "index -1"),
    "real indices": (sparse(indices=[1.0, 2, 0]), "integers"),
    "flat blocks": (sparse(format="bsr"), "needs 3"),
    "odd blocks": (sparse(format="bsr", data=np.ones((3, 2, 2))), "do not tile"),
    "fortran blocks": (sparse(format="bsr", data=np.ones((3, 3, 3), order="F")), "Fortran"),
    "metis cut": (metis(RING, False).removesuffix("1 11\n"), "truncated"),
    "metis long": (metis(RING, False) + "1 2\n", "line 15", "more lines"),
    "metis one end": (metis(RING, False).replace("10 12\n", "9 12\n"), "line 13", "node 11"),
    "metis last end": (metis(RING, False).replace("12 12\n", "13 13\n").replace("10 12\n", "10 12 13\n").replace("\n1 11\n", "\n1 11 13\n"), "node 13"),
    "metis two weights": (metis(RING).replace("10 1 12 1", "10 2 12 1"), "line 13", "one weight"),
    "metis no weight": (metis(RING).replace("10 1 12 1", "10 1 12"), "line 13", "no weight"),
    "metis own weights": (metis(RING, False, own=2).replace("7 7 1 11", "7"), "node 12 lacks"),
    "metis loop": (metis(RING, False).replace("10 12\n", "10 11\n"), "line 13", "'11'"),
    "metis or edges": ("3 3\n2 3\n1 3\n1 2\n", "-format metis", "-format edges"),
    "dimacs cut": (dimacs(RING).removesuffix("e 11 12 1\n"), "11 of its 12"),
    "dimacs node": ("p edge 2 1\ne 0 1\n", "line 2", "range 1 to 2"),
    "dimacs weight missing": ("p edge 3 2\ne 1 2 5\ne 2 3\n", "line 3", "weight"),
    "dimacs arc": ("p edge 2 1\na 1 2\n", "line 2", "'e node"),
    "dimacs negative": ("p sp 2 1\na 1 2 -3\n", "line 2", "negative"),
    "dimacs formula": ("p cnf 2 1\n1 -2 0\n", "'cnf'"),
    "dimacs claim": ("p edge 2000000000 1\ne 1 2\n", "too many"),
    "xlsx": (zipped({"[Content_Types].xml": "", "xl/workbook.xml": ""}), "spreadsheet", "read_excel"),
    "zip": (zipped({"chain.csv": "1"}), "unzip"),
    "matlab": (saved(scipy.io.savemat, {"A": RATES}), "MATLAB", "loadmat"),
    "pickle": (pickle.dumps(RATES), "pickle"),
    "graphml": ('<?xml version="1.0"?>\n<graphml>\n</graphml>\n', "GraphML", "read_graphml"),
    "gml": ('Creator "x"\ngraph\n[\nnode\n[\nid 1\n]\n]\n', "GML", "read_gml"),
    "pajek": ('*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2\n', "Pajek"),
    "json": ("[[0.5, 0.5],\n [1, 0]]\n", "JSON"),
    "json graph": ('{"nodes": [], "links": []}', "node_link_graph"),
    "jani": ('{\n"jani-version": 1\n}', "JANI"),
    "harwell-boeing": ("A title\n 3 1 1 1\nRUA 2 2 2 0\n(40I2) (40I2) (3E25.16)\n 1 2 3\n", "Harwell-Boeing"),
    "prism source": ((CASES / "storm/queue.sm").read_text(), "PRISM's language", "stormpy"),
    "pexp": (TRA + '\n# Labels\n0="init"\n0: 0\n', ".pexp", "awk"),
    "short vector": (with_rhs(npy([1, 2])), "3 values", "2 by 1"),
    "vectors as rows": (with_rhs(npy(np.ones((2, 3)))), "as columns"),
    "vectors claimed": (with_rhs(BANNER + "3 2000000000 1\n1 1 1\n"), "too many"),
    "wide vectors": (with_rhs("0.5 " * 1100 + "\n" + "0.5 " * 1100), "too many"),
    "vector overflow": (with_rhs(BANNER + "3 1 2\n1 1 1e308\n1 1 1e308\n"), "beyond the range"),
    "model as vector": (with_rhs(umb()), "no vector"),
    "value missing": (with_rhs("node,a,b\n0,1,2\n1,3,\n"), "line 3", "missing"),
    "line missing": (with_rhs("1.5 2\n-1.5 3\n"), "2 lines of values"),
    "states or values": (with_rhs("1 0\n0 1\n0 -1\n"), "twice", "column of states"),
    "states second": (with_rhs("1.5 0\n0 1\n-1.5 2\n"), "second column"),
    "rows or states": (with_rhs("1 0 -1\n0 1 -1\n"), "each line"),
    "records out of order": (with_rhs('[\n{"state": 1, "value": 1}\n]\n'), "line 2", "order"),
    "records cut": (with_rhs('[\n{"state": 0, "value": 1},\n'), "truncated"),
    "record broken": (with_rhs('[\n{"state": 0, "value": 1},\n{"state": 1,\n'), "line 3", "a record"),
    "record null": (with_rhs('[\n{"state": 0, "value": null}\n]\n'), "'value'"),
    "record bare": (with_rhs('[\n{"state": 0}\n]\n'), "no values"),
}

LEFT_OUT = {
    "other size": ("m.srew", "# State rewards\n4 1\n0 1\n", "for 4 states"),
    "smaller model": ("m.srew", "2 2\n0 1\n1 1\n", "PRISM's sizes for 2"),
    "cut": ("m.srew", "3 2\n0 1\n", "1 of its 2"),
    "state twice": ("m.srew", "0 1\n0 2\n", "twice"),
    "three fields": ("m.srew", "# State rewards\n3 1\n0 1 2\n", "'state reward'"),
    "binary": ("m.srew", npy([1, 2, 3]), "text"),
    "no transition": ("m.trew", "3 1\n2 1 1\n", "from 2 to 1"),
    "no self-loop": ("m.trew", "3 1\n2 2 1\n", "from 2 to 2"),
    "pair twice": ("m.trew", "3 2\n0 1 1\n0 1 1\n", "already has one"),
    "overflow": ("m.trew", "3 1\n0 1 1e308\n", "beyond the range"),
    "of an mdp": ("m.trew", "# Transition rewards\n3 3 1\n0 0 1 1\n", "MDP"),
    "choices": ("m.trew", "0 0 1 1\n", "'source target reward'"),
    "state": ("m.lab", '0="a"\n0: 0\n3: 0\n', "line 3"),
    "undeclared": ("m.lab", '0="a"\n0: 1\n', "not declared"),
    "declared twice": ("m.lab", '0="a" 1="a"\n', "twice"),
    "no colon": ("m.lab", '0="a"\n0 0\n', "'state: labels'"),
    "no end": ("m.lab", "#DECLARATION\na\n", "#END"),
    "no declarations": ("m.lab", "0 a\n", "#DECLARATION"),
    "empty": ("m.lab", "", "no labels"),
}


@pytest.mark.parametrize("ranks", [1, 3])
def test_refusals(run, build, tmp_path, ranks):
    results = load_all(run, build, tmp_path, {key: case[0] for key, case in REFUSALS.items()}, ranks)
    assert {key: loaded.error for key, loaded in results.items() if not all(fragment in loaded.error for fragment in REFUSALS[key][1:])} == {}


@pytest.mark.parametrize("ranks", [1, 3])
def test_faulty_labels_and_rewards_do_not_stop_the_chain(run, build, tmp_path, ranks):
    cases = {key: {"m.tra": TRA, name: content} for key, (name, content, _) in LEFT_OUT.items()}
    cases |= {"drn": DRN.replace("[4.2, 0]", "[4.2]"), "umb": index_with(b'[], "type": {"type": "double"', b'[], "type": {"type": "string"', rewards={"r": {}})}
    fragments = {key: case[2] for key, case in LEFT_OUT.items()} | {"drn": "line 23", "umb": "not plain numbers"}
    for key, loaded in load_all(run, build, tmp_path, cases, ranks).items():
        assert (loaded.error, loaded.rewards, fragments[key] in loaded.messages) == ("", {}, True), (key, loaded.messages)
        assert key not in LEFT_OUT or not loaded.labels


@pytest.mark.parametrize("ranks", [1, 3])
def test_what_storm_wrote(run, build, tmp_path, ranks):
    """The rewards follow from queue.sm: 7 for each service at rate 3, and 1 for the self-loop at rate 5."""
    for loaded in load_all(run, build, tmp_path, {"umb": (CASES / "storm/queue.umb").read_bytes(), "drn": DRN}, ranks).values():
        np.testing.assert_allclose(loaded.matrix, [[-2, 2, 0, 0], [3, -5, 2, 0], [0, 3, -5, 2], [0.5, 0, 3, -3.5]], rtol=1e-15)
        assert loaded.labels == {"init": [0], "busy": [1, 2, 3], "full": [3]}
        assert loaded.rewards == {"length": {"states": [0, 1, 2, 3]}, "work": {"states": [0.25, 0, 0, 0], "transitions": pytest.approx([0, 26, 21, 21])}}


@pytest.mark.parametrize("ranks", [1, 3])
def test_rarer_forms(run, build, tmp_path, ranks):
    cycle, cube = np.roll(np.eye(3), 1, axis=1), np.array([[float(i ^ j in (1, 2, 4)) for j in range(8)] for i in range(8)])
    no_choice = {"state-to-choices.bin": words([0, 1, 1, 2]), "choice-to-branches.bin": None}
    cases = {
        "one branch each": (tar({**umb_members(cycle, False), "choice-to-branches.bin": None}), cycle),
        "version 0": (tar(umb_members(cycle, False, version=0)), cycle),
        "no choice": (tar({**umb_members(cycle * [[1], [0], [1]], False, system={"#choices": 2}), **no_choice}), cycle * [[1], [0], [1]]),
        "annotation left out": (umb({"annotations/aps/a/states/values.bin": None}, labels={"a": [1]}), RATES - np.diag(RATES.sum(axis=1))),
        "gzip in members": (gzip.compress(npy(cycle)[:50]) + gzip.compress(npy(cycle)[50:]) + bytes(9), cycle),
        "metis like an edge list": (metis(RING, False), RING),
        "metis like prism": (metis(cube, False), cube),
        "metis without its last lines": ("5 2\n2 3\n1\n1\n", [[0, 1, 1, 0, 0], [1, 0, 0, 0, 0], [1, 0, 0, 0, 0], [0] * 5, [0] * 5]),
        "edges like metis": ("5 1\n2 3\n1 4\n", np.eye(5)[[3, 2, 0, 0, 0]] * [[1], [1], [0], [0], [1]]),
        "dimacs both ways": ("p edge 2 1\ne 1 2\ne 2 1\n", [[0, 1], [1, 0]]),
        "names in brackets": ("[low] [high] 3\n[high] graph 4\ngraph [low] 5\n", cycle * [[3], [4], [5]]),
        "rounded rows": ({"m.tra": "dtmc\n0 0 0.333\n0 1 0.666\n1 0 1\n", "m.trew": "0 0 3\n0 1 6\n"}, [[1 / 3, 2 / 3], [1, 0]]),
        "another model's": ({"m.tra": "dtmc\n0 0 1\n", "m1.tra": "", "m1.srew": "0 1\n"}, [[1]]),
        "mrmc": ({"m.tra": "STATES 2\nTRANSITIONS 2\n1 2 1\n2 1 1\n", "m.lab": "#DECLARATION\na\n#END\n2 a\n", "m.srew": "2 1\n"}, [[0, 1], [1, 0]]),
    }
    results = load_all(run, build, tmp_path, {key: case[0] for key, case in cases.items()}, ranks)
    for key, loaded in results.items():
        assert not loaded.error, key
        np.testing.assert_allclose(loaded.matrix, cases[key][1], err_msg=key)
    assert results["rounded rows"].rewards == {"default": {"transitions": pytest.approx([5, 0])}}
    assert not results["another model's"].rewards and "might be truncated" in results["annotation left out"].messages
    assert (results["mrmc"].labels, results["mrmc"].rewards) == ({"a": [1]}, {"default": {"states": [0, 1]}})


@pytest.mark.parametrize("ranks", [1, 3])
def test_many_batches_from_a_pipe(fsaising, save, ranks):
    rates = scipy.sparse.diags([np.arange(1.0, 40000), np.arange(3.0, 40002)], [1, -1], format="csr")
    content = tar(umb_members(rates, True), "gz") if ranks > 1 else npz(rates.tocsc(), True)
    done = fsaising("export", "-", "-kind", "ctmc", input=content, text=False) if ranks == 1 else fsaising("export", save(content), ranks=ranks, text=False)
    done.stdout = done.stdout.decode()
    assert abs(Exported(done).matrix - rates + scipy.sparse.diags(np.ravel(rates.sum(axis=1)))).max() < 1e-9


@pytest.mark.parametrize("ranks", [1, 3])
def test_labels_and_rewards_by_option(fsaising, save, ranks):
    chain, labels = save(TRA, "m.tra"), save('0="goal" 1="never"\n2: 0\n', "other.lab")
    save('0="beside"\n', "m.lab")
    rewards = ["-rewards", save("0 4\n", "cost.srew"), "-rewards", save("1 1 2\n", "cost.trew")]
    told = info(fsaising("info", chain, "-labels", labels, *rewards, ranks=ranks))
    assert (told["labels"], told["rewards"]) == ("goal, never", "cost (states sum to 4; transitions sum to 10)")
    np.testing.assert_allclose(Result(fsaising("absorb", chain, "-labels", labels, "-target", "never,goal", ranks=ranks))["mean_time"], [1, 0.5, 0])
    assert_refused(fsaising("info", chain, *rewards[:2], *rewards[:2], ranks=ranks), "'cost' already has rewards on states")


def test_labels_for_other_inputs(fsaising, save):
    labels = save("#DECLARATION\ngoal\n#END\n3 goal\n", "labels")
    assert Result(fsaising("absorb", save("1 3\n3 7\n7 1\n7 3\n"), "-labels", labels, "-target", "goal")).text("mean_time")[1] == "0"
    assert info(fsaising("info", "-model", "tandem:1", "-labels", labels))["labels"] == "goal"
    assert_refused(fsaising("info", save("1 2\n2 7\n7 1\n7 2\n"), "-labels", labels), "line 4", "no state '3'")
    assert_refused(fsaising("info", save(metis(RING)), "-labels", labels), "from 0", "from 1")
    assert_refused(fsaising("info", save("1 -1\n-1 1\n"), "-rewards", save("2 1\n0 1 1\n", "r")), "laplacian")
    assert_refused(fsaising("info", save(TRA), "-labels", labels, "-o", labels), "not an input")
    assert_refused(fsaising("info", save(TRA), *["-rewards", labels] * 65), "more than 64")


def test_options_that_settle_a_graph(fsaising, save):
    assert Result(fsaising("resistance", save("3 3\n2 3\n1 3\n1 2\n"), "-format", "metis", "-between", "1,3"))["3"][0] == pytest.approx(2 / 3)
    assert_refused(fsaising("info", save("3 3 2\n"), "-format", "metis"), "line 1", "METIS's")
    roads = save("p sp 2 2\na 1 2 4\na 2 1 4\n")
    assert_refused(fsaising("resistance", roads, "-between", "1,2"), "-weights resistances", "-weights conductances")
    assert Result(fsaising("resistance", roads, "-between", "1,2", "-weights", "conductances"))["2"][0] == pytest.approx(0.25)
    assert Result(fsaising("resistance", roads, "-between", "1,2", "-weights", "resistances"))["2"][0] == pytest.approx(4)


def test_temporary_copy_needs_a_folder(fsaising, save):
    assert_refused(fsaising("info", save(umb()), env={"TMPDIR": "/dev/null/none"}), "TMPDIR")


@needs_data
def test_prisms_labels(fsaising):
    assert info(fsaising("info", DATA / "prism_cluster.tra", "-labels", DATA / "expected/prism_cluster.lab"))["labels"] == "init, deadlock, minimum, premium"


def repeated(start, piece, megabytes):
    """Gzipped in members of a megabyte, which takes no time."""
    return gzip.compress(start) + gzip.compress(piece * (2**20 // len(piece))) * megabytes


def tar_header(name, size):
    entry = tarfile.TarInfo(name)
    entry.size = size
    return entry.tobuf()


def zip_claim():
    content = bytearray(zipped({"data.npy": bytes(1000)}, zipfile.ZIP_DEFLATED))
    content[22:26] = (2**32 - 2).to_bytes(4, "little")
    return bytes(content)


BOMBS = {
    "entries": lambda: repeated(BANNER.encode() + b"3 1 1000000000\n", b"1 1 1\n", 4000),
    "comments": lambda: repeated(b"1\n" * 30, b"#" * 1023 + b"\n", 4000),
    "npy": lambda: repeated(header("{'descr': '<f8', 'fortran_order': False, 'shape': (524288000,)}"), b"\0", 4000),
    "zip": zip_claim,
    "tar": lambda: repeated(tar_header("branch-to-target.bin", 4000 << 20), b"\0", 4000),
    "xz padding": lambda: lzma.compress(umb()) + lzma.compress(bytes(16 << 20), preset=0) * 40,
    "labels": lambda: repeated(b'0="a"\n', b"0:" + b" 0" * 500 + b"\n", 4000),
}


@pytest.mark.parametrize("key", BOMBS)
def test_what_expands_hugely_is_refused_in_little_memory(fsaising, save, key):
    """The children's peak only grows, so it tells of this run unless an earlier one was larger."""
    bomb, chain, before = save(BOMBS[key](), "bomb"), save(TRA), resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    arguments = ["info", bomb] if key in ("tar", "xz padding") else ["info", chain, "-labels", bomb] if key == "labels" else ["solve", chain, "-rhs", bomb]
    assert_refused(fsaising(*arguments), "expand to", "uncompressed")
    assert resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss <= max(before, 1 << 20)


def test_the_zeros_of_a_dense_table_may_expand(fsaising, save):
    count, zero = 5000, b"0.00000 "
    rows = b"".join(zero * k + b"1 " + zero * (count - 1 - k) + b"\n" for k in range(count))
    packed = gzip.compress(rows, 4)
    assert len(rows) > 2**27 + 200 * len(packed)
    assert info(fsaising("info", save(packed)))["states"] == str(count)


WIRE = "from,to,weight\na,b,2\nb,c,0.5\n"
TWO = [[1.5, 1 / 3], [0.75, -1 / 6], [-2.25, -1 / 6]]


@pytest.mark.parametrize("ranks", [1, 3])
def test_each_right_hand_side_is_solved(fsaising, save, tmp_path, ranks):
    wire, report = save(WIRE), tmp_path / "report"
    result = Result(fsaising("solve", wire, "-rhs", save('node,first,unit,"=2, ""b"""\na,1.5,mA,1\nb,0,mA,-1\nc,-1.5,mA,0\n', "rhs"), "-report", report, ranks=ranks))
    assert result.header == ["state", "value_first", 'value_=2, "b"'] and "column 3 ('unit') is left out" in result.messages
    np.testing.assert_allclose(np.column_stack([result[title] for title in result.header[1:]]), TWO, rtol=1e-7)
    assert json.loads(report.read_text())["converged"]
    assert_refused(fsaising("solve", wire, "-rhs", save("1.5 1 0\n0 1 0\n-1.5 0 0\n", "rhs"), ranks=ranks), "right-hand side 2", "no solution")


def test_commas_in_a_vector_are_not_silently_decimal(fsaising, save):
    wire = save(WIRE)
    one = Result(fsaising("solve", wire, "-rhs", save("1,5\n0,0\n-1,5\n", "rhs")))
    assert one.header == ["state", "value"] and "decimal marks" in one.messages
    assert Result(fsaising("solve", wire, "-rhs", save("p,q\n1,0\n0,0\n-1,0\n", "rhs"))).header == ["state", "value_p", "value_q"]


def test_guesses_for_several_right_hand_sides(fsaising, save, tmp_path):
    solve = ["solve", save(WIRE), "-rhs", save("1.5,1\n0,-1\n-1.5,0\n", "rhs")]
    assert fsaising(*solve, "-o", tmp_path / "x.json").returncode == 0
    np.testing.assert_allclose(Result(fsaising(*solve, "-guess", tmp_path / "x.json"))["value_2"], np.array(TWO)[:, 1], rtol=1e-7)
    assert_refused(fsaising(*solve, "-guess", save(npy(np.ones((3, 3))), "guess")), "3 guesses for 2")


@pytest.mark.parametrize("ranks", [1, 3])
def test_results_are_written_as_named(fsaising, save, tmp_path, ranks):
    chain = save('from,to\n"a ""b""\\",state\nstate,"a ""b""\\"\n=1,state\n"é,","é,"\n')
    plain = fsaising("stationary", chain, "-o", tmp_path / "x.xlsx", ranks=ranks)
    assert "will be CSV" in plain.stderr
    for name in ("x.csv.gz", "x.json"):
        assert "despite" not in fsaising("stationary", chain, "-o", tmp_path / name, ranks=ranks).stderr
    assert gzip.decompress((tmp_path / "x.csv.gz").read_bytes()) == (tmp_path / "x.xlsx").read_bytes()
    first = 'a "b"\\'
    records = [(first, 0.5, first), ("state", 0.5, first), ("=1", 0, None), ("é,", 1, "é,")]
    assert json.loads((tmp_path / "x.json").read_text()) == [dict(zip(("state", "probability", "class"), record)) for record in records]
    assert Result(fsaising("stationary", chain, "-guess", tmp_path / "x.json"))["probability"] == pytest.approx([0.5, 0.5, 0, 1])


def test_other_outputs_are_written_as_named(fsaising, save, tmp_path):
    def written(*arguments, name):
        assert fsaising(*arguments, "-o", tmp_path / name).returncode == 0
        return gzip.decompress((tmp_path / name).read_bytes()).decode()

    wire = save(WIRE + "x,y,1\n")
    assert json.loads(written("resistance", wire, "-between", "a,y", name="r.json.gz")) == [{"state": "a", "to_a": 0, "to_y": None}, {"state": "y", "to_a": None, "to_y": 0}]
    assert json.loads(written("info", wire, name="i.json.gz")) == info(fsaising("info", wire))
    assert written("export", wire, name="e.mtx.gz") == fsaising("export", wire).stdout
    assert "will be PETSc binary" in fsaising("export", wire, "-o", tmp_path / "e.npz").stderr
    assert_refused(fsaising("export", wire, "-o", tmp_path / "e.petsc.gz"), ".mtx.gz")
    (tmp_path / "full.gz").symlink_to("/dev/full")
    assert_refused(fsaising("info", wire, "-o", tmp_path / "full.gz"), "cannot write")
