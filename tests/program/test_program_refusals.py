"""A file that is wrong, or can be read in two ways, gets status 2 and a message with the place and the way out."""

import gzip
import struct

import pytest
from program_io import BANNER, assert_refused

DRN = "@type: CTMC\n@parameters\n\n@nr_states\n2\n@model\nstate 0 !2\naction 0\n1 : 2\nstate 1 !3\naction 0\n0 : 3\n"
BINARY = struct.pack(">8i2d", 1211216, 2, 2, 2, 1, 1, 1, 0, 1, 1)
PATH = "".join(f"{k} {k + 1}\n" for k in range(1, 30))

REFUSALS = {
    "empty": ("", "no data"),
    "spreadsheet": (b"PK\3\4....", "save the sheet as CSV"),
    "zero byte": (b"1 2\n2 3\n3\0 1\n", "line 3", "not text"),
    "cut gzip": (gzip.compress(PATH.encode())[:-5], "gzip data is truncated"),
    "endless line": (gzip.compress(b"1" * (65 << 20), 1), "line 1", "64 MB"),
    "cut market": (BANNER + "2 2 3\n1 2 1\n2 1 1\n", "line 4", "2 of its 3 entries"),
    "long market": (BANNER + "2 2 1\n1 2 1\n2 1 1\n", "line 4", "more entries"),
    "entries claimed": (BANNER + "2 2 900000000000\n1 2 1\n", "line 2", "do not fit"),
    "states claimed": (BANNER + "2000000000 2000000000 1\n1 2 1\n", "2000000000 states are too many"),
    "array claimed": ("%%MatrixMarket matrix array real general\n1000000 1000000\n1\n", "line 2", "do not fit"),
    "index 0": (BANNER + "2 2 2\n1 2 1\n0 1 1\n", "line 4", "range 1 to 2"),
    "not square": (BANNER + "2 3 1\n1 2 1\n", "square"),
    "nan": (BANNER + "2 2 2\n1 2 nan\n2 1 1\n", "line 3", "'nan'"),
    "underflow": (BANNER + "2 2 2\n1 2 1e-400\n2 1 1\n", "line 3", "'1e-400'"),
    "overflowing sum": ("ctmc\n0 1 1e308\n0 2 1e308\n", "state 0", "1e300"),
    "complex": ("%%MatrixMarket matrix coordinate complex general\n1 1 1\n1 1 1 0\n", "line 1", "complex"),
    "both triangles": ("%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1\n", "line 4", "one triangle"),
    "prism mdp": ("2 3 4\n0 0 0 0.5\n0 0 1 0.5\n0 1 1 1\n1 0 1 1\n", "line 1", "MDP"),
    "prism interval": ("2 2\n0 1 [0.1,0.2]\n1 0 1\n", "line 2", "interval"),
    "prism negative": ("2 2\n0 1 3\n1 0 -1\n", "line 3", "negative"),
    "prism cut": ("2 3\n0 1 0.5\n0 0 0.5\n", "2 of its 3"),
    "prism or edges": ("3 3\n1 2 5\n2 3 5\n3 1 5\n", "line 3", "-format edges"),
    "prism bad row": ("# Transitions (DTMC)\n2 2\n0 1 1\n1 0 0.9\n", "state 1 sums to 0.9 "),
    "storm mdp": ("mdp\n0 0 1 1\n", "line 1", "MDP"),
    "storm repeat": ("ctmc\n0 1 1\n0 1 1\n", "line 3", "repeats"),
    "storm far index": ("ctmc\n0 1999999999 1\n", "too many"),
    "mrmc cut line": ("STATES 2\nTRANSITIONS 2\n1 2 0.5\n2 1", "line 4", "'2 1'"),
    "drn mdp": (DRN.replace("CTMC", "MDP"), "line 1", "MDP"),
    "drn parameters": (DRN.replace("@parameters\n", "@parameters\np q"), "line 3", "parameters"),
    "drn cut": (DRN[: DRN.index("state 1")], "1 of its 2 states"),
    "drn cut state": (DRN[: DRN.index("0 : 3")], "line 10", "truncated"),
    "drn exit rate": (DRN.replace("1 : 2", "1 : 20"), "line 7", "exit rate"),
    "binary cut": (BINARY[:-3], "truncated"),
    "binary claimed": (struct.pack(">4i", 1211216, 2**31 - 2, 2**31 - 2, 2**31 - 1), "claims more"),
    "binary index": (BINARY.replace(struct.pack(">id", 0, 1), struct.pack(">id", 2, 1)), "row 1", "index 2"),
    "mistyped cell": (",a,b\na,O.5,0.5\nb,0.5,0.5\n", "line 2", "'O.5'"),
    "mistyped first row": ("0.5,O.5,0\n0.5,0.5,0\n0.5,0.5,0\n", "line 1", "'O.5'"),
    "missing value": ('"","a","b"\n"a",0.5,0.5\n"b",NA,0.5\n', "line 3", "'NA'"),
    "spreadsheet error": ("1,2\n2,3\n#N/A,1\n3,1\n3,4\n", "line 3", "#N/A"),
    "short row": (",a,b,c\na,0.5,0.5,0\nb,0.5,0.5\nc,0,0,1\n", "line 3", "2 values"),
    "missing row": (",a,b,c\na,0.5,0.5,0\nb,0.5,0.5,0\n", "2 rows", "3 columns"),
    "missing row under numbers": ("0,1,2,3\n.5,.5,0,0\n.5,.5,0,0\n.5,.5,0,0\n", "a row is missing", "-header no"),
    "name twice": (",a,b\na,0.5,0.5\na,0.5,0.5\n", "line 3", "'a'"),
    "other states in the columns": (",a,b,d\na,1,0,0\nb,1,0,0\nc,1,0,0\n", "column 'd'"),
    "totals": (",a,b,All\na,1,2,3\nb,3,4,7\nAll,4,6,10\n", "totals"),
    "negative probability": ("0.5,0.5,0\n0.6,0.5,-0.1\n0,0,1\n", "row 2", "negative", "column 3"),
    "negative diagonal": ("0.5,0.5,0\n0.6,-0.1,0.5\n0,0,1\n", "row 2", "negative"),
    "empty row": ("0.5,0.5,0\n0,0,0\n0.2,0.2,0.6\n", "row 2 sums to 0 "),
    "bad column": ("0.5,0.1,0.1\n0.3,0.1,0.6\n0.2,0.1,0.3\n", "column 2 sums to 0.3 "),
    "bad generator row": ("-1,1,0\n1,-5,1\n0,2,-2\n", "row 2 sums to -3 ", "-repair"),
    "rates or weights": ("0,2.5\n0.5,0\n", "-kind ctmc", "-kind graph"),
    "rate column": ("from,to,rate\na,b,2\nb,a,3\n", "-kind ctmc"),
    "dense or edges": ("5 3 2\n1 4 6\n2 2 7\n", "-format dense", "-format edges"),
    "thousands or decimals": ('a,b,"1,200"\nb,c,7\nc,a,5\n', "line 1", "-decimal"),
    "two decimal marks": ("a;b;1.200\nb;c;7,5\nc;a;5\n", "'1.200'", "'7,5'", "-decimal"),
    "header or gap": (",1,2\n1,,3\n2,3,\n", "line 1", "-header"),
    "count line or edge": ("3 3\n1 2\n2 3\n3 1\n", "line 1", "-header"),
    "cut after count line": ("40 50\n" + PATH, "line 1", "29 edges follow", "truncated"),
    "cut snap": ("# Nodes: 40 Edges: 50\n" + PATH, "29 of the 50"),
    "header or edge": ("page link\na b\nb c\nc a\n", "line 1", "-header"),
    "weight missing": ("1 2 1\n2 3 1\n3 4 1\n4 5 1\n5 1\n", "line 5", "3 columns"),
    "first weight mistyped": ("1 2 O.5\n2 3 1\n3 4 1\n4 5 1\n5 1 1\n6 1 1\n", "line 1", "'O.5'"),
    "negative weight": ("1 2 1\n2 3 -1\n", "line 2", "negative"),
    "mistyped node": (PATH + "3O 1\n", "line 30", "-format edges"),
    "bipartite": ("% bip unweighted\n1 1\n1 2\n", "bipartite"),
}


@pytest.mark.parametrize("key", REFUSALS)
def test_refused(fsaising, save, key):
    content, *fragments = REFUSALS[key]
    assert_refused(fsaising("stationary", save(content)), *fragments)


def test_error_late_in_a_stream_reaches_all_ranks(fsaising):
    assert_refused(fsaising("stationary", "-", input="1 2 1\n" * 100000 + "2 1 x\n", ranks=3), "standard input, line 100001", "'x'")


def test_diagonal_cannot_repair_an_overfull_row(fsaising, save):
    assert_refused(fsaising("stationary", save("0,0.7,0.7\n0.5,0.5,0\n0.1,0.1,0.8\n"), "-repair", "diagonal"), "row 1", "-repair rows")
