"""One matrix, saved in many ways, is always read as the same."""

import gzip
import random
import struct
from decimal import Decimal, localcontext

import numpy as np
import pytest
import scipy.sparse
from program_io import BANNER, Exported, Result, info

P = np.array([[0.5, 0.5, 0], [0.25, 0, 0.75], [0.125, 0.25, 0.625]])
NAMES = ["sun", "café", "rain"]
TABLE = ",sun,café,rain\nsun,0.5,0.5,0\ncafé,0.25,0,0.75\nrain,0.125,0.25,0.625\n"
BARE = "0.5,0.5,0\n0.25,0,0.75\n0.125,0.25,0.625\n"
BY_COLUMNS = "0.5,0.25,0.125\n0.5,0,0.25\n0,0.75,0.625\n"


def triples(first=0, form="{} {} {}\n", matrix=P):
    return "".join(form.format(i + first, j + first, matrix[i, j]) for i, j in zip(*matrix.nonzero()))


def petsc_binary(integer="i", scalar="d", parts=1, matrix=P):
    csr = scipy.sparse.csr_matrix(matrix)
    values = [part for value in csr.data for part in [value, 0][:parts]]
    return struct.pack(f">{4 + len(matrix) + csr.nnz}{integer}{len(values)}{scalar}", 1211216, *matrix.shape, csr.nnz, *np.diff(csr.indptr), *csr.indices, *values)


DRN = """// a comment
@type: DTMC
@value_type: rational
@parameters

@reward_models
a b
@nr_states
3
@nr_choices
3
@model
state 0 [1, 2] init
\taction 0 [0, 0]
\t\t0 : 1/2
\t\t1 : 1/2
state 1 [0, 0] wet
\taction 0 [0, 0]
\t\t0 : 1/4
\t\t2 : 3/4
state 2 [0, 0] wet "very wet"
\taction 0 [0, 0]
\t\t0 : 1/8
\t\t1 : 1/4
\t\t2 : 5/8
"""

NUMBERED = {
    "market": BANNER + "% comment\n\n3 3 7\n" + triples(1, "  {}\t{}  {:E}\n\n"),
    "market array": "%matrixmarket MATRIX Array Double General\n3 3\n" + "\n".join(map(str, P.T.ravel())),
    "market repeated": BANNER + "3 3 8\n" + triples(1).replace("0.75", ".5") + "2 3 25.D-2",
    "prism": "# Transitions (DTMC)\n3 7\n- 0 1\n" + triples(form="{} {} {} step\n"),
    "prism untyped": "3 7\n" + triples(),
    "prism rows": "3 7\n0 1/2:0 1/2:1\n1 0.25:0:go 0.75:2\n2 0.125:0 0.25:1 0.625:2\n",
    "prism matlab": "R = sparse(3,3);\n" + triples(1, "R({},{}) = {};\n"),
    "storm": "dTmC\n" + triples(),
    "mrmc": "STATES 3\nTRANSITIONS 7\n" + triples(1).strip(),
    "drn": DRN,
    "binary": petsc_binary() + struct.pack(">2id", 1211214, 1, 1),
    "binary 64-bit complex": petsc_binary("q", parts=2),
    "binary single, gzipped": gzip.compress(petsc_binary(scalar="f")),
    "binary dense": struct.pack(">4i9d", 1211216, 3, 3, -1, *P.ravel()),
    "csv": BARE,
    "csv by columns": BY_COLUMNS,
    "csv with trailing commas": BARE.replace("\n", ",\n"),
    "numpy": "# P\n" + "".join(" ".join(f"{value:.18e}" for value in row) + "\n" for row in P),
    "blanks and decimal commas": BARE.replace(",", " ").replace(".", ","),
    "tabs and empty cells": "0.5\t0.5\t\n0.25\t\t0.75\n0.125\t0.25\t0.625\n",
    "tabs that align": BARE.replace(",", "\t\t"),
    "percentages without sign": "50 50 0\n25 0 75\n12.5 25 62.5\n",
}

NAMED = {
    "pandas": TABLE,
    "corner": "from/to" + TABLE,
    "header only": "sun,café,rain\n" + BARE,
    "row names only": TABLE.split("\n", 1)[1],
    "write.csv2": '"";"sun";"café";"rain"\r\n"sun";0,5;0,5;0\r\n"café";0,25;0;0,75\r\n"rain";0,125;0,25;0,625\r\n',
    "write.table": '"sun" "café" "rain"\n"sun" 0.5 0.5 0\n"café" 0.25 0 0.75\n"rain" 0.125 0.25 0.625\n',
    "all quoted": '"","sun","café","rain"\n"sun","0,5","0,5","0"\n"café","0,25","0","0,75"\n"rain","0,125","0,25","0,625"\n',
    "percentages, fractions, gaps": ";sun;café;rain\nsun;50%;50\u00a0%;\ncafé;1/4;-;3/4\n\n;;;\nrain;12,5 %;25%;62,5%\n",
    "title, margin and note": "Weather in 2024,,,,\n,,,,\n" + "".join(f",{line}\n" for line in TABLE.splitlines()) + "Source: own data,,,,\n",
    "declared delimiter": "sep=|\n" + TABLE.replace(",", "|"),
    "columns in another order": ",rain,sun,café\nsun,0,0.5,0.5\ncafé,0.75,0.25,0\nrain,0.625,0.125,0.25\n",
    "columns spelled otherwise": ",to_Rain,to_SUN,to_CAFE\u0301\nsun,0,0.5,0.5\ncafé,0.75,0.25,0\nrain,0.625,0.125,0.25\n",
    "columns not named": TABLE.replace(",sun,café,rain", ",V1,V2,V3"),
    "byte-order mark": TABLE.encode("utf-8-sig"),
    "utf-16": TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without mark": TABLE.encode("utf-16-be"),
    "utf-32": TABLE.encode("utf-32"),
    "windows-1252, old line ends": TABLE.replace("\n", "\r").encode("cp1252") + b"\x1a",
    "gzip in two members": gzip.compress(TABLE.encode()[:20]) + gzip.compress(TABLE.encode()[20:]),
}

DIGITS = {
    "pandas": ",0,1,2\n0,0.5,0.5,0\n1,0.25,0,0.75\n2,0.125,0.25,0.625\n",
    "header only": "0,1,2\n" + BARE,
    "printed": "   0 1 2\n0  0.5 0.5 0\n1  0.25 0 0.75\n2  0.125 0.25 0.625\n",
    "another order": "state,2,0,1\n0,0,0.5,0.5\n1,0.75,0.25,0\n2,0.625,0.125,0.25\n",
    "make.names": '"","X0","X1","X2"\n"0",0.5,0.5,0\n"1",0.25,0,0.75\n"2",0.125,0.25,0.625\n',
    "triples without banner": "3 3 7\n" + triples(),
}


@pytest.mark.parametrize(
    ("content", "names"), [pytest.param(text, names, id=key) for names, forms in [([], NUMBERED), (NAMES, NAMED), (list("012"), DIGITS)] for key, text in forms.items()]
)
def test_same_chain(fsaising, save, content, names):
    exported = Exported(fsaising("export", save(content)))
    assert (exported.kind, exported.names) == ("dtmc", names)
    np.testing.assert_allclose(exported.matrix.toarray(), P, rtol=3e-16)


W = np.array([[0, 2, 0, 0], [0, 0, 1.5, 0], [1200, 0, 0, 1], [3, 0, 0, 0]])
EDGES = "30 7 1200\n7 9 2\n9 30 1.5\n30 100 1\n100 7 3\n"
IDS = ["7", "9", "30", "100"]
EDGE_LISTS = {
    "plain": (EDGES, IDS),
    "snap": ("# Directed graph\r\n# Nodes: 4 Edges: 5\r\n" + EDGES.replace(" ", "\t").replace("\n", "\r\n"), IDS),
    "konect": ("% asym posweighted\n% 5 4 4\n" + EDGES.replace("\n", " 1200000000\n"), IDS),
    "mixed separators, remarks": ("30 7\t1200\n7 9\t2 # seldom\n# next\n9 30\t1.5\n30 100\t1\n100 7\t3\n", IDS),
    "floats and exponents": ("3.0e+01 7.0 1200\n7 9 2\n9 30.000 1.5\n30 1e+02 1\n100 7 3\n", IDS),
    "networkx": ("30 7 {'weight': 1200}\n7 9 {'a': 1, 'weight': 2}\n9 30 {'weight': 1.5}\n30 100 {}\n100 7 {'weight': 3}\n", IDS),
    "huge ids": (EDGES.replace("100", "18446744073709551617"), [*IDS[:3], "18446744073709551617"]),
    "title and header": ("Trips\nhere;there;weight\n" + EDGES.replace(" ", ";").replace("1.5", "1,5").replace("1200", "1.200,0"), IDS),
    "named columns": ('"","n","to","from"\n"1",1200,7,30\n"2",2,9,7\n"3",1.5,30,9\n"4",1,100,30\n"5",3,7,100\n', IDS),
    "names": ('zoo,"a, b",2\n"a, b",007,1.5\n007,zoo,"1,200.0"\n007,the end,1\nthe end,zoo,3\n', ["zoo", "a, b", "007", "the end"]),
}


@pytest.mark.parametrize("key", EDGE_LISTS)
def test_same_graph(fsaising, save, key):
    content, names = EDGE_LISTS[key]
    exported = Exported(fsaising("export", save(content)))
    assert (exported.kind, exported.names) == ("graph", names)
    np.testing.assert_array_equal(exported.matrix.toarray(), W)


RING = [[0, 1, 0], [0, 0, 1], [1, 0, 0]]
TRIANGLE = [[0, 1, 1], [1, 0, 1], [1, 1, 0]]
READINGS = {
    "three pairs": ("0 1\n1 2\n2 0\n", [], "graph", RING),
    "three triples": ("1 2 1\n2 3 1\n3 1 1\n", [], "graph", RING),
    "three named pairs": ("a b\nb c\nc a\n", [], "graph", RING),
    "permutation": ("0 1 0\n0 0 1\n1 0 0\n", [], "dtmc", RING),
    "adjacency": ("0 1 1\n1 0 1\n1 1 0\n", [], "unknown", TRIANGLE),
    "counts": ("5 3 2\n1 4 6\n2 2 7\n", ["-format", "dense"], "unknown", [[5, 3, 2], [1, 4, 6], [2, 2, 7]]),
    "states named like columns": (",source,target\nsource,0,1\ntarget,1,0\n", [], "dtmc", [[0, 1], [1, 0]]),
    "empty first cell": (",1,\n,,1\n1,,\n", [], "dtmc", RING),
    "count line": ("3 3\n1 2\n2 3\n3 1\n", ["-header", "yes"], "graph", RING),
    "no count line": ("3 3\n1 2\n2 3\n3 1\n", ["-header", "no"], "graph", [[0, 1, 0], [0, 0, 1], [1, 0, 1]]),
    "undirected by comment": ("% sym\n1 2\n2 3\n3 1\n", [], "graph", TRIANGLE),
    "both directions listed": ("1 2\n2 1\n2 3\n3 2\n3 1\n1 3\n", ["-undirected"], "graph", TRIANGLE),
    "one pair listed twice": ("1 2\n2 1\n2 3\n3 1\n2 2\n", ["-undirected"], "graph", [[0, 2, 1], [2, 1, 1], [1, 1, 0]]),
    "symmetric pattern": ("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 3\n2 1\n3 1\n3 2\n", [], "graph", TRIANGLE),
    "generator with a typographic minus": ("\u22123,1,2\n1,\u22121,0\n4,0,\u22124\n", [], "ctmc", [[-3, 1, 2], [1, -1, 0], [4, 0, -4]]),
    "generator by columns whose rows nearly fit": ("-1,1.001\n1,-1.001\n", [], "ctmc", [[-1, 1], [1.001, -1.001]]),
    "generator with a rounded diagonal": ("-0.333,0.3333\n2,-2\n", [], "ctmc", [[-0.3333, 0.3333], [2, -2]]),
    "generator rescaled": ("-1,2\n3,-3\n", ["-repair", "rows"], "ctmc", [[-1, 1], [3, -3]]),
    "rates with a self-loop": ("ctmc\n0 0 9\n0 1 2\n1 0 0.5\n", [], "ctmc", [[-2, 2], [0.5, -0.5]]),
    "doubly stochastic by columns": ("0 1 0\n0 0 1\n1 0 0\n", ["-by", "columns"], "dtmc", np.transpose(RING)),
    "thousands": ('a,b,"1,200"\nb,c,7\nc,a,5\n', ["-decimal", "point"], "graph", [[0, 1200, 0], [0, 0, 7], [5, 0, 0]]),
    "one state": ("1\n", [], "dtmc", [[1]]),
    "two columns with blanks and decimal commas": ("0,75 0,25\n0,5 0,5\n", [], "dtmc", [[0.75, 0.25], [0.5, 0.5]]),
    "title as wide as a header": ("Transition matrix\n1 0 0\n1 0 0\n0.25 0.25 0.5\n", [], "dtmc", [[1, 0, 0], [1, 0, 0], [0.25, 0.25, 0.5]]),
    "words among numbered states": ("state,start,1,2\nstart,0,1,0\n1,0,0,1\n2,1,0,0\n", [], "dtmc", RING),
    "words among numbered nodes": ("1,start\nstart,2\n2,1\n1,2\n", [], "graph", [[0, 1, 1], [0, 0, 1], [1, 0, 0]]),
    "no corner and an empty last column": ('"2","3","1"\n"1",0.5,0.5,\n"2",,1,\n"3",1,,\n', [], "dtmc", [[0, 0.5, 0.5], [0, 0, 1], [0, 1, 0]]),
}


@pytest.mark.parametrize("key", READINGS)
def test_reading(fsaising, save, key):
    content, options, kind, matrix = READINGS[key]
    exported = Exported(fsaising("export", save(content), *options))
    assert exported.kind == kind
    np.testing.assert_allclose(exported.matrix.toarray(), matrix, rtol=3e-16)


def test_lookalike_names_are_pointed_out(fsaising, save):
    exported = Exported(fsaising("export", save("from,to\nAnn,Zoé\nZOE.,Ann\n")))
    assert exported.names == ["Ann", "Zoé", "ZOE."]
    assert "'Zoé' and 'ZOE.' look alike" in exported.messages


def test_numbers_are_rounded_correctly(fsaising, save):
    """Python's float() is the reference. Half of the numbers lie within a hair of the middle between two doubles."""
    generator, texts = random.Random(1), ["9007199254740993", "1e23", "1.7976931348623157e299", "0." + "0" * 200 + "7" * 900, "2.2250738585072011e-299"]
    with localcontext() as context:
        context.prec = 1200
        for _ in range(10000):
            x = generator.uniform(1, 10) * 10.0 ** generator.choice([generator.randint(-290, 290), generator.randint(-20, 20)])
            middle = (Decimal(x) + Decimal(np.nextafter(x, np.inf))) / 2
            texts += [f"{x:.{generator.randint(0, 20)}e}", f"{middle:.{generator.choice([16, 17, 18, 19, 20, 25, 900])}e}"]
    path = save(BANNER + f"{len(texts)} {len(texts)} {len(texts)}\n" + "".join(f"{k} {k} {text}\n" for k, text in enumerate(texts, 1)))
    read = Exported(fsaising("export", path, "-kind", "graph", env={"LC_ALL": "de_DE.UTF-8"})).matrix.diagonal()
    np.testing.assert_array_equal(read, [float(text) for text in texts])


@pytest.mark.parametrize(("ranks", "encoding"), [(1, "utf-8"), (3, "utf-16")])
def test_long_stream(fsaising, ranks, encoding):
    """Many batches and blocks, with characters and line ends that straddle them."""
    random_state = np.random.default_rng(2)
    source, target, weight = random_state.integers(0, 3000, (3, 120000))
    text = "".join(f"é😀{i},é😀{j},{w}\r\n" for i, j, w in zip(source, target, weight))
    process = fsaising("export", "-", input=gzip.compress(text.encode(encoding), 1), text=False, ranks=ranks)
    process.stdout = process.stdout.decode()
    exported = Exported(process)
    order = [int(name[2:]) for name in exported.names]
    assert (exported.matrix != scipy.sparse.csr_matrix((weight, (source, target)))[order][:, order]).nnz == 0


@pytest.mark.parametrize("name", ["copy.mtx", "copy.bin"])
def test_export_reads_back(fsaising, save, tmp_path, name):
    assert fsaising("export", save(BY_COLUMNS), "-o", tmp_path / name, ranks=2).returncode == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == [name, "input"]
    np.testing.assert_array_equal(Exported(fsaising("export", tmp_path / name)).matrix.toarray(), P)


def test_names_stay_text(fsaising, save):
    names = ["=1+1", "@x", "+a", "-b", "-5", 'say "hi"', "a,b", " padded ", "two\nlines", "#1", "€"]
    quoted = ['"' + name.replace('"', '""') + '"' for name in names]
    path = save(",".join(quoted) + "\n" + (",".join(["1/11"] * 11) + "\n") * 11)
    process = fsaising("stationary", path)
    assert Result(process).states == ["'=1+1", "'@x", "'+a", "'-b", *names[4:]]
    assert Result(fsaising("stationary", path, "-guess", save(process.stdout, "guess"))).states == Result(process).states


def test_info(fsaising, save):
    assert info(fsaising("info", save(gzip.compress(DRN.encode("utf-16"))), ranks=2)) == {
        "format": "Storm .drn, gzipped",
        "encoding": "UTF-16",
        "kind": "dtmc",
        "orientation": "by rows",
        "states": "3",
        "names": "0 to 2",
        "nonzeros": "7",
        "off-diagonal range": "0.125 to 0.75",
        "self-loops": "2",
        "states without outgoing entries": "0",
        "repeated entries": "0",
        "closed classes": "1",
        "class sizes": "3 to 3",
        "transient states": "0",
        "labels": "init, wet, very wet",
        "rewards": "a (states sum to 1), b (states sum to 2)",
        "repairs": "none",
    }
