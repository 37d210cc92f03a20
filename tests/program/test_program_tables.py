"""Tables as people export them are read by the evidence in them, or refused with the readings that are left."""

import csv
import re

import numpy as np
import pytest
from program_io import BANNER, CASES, Exported, Result, assert_refused

with (CASES / "tables" / "EXPECTED.tsv").open() as listing:
    STORED = list(csv.reader(listing, delimiter="\t"))[1:]


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize(("name", "arguments", "outcome"), STORED, ids=[f"{name} {arguments}" for name, arguments, _ in STORED])
def test_stored(fsaising, ranks, name, arguments, outcome):
    process = fsaising(*arguments.split(), CASES / "tables" / name, ranks=ranks)
    title, answer = outcome.split(": ")
    if title == "refuse":
        assert_refused(process, answer)
        return
    result, values = Result(process), dict(pair.split("=") for pair in answer.split())
    assert dict(zip(result.states, result[title])) == pytest.approx({state: float(value) for state, value in values.items()}, abs=1e-9)
    assert len(re.findall(r"^fsaising: note: .*: read as ", result.messages, re.MULTILINE)) == 1


COUNTS = np.array([[6, 3, 1], [2, 2, 4], [1, 0, 3]])
CHAIN = COUNTS / COUNTS.sum(axis=1, keepdims=True)
GRAPH = ["-kind", "graph"]


def lines(header, form, footer=""):
    """The chain as a list. States are a and b by name, or i and j by number; n is a count, p a share and k the line's number."""
    cells = [{"a": "xyz"[i], "b": "xyz"[j], "i": i + 1, "j": j + 1, "n": COUNTS[i, j], "p": CHAIN[i, j]} for i, j in zip(*COUNTS.nonzero())]
    return header + "\n" + "".join(form.format(k=k, joint=cell["n"] / 22, **cell) + "\n" for k, cell in enumerate(cells)) + footer


# The content, the options, and what the line on the reading says.
SAME_CHAIN = {
    "later year first": (lines("rating_2021,rating_2020,n", "{j},{i},{n}"), [], "from 'rating_2020'"),
    "header in a comment": (lines("# to from count", "{j} {i} {n}"), [], "from 'from' to 'to'"),
    "source of the data": (lines("source,from,to,trips", "survey,{a},{b},{n}"), [], "'source' left out"),
    "ids beside names": (lines("from_id,from_name,to_id,to_name,n", "{i},{a},{j},{b},{n}"), [], "from 'from_id'"),
    "rounded shares": (lines("from,to,n,share", "{a},{b},{n},{joint}"), [], "numbers in 'n'"),
    "shares known by their sums": (lines("a,b,foo,bar", "{a},{b},{k},{p}"), [], "numbers in 'bar'"),
    "the kind picks the column": (lines("from,to,rate,prob", "{a},{b},{k},{p}"), ["-kind", "dtmc"], "numbers in 'prob'"),
    "numbers in the middle": (lines("", "{a},{p},{b}"), [], "column 1 to column 3"),
    "columns without names": (lines(",0,1,2", "{k},{i},{j},{p}"), [], "from '0' to '1'"),
    "markdown": (lines("| from | to | p |\n|---|---|---|", "| {a} | {b} | {p} |"), [], "probabilities"),
    "total and note": (lines("from,to,n", "{a},{b},{n}", "from,to,n\nTotal,,22\nSource: own data,,\n"), [], "totals left out (1); repeats of the header"),
    "an accent spelled in two ways": (lines("from,to,p", "{a},{b},{p}").replace("y", "É").replace("É", "E\u0301", 1), [], "probabilities"),
    "index last": (lines("n,to,from,", "{n},{b},{a},{k}"), [], "column 4 left out"),
    "given columns": (lines("u;v;w;t", "{k};{j};{i};{p}"), ["-columns", "w,2,t"], "'u' left out"),
    "given delimiter": (lines("", "{a}:{b}:{p}"), ["-delimiter", ":"], "probabilities"),
    "commas in names between blanks": (lines("", "({i},0) ({j},0) {p}"), [], "probabilities"),
    "targets as rows": ("to\\from,x,y,z\nx,6,2,1\ny,3,2,0\nz,1,4,3\n", GRAPH, "by columns"),
    "index named under the header": ("from,x,y,z\nto,,,\nx,6,2,1\ny,3,2,0\nz,1,4,3\n", GRAPH, "by columns"),
    "totals first": (",Total,x,y,z\nTotal,22,9,5,8\nx,10,6,3,1\ny,8,2,2,4\nz,4,1,0,3\n", GRAPH, "row 'Total' left out as totals"),
    "totals without names": (",z,y,x,\nx,1,3,6,10\ny,4,2,2,8\nz,3,0,1,4\n,8,5,9,22\n", GRAPH, "row 4 left out as totals"),
    "overall shares": (",x,y,z\nx,.6,.3,.1\ny,.25,.25,.5\nz,.25,0,.75\nAll,.41,.23,.36\n", [], "row 'All' left out"),
    "a reward beside the matrix": (",x,y,z,utility\nx,.6,.3,.1,1\ny,.25,.25,.5,.5\nz,.25,0,.75,0\n", [], "column 'utility' left out"),
    "a remark on one row": (",x,y,z\nx,.6,.3,.1\ny,.25,.25,.5,checked\nz,.25,0,.75\n", [], "words beyond"),
}


@pytest.mark.parametrize("key", SAME_CHAIN)
def test_same_chain(fsaising, save, key):
    content, options, told = SAME_CHAIN[key]
    exported = Exported(fsaising("export", save(content), *options))
    matrix = exported.matrix.toarray()
    np.testing.assert_allclose(matrix / matrix.sum(axis=1, keepdims=True), CHAIN, rtol=1e-14)
    assert told in exported.messages


@pytest.mark.parametrize("content", ["a b 1\nb c 1\nc a 2.5\nc b 1\n", "a b 100\na c 100\nb a 100\n", "a,b,1\nb,all,1\nall,a,1\n"])
def test_sums_that_fit_by_chance_leave_a_graph(fsaising, save, content):
    exported = Exported(fsaising("export", save(content)))
    assert (exported.kind, exported.matrix.nnz, exported.matrix[0, 1]) == ("graph", content.count("\n"), float(re.split("[ ,\n]", content)[2]))


@pytest.mark.parametrize("names", [("-1", "0", "1"), ("0.5", "1.5", "2.5")])
def test_headings_count_also_over_nodes_that_only_the_format_allows(fsaising, save, names):
    rows = "".join(f"{count},{names[b]},{names[a]}\n" for a, b, count in ((0, 1, 4), (1, 2, 1), (1, 0, 3), (2, 0, 5)))
    result = Result(fsaising("stationary", save("count,to,from\n" + rows), "-format", "edges"))
    assert dict(zip(result.states, result["probability"])) == pytest.approx(dict(zip(names, (4 / 9, 4 / 9, 1 / 9))))


def test_states_without_rows_keep_their_places(fsaising, save):
    result = Result(fsaising("absorb", save(",0,1,2,3\n1,.5,0,.5,0\n2,0,.5,0,.5\n")))
    assert result.states == list("0123")
    np.testing.assert_allclose(result["to_3"], [0, 1 / 3, 2 / 3, 1], atol=1e-9)


@pytest.mark.parametrize(
    ("content", "options", "ranks", "resistance"),
    [
        ("u,v,kOhm\n1,2,100\n2,3,300\n2,3,300\n", [], 1, 250),
        ("u,v,resistance\n1,2,0.5\n2,3,0.25\n", ["-weights", "conductances"], 1, 6),
        (BANNER + "3 3 4\n1 2 100\n2 1 100\n2 3 300\n3 2 300\n", ["-weights", "resistances"], 2, 400),
    ],
    ids=["side by side", "the option overrules the heading", "a matrix"],
)
def test_resistances(fsaising, save, content, options, ranks, resistance):
    assert Result(fsaising("resistance", save(content), "-between", "1,3", *options, ranks=ranks))["3"][0] == pytest.approx(resistance, rel=1e-8)


LIST = lines("from,to,p", "{a},{b},{p}")
MANY = "".join(f"n{k},n{k + 1},1\nn{k},n0,1\nn{k},Total,2\n" for k in range(9000))

# The content, the options, and parts of the message.
REFUSALS = {
    "mistake without a header": (lines("", "{a} {b} {p}").replace("0.5", "0.9"), [], "node y sums to 1.4"),
    "mistake beside counts": (lines("from,to,n,p", "{a},{b},{n},{p}").replace("0.5", "0.9"), [], "node y sums to 1.4"),
    "no loops and no header": ("a b 0.1\nb a 0.05\nb c 0.2\n", [], "-kind ctmc", "-kind graph", "-repair diagonal"),
    "unknown heading": (lines("from,to,foo", "{a},{b},{n}"), [], "'foo'", "-kind ctmc"),
    "lengths": (lines("from,to,distance", "{a},{b},{n}"), [], "'distance'", "-weights resistances"),
    "header against sums": (lines("from,to,p", "{b},{a},{p}"), [], "for each target", "-by columns"),
    "counts against shares": (lines("from,to,n,p", "{a},{b},{i}{j},{p}"), [], "-columns from,to,n", "-columns from,to,p"),
    "which columns": (lines("", "{k} {i} {j} {n}"), [], "-columns 1,2", "-columns 2,3"),
    "decimal commas among commas": (lines("from,to,p", "{i},{j},{p}").replace(".", ","), [], "line 2", "3 columns"),
    "note among the edges": (LIST.replace("z,x", "second part\nz,x"), [], "line 8", "note"),
    "totals in a long list": (MANY, [], "'Total'", "remove"),
    "totals that do not add up": (lines("from,to,n", "{a},{b},{n}", "x,Sum,10\ny,Sum,9\n"), [], "'Sum'", "-format edges"),
    "empty column": (lines("from,to,p", "{a},{b},"), [], "line 2", "missing"),
    "words between columns of values": ("x,y,z\n,b,100\n,c,300\n", GRAPH, "line 2", "'b'"),
    "short circuit": ("a,b,ohms\nx,y,0\n", [], "line 2", "positive"),
    "resistances of a chain": ("ctmc\n0 1 1\n1 0 1\n", ["-weights", "resistances"], "for graphs"),
    "repeated resistances": (BANNER + "2 2 2\n1 2 1\n1 2 1\n", ["-weights", "resistances"], "repeated"),
    "unknown column": (LIST, ["-columns", "from,dest"], "'dest'"),
    "one column": (LIST, ["-columns", "from"], "SOURCE,TARGET"),
    "a column twice": (LIST, ["-columns", "from,1"], "twice"),
    "columns of a matrix": (LIST, ["-columns", "1,2", "-format", "dense"], "-format dense"),
    "columns of another format": ("ctmc\n0 1 1\n", ["-columns", "1,2"], "plain tables"),
    "bad delimiter": (LIST, ["-delimiter", "."], "-delimiter"),
    "unknown delimiter": ("a:b\nb:a\n", [], "-delimiter"),
    "few whole numbers": ("1 2 1\n2 1 3\n3 1 2\n", [], "-format dense", "-format edges"),
    "few under a header of numbers": ("10 20 35\n4 5 7\n0 0 1\n9 0 5\n", GRAPH, "-format dense", "-format edges"),
    "corner of targets": ("to,x,y\nx,6,2\ny,3,2\n", GRAPH, "-by columns", "-by rows"),
    "wrong total": (",x,y,z,Total\nx,6,3,1,10\ny,2,2,5,8\nz,1,0,3,4\n", GRAPH, "row 'y' sums to 9", "says 8"),
    "state or not": (",x,y,z\nx,6,2,0\ny,2,4,2\n", GRAPH, "column 'z'", "-format dense"),
    "misspelled column": (",x,y,zz\nx,.6,.3,.1\ny,.25,.25,.5\nz,.25,0,.75\n", [], "column 'zz'", "misspelled"),
    "cut off": (",a,b,c,d,e\na,.2,.2,.2,.2,.2\nb,.2,.2,.2,.2,.2\n", [], "column 'c'", "cut off"),
    "row without a name": (",x,y\nx,.5,.5\n,.5,.5\n", [], "line 3", "no name"),
    "numbers that name no row": (",5,6\n1,.5,.5\n2,.5,.5\n", ["-header", "yes"], "no row of that name"),
    "far too many rows": (".5,.5\n" * 9, [], "line 7", "no matrix"),
}


@pytest.mark.parametrize("key", REFUSALS)
def test_refused(fsaising, save, key):
    content, options, *fragments = REFUSALS[key]
    assert_refused(fsaising("stationary", save(content), *options), *fragments)
