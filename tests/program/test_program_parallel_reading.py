"""Several ranks that read a file at once give what one rank gives: the same numbers, warnings and errors."""

import gzip
import os
import re
import shutil

import numpy as np
import pytest
from program_io import BANNER, Result

N = 40
LINKS = [(i, j, (1 + (7 * i + j) % 9) / 8) for i in range(N) for j in sorted({(i + 1) % N, (3 * i + 2) % N, (i + N // 2) % N} - {i})]
M = len(LINKS)
TINY = "-fsaising_parallel_read_size 0"


def lines(form, first=0, links=LINKS):
    return "".join(form.format(i + first, j + first, value) + "\n" for i, j, value in links)


def drn(names="cost time ", rewards=lambda i: f"[{i % 3}, {i / 4}]", order=range(N), states=N):
    text = f"@type: CTMC\n@parameters\n\n@reward_models\n{names}\n@nr_states\n{states}\n@model\n"
    for i in order:
        row = [link for link in LINKS if link[0] == i]
        text += f"state {i} !{sum(value for *_, value in row)} {rewards(i)} {'init' if i == 0 else f'tenth{i // 10}'}{' odd' * (i % 2)}\n\taction 0 {rewards(i + 1)}\n"
        text += lines("\t\t{1} : {2}", links=row)
    return text


def binary(links=LINKS, integer=">i4", scalar=">f8", longer=0):
    rows, columns, values = map(np.array, zip(*links))
    lengths = np.bincount(rows, minlength=N)
    lengths[-2] += longer
    return np.array([1211216, N, N, len(links), *lengths, *columns], integer).tobytes() + values.astype(scalar).tobytes()


def dense():
    matrix = np.zeros((N, N))
    for i, j, value in LINKS:
        matrix[i, j] = value
    return matrix


def late(text, old, new):
    """Replaces the last occurrence."""
    before, found, after = text.rpartition(old)
    assert found
    return before + new + after


MARKET = BANNER + f"% a comment\n{N} {N} {M}\n" + lines("{} {} {}", 1)
LOWER = [link for link in LINKS if link[0] > link[1]]
SYMMETRIC = BANNER.replace("general", "symmetric") + f"{N} {N} {len(LOWER)}\n" + lines("{} {} {}", 1, LOWER)
PRISM = f"# Transitions (CTMC)\n{N} {M}\n" + lines("{} {} {}")
TEXTS = {
    "market": MARKET,
    "pattern": BANNER.replace("real", "pattern") + f"{N} {N} {M}\n" + lines("{} {}", 1),
    "symmetric": SYMMETRIC,
    "array": BANNER.replace("coordinate", "array") + f"{N} {N}\n" + "".join(f"{value}\n" for value in dense().T.flat),
    "prism": PRISM,
    "prism with actions": f"# Transitions (CTMC)\n{N} {M + 1}\n" + lines("{} {} {} go") + "- 0 1\n",
    "prism by rows": f"# Transitions (CTMC)\n{N} {M}\n" + "".join(f"{i} " + " ".join(f"{v}:{j}" for k, j, v in LINKS if k == i) + "\n" for i in range(N)),
    "matlab": f"R = sparse({N},{N});\n" + lines("R({},{}) = {};", 1),
    "storm": "ctmc\n" + lines("{} {} {}"),
    "mrmc": f"STATES {N}\nTRANSITIONS {M}\n" + lines("{} {} {}", 1),
    "drn": drn(),
    "edges": lines("{} {}", 1, LINKS[::-1]),
    "edges with weights": "# Directed graph\n" + lines("{}\t{}\t{}", 7),
    "edges with gaps": lines("{}01 {}01 {}", 1),
    "edges with long ids": "target,note,source,weight\n" + lines('{1}0000000000000000,"a, b",{0}0000000000000000,{2}', 1),
    "edges under their sizes": f"{N + 2} {M}\n" + lines("{} {}"),
    "dimacs": f"p max {N} {M}\n" + lines("a {} {} {}", 1),
}
VALUES = [(i - 7) / 8 for i in range(N)]
VECTORS = {
    "column": "".join(f"{value}\n" for value in VALUES),
    "result": "state,probability\n" + "".join(f"{i + 1},{value}\n" for i, value in enumerate(VALUES)),
    "several": "state,a,b\n" + "".join(f"{i + 1},{value},{i}\n" for i, value in enumerate(VALUES) if i % 5),
    "market vector": BANNER.replace("coordinate", "array") + f"{N} 1\n" + "".join(f"{value}\n" for value in VALUES),
    "market row": BANNER + f"1 {N} {N}\n" + "".join(f"1 {i + 1} {value}\n" for i, value in enumerate(VALUES)),
}


def in_body(text, insert):
    """Puts something after every third line of the last three quarters."""
    parts = text.splitlines(keepends=True)
    return "".join(line + insert * (4 * k > len(parts) and k % 3 == 0) for k, line in enumerate(parts))


SOUND = {
    "plain": lambda text: text,
    "CRLF": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "comments": lambda text: in_body(text, "% caf\xe9\n\n  \n"),
    "no final newline": lambda text: text[:-1],
}
FAULTY = {
    "cut": lambda text: text[: text.rindex("\n", 0, len(text) * 9 // 10) + 2],
    "late error": lambda text: in_body(text, "\r\n")[:-1] + " ? ? ?\n",
    "two errors": lambda text: text[: len(text) // 2] + "\0" + text[len(text) // 2 :] + "? ? ?\n",
    "twice": lambda text: text + text[text.index("\n", len(text) // 2) + 1 :],
}


def cases(dresses):
    matrices = {f"{name}, {how}": {"input": dress(text)} for name, text in TEXTS.items() for how, dress in dresses.items()}
    return matrices | {f"{name}, {how}": {"input": MARKET, "rhs": dress(text)} for name, text in VECTORS.items() for how, dress in dresses.items()}


def thirds(*parts):
    """Each of three ranks gets one of these as its part."""
    return "".join(part + "%" * (4000 - len(part)) + "\n" for part in parts)


# All ranks read these, and there is no error.
SHARED = cases(SOUND) | {
    "binary": {"input": binary()},
    "binary of 64-bit integers": {"input": binary(integer=">i8", scalar=">f4")},
    "binary, dense": {"input": np.array([1211216, N, N, -1], ">i4").tobytes() + dense().astype(">f8").tobytes()},
    "binary vector": {"input": MARKET, "rhs": np.array([1211214, N], ">i4").tobytes() + np.array(VALUES, ">f8").tobytes()},
    "binary with fewer rows than ranks": {"input": np.array([1211216, 2, 2, 2, 1, 1, 1, 0], ">i4").tobytes() + np.ones(2, ">f8").tobytes()},
    "fewer lines than ranks": {"input": BANNER + "1 1 1\n1 1 1"},
    "no lines": {"input": BANNER + "2 2 0"},
    "repeats, added in their order": {"input": BANNER + "2 2 301\n2 1 1\n" + "".join(f"1 2 {1 / k!r}\n" for k in range(1, 301))},
    "decimal commas": {"input": MARKET.replace(".", ",")},
    "Windows-1252 at the end": {"input": MARKET.encode() + b"% caf\xe9\n"},
    "drn with one structure without a name": {"input": drn("", lambda i: f"[{i}]")},
    "drn with such a structure among others": {"input": drn("a  b ", lambda i: f"[{i}, 1, 2]")},
    "drn with rewards at the end only": {"input": drn("", lambda i: f"[{i}]" * (i > N - 3))},
    "states in another order": {"input": MARKET, "rhs": "".join(f"{N - i} {value}\n" for i, value in enumerate(VALUES))},
    "rewards on transitions": {"input.tra": PRISM, "input.trew": f"{N} {M}\n" + lines("{} {} {}")},
    "the same in Storm's form": {"input.tra": TEXTS["storm"], "input.trans.rew": lines("{} {} -{}")},
    "one edge": {"input": "source target\n3 5"},
    "a node in the first line only": {"input": "77 1\n" + TEXTS["edges"]},
    "ids as pandas writes them": {"input": "source,target\n" + lines("{}.0,{}.0")},
    "ids beyond 32 bits without a gap": {"input": lines("{} {}", 2**40)},
    "edges with totals and a second header": {"input": "source,target,weight\n" + lines("{},{},{}") + "source,target,weight\nTotal,,7\n"},
    "edges and a comment in Windows-1252": {"input": TEXTS["edges"].encode() + b"# caf\xe9\n"},
    "edges of NetworkX": {"input": lines("{} {} {{'weight': {}}}")},
    "values for ids without a gap": {"input": TEXTS["edges with weights"], "rhs": "".join(f"{i + 7},{value}\n" for i, value in enumerate(VALUES)).replace("\n46,", "\n'46,")},
    "values in the order of ids with gaps": {"input": TEXTS["edges with gaps"], "rhs": VECTORS["column"]},
    "drn without rewards": {"input": drn("", lambda i: "")},
}

# All ranks read these, and rank 0 then finds the fault.
JUDGED = {
    "too few": ({"input": MARKET.replace(f" {M}\n", f" {M + 1}\n", 1)}, f"line {M + 3}: the file ends after"),
    "both marks": ({"input": late(MARKET, ".", ",")}, f"line 4 has '0.25' and line {M + 3} has"),
    "a doubtful mark": ({"input": BANNER + "2 2 3\n" + thirds("1 1 1\n", "1 2 1\n", "2 1 1,234\n")}, "line 7: the mark in '1,234'"),
    "too few edges": ({"input": f"# Nodes: {N} Edges: {M + 1}\n" + TEXTS["edges"]}, f"after {M} of the {M + 1} edges"),
    "too few in binary": ({"input": binary(longer=-1)}, "the file ends after"),
    "values that add up to infinity": ({"input": MARKET, "rhs": BANNER + f"{N} 1 2\n{N} 1 1e308\n{N} 1 1e308\n"}, "beyond the range"),
}

# These are left to rank 0, with this error, or none.
ALONE = {
    "gzip": ({"input": gzip.compress(MARKET.encode())}, ""),
    "UTF-16": ({"input": MARKET.encode("utf-16")}, ""),
    "a triangle": ({"input": BANNER.replace("coordinate", "array").replace("general", "symmetric") + "2 2\n1\n2\n3\n"}, ""),
    "a quote that joins lines": ({"input": BANNER + "2 2 3\n" + thirds("1 1 1\n", '1 2 1\n"2\n', '" 1 1\n')}, "is not an index"),
    "too many": ({"input": MARKET.replace(f" {M}\n", f" {M - 1}\n", 1)}, f"line {M + 3}: there are more entries"),
    "both triangles": ({"input": BANNER.replace("general", "symmetric") + "2 2 3\n" + thirds("2 1 1\n", "1 1 1\n", "1 2 1\n")}, "line 7: a symmetric file"),
    "a repeat across parts": ({"input": "ctmc\n" + thirds("0 1 1\n1 0 1\n", "", "1 0 1\n")}, "line 6: this transition repeats"),
    "another section": ({"input": PRISM + "# Labels\n0 1 1\n"}, "pexp"),
    "weights from the middle on": ({"input": "p max 2 2\n" + thirds("a 1 2\n", "", "a 2 1 5\n")}, "line 5: expected 'a node node'"),
    "too long in binary": ({"input": binary(longer=1)}, "does not allow"),
    "negative length in binary": ({"input": binary(longer=-9)}, "does not allow"),
    "no number in binary": ({"input": binary([*LINKS[:-1], (N - 1, 0, np.nan)])}, "not a finite"),
    "drn, a state left out between parts": ({"input": "@type: DTMC\n@nr_states\n4\n@model\n" + thirds(*(f"state {i}\n0 : 1\n" for i in (0, 1, 3)))}, "expected state 2"),
    "drn, from 1": ({"input": drn(order=range(1, N))}, "expected state 0"),
    "drn, too few states": ({"input": drn(states=N + 1)}, "the file ends after"),
    "drn, a fault in the rewards": ({"input": late(drn(), "[", "[x")}, ""),
    "drn, lists of two lengths": ({"input": "@type: DTMC\n@nr_states\n3\n@model\n" + thirds("state 0 [1]\n0 : 1\n", "state 1\n0 : 1\n", "state 2 []\n0 : 1\n")}, ""),
    "drn, a name in the way": ({"input": drn("default  ")}, "two reward structures"),
    "a state twice in one part": ({"input": MARKET, "rhs": "state value\n" + thirds("1 1\n", "", "2 0\n2 1\n")}, "line 6: state '2' is given twice"),
    "a state twice across parts": ({"input": MARKET, "rhs": "state value\n" + thirds("1 1\n2 1\n", "", "2 1\n")}, "line 6: state '2' is given twice"),
    "a name among ids": ({"input": TEXTS["edges"] + "1 end\n"}, ""),
    "an id with a zero in front": ({"input": TEXTS["edges"] + "1 007\n"}, ""),
    "such an id in the first line": ({"input": "1 007\n" + TEXTS["edges"]}, ""),
    "an id of 19 digits": ({"input": TEXTS["edges"] + f"1 {10**18}\n"}, ""),
    "a note": ({"input": TEXTS["edges"] + "Source: our own count\n"}, ""),
    "a decimal mark in the first line only": ({"input": "1 1 2.0\n" + lines("{} {} 1") + "1 2 0,5\n"}, "line 1 has '2.0'"),
    "values for ids with gaps": ({"input": TEXTS["edges with gaps"], "rhs": "".join(f"{i + 1}01,{value}\n" for i, value in enumerate(VALUES))}, ""),
    "an unknown id": ({"input": TEXTS["edges with gaps"], "rhs": "state,value\n101,1\n102,1\n"}, "no state '102'"),
    "a fault in rewards on transitions": ({"input.tra": PRISM, "input.trew": lines("{} {} {}") + "1 2 x\n"}, ""),
    "too many values": ({"input": MARKET, "rhs": VECTORS["column"] + "1\n"}, f"holds {N + 1} values"),
    "a column left out": ({"input": MARKET, "rhs": VECTORS["result"][:-1] + ",7\n"}, ""),
}


def damaged(count):
    rng, sound = np.random.default_rng(5), list(SHARED.values())
    for _ in range(count):
        files = dict(sound[rng.integers(len(sound))])
        name = list(files)[-1]
        content = bytearray(files[name] if isinstance(files[name], bytes) else files[name].encode())
        for place in rng.integers(len(content), size=rng.integers(1, 3)):
            content[place : place + rng.integers(3)] = rng.choice([b"", b"\n", b"\r", b"0", b"7", b",", b".", b" ", b"-", b'"', b"#", b"x", b"\xe9", b"[", b"e9"])
        yield files | {name: bytes(content)}


DAMAGED = cases(FAULTY) | {f"damaged {k}": files for k, files in enumerate(damaged(int(os.environ.get("FSAISING_SEEDS", 100))))}
ALL = SHARED | {key: files for key, (files, _) in (JUDGED | ALONE).items()} | DAMAGED


def readers(log, path):
    """The ranks that say they have read a part of the file."""
    return sorted(int(rank) for rank in re.findall(rf"Rank (\d+) has read its part of {re.escape(str(path))}:", log))


def logs(folder):
    return "".join(path.read_text(errors="replace") for path in folder.glob("log.*"))


@pytest.fixture(scope="module")
def outcomes(run, build, tmp_path_factory):
    """For each case: what one rank made of it, what three did, and which of those read a part of its last file."""
    folder = tmp_path_factory.mktemp("parts")
    homes = {key: folder / str(k) for k, key in enumerate(ALL)}
    for key, home in homes.items():
        home.mkdir()
        for name, content in ALL[key].items():
            (home / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    (folder / "list").write_text("".join("\t".join(str(homes[key] / name) for name in files if not name.endswith("rew")) + "\n" for key, files in ALL.items()))
    found = {key: [] for key in ALL}
    for ranks in (1, 3):
        done = run([build / "tests/show_input", folder / "list", *TINY.split(), "-info", f"{folder}/log:sys"], ranks=ranks, errors="replace")
        assert done.returncode == 0, done.stderr
        for key, home in homes.items():
            shown, matrix = (home / (next(iter(ALL[key])) + suffix) for suffix in (".out", ".mtx"))
            warnings = [line for line in done.stderr.splitlines() if f"{home}/" in line]
            found[key].append({"shown": shown.read_text(errors="replace"), "matrix": matrix.exists() and matrix.read_bytes(), "warnings": warnings})
            matrix.unlink(missing_ok=True)
    log = logs(folder)
    return {key: (*found[key], readers(log, homes[key] / list(files)[-1])) for key, files in ALL.items()}


@pytest.mark.parametrize("key", SHARED)
def test_all_ranks_read(outcomes, key):
    one, three, ranks = outcomes[key]
    assert "error" not in one["shown"]
    assert (three, ranks) == (one, [0, 1, 2])


@pytest.mark.parametrize("key", JUDGED)
def test_faults_that_show_at_the_end(outcomes, key):
    one, three, ranks = outcomes[key]
    assert JUDGED[key][1] in one["shown"]
    assert (three, ranks) == (one, [0, 1, 2])


@pytest.mark.parametrize("key", ALONE)
def test_left_to_rank_0(outcomes, key):
    one, three, ranks = outcomes[key]
    assert ALONE[key][1] in one["shown"] if ALONE[key][1] else "error" not in one["shown"]
    assert (three, ranks) == (one, [])


def test_damaged_files(outcomes):
    assert [key for key in DAMAGED if outcomes[key][0] != outcomes[key][1]] == []
    assert [key for key in DAMAGED if key.endswith("two errors") and "this is not text" not in outcomes[key][1]["shown"]] == []
    assert sum("error" in outcomes[key][1]["shown"] for key in DAMAGED) > len(DAMAGED) / 3


def test_a_large_file_is_shared_evenly_and_a_small_one_not(fsaising, save, tmp_path):
    n = 60000
    links = [(i, j, 0.5) for i in range(n) for j in ((i + 1) % n, (7 * i + 3) % n)]
    path = save(BANNER + f"{n} {n} {2 * n}\n" + lines("{:06} {:06} {}", 1, links))
    guess = save("1\n" * n, "guess")
    done = fsaising("stationary", path, "-guess", guess, "-info", f"{tmp_path}/log:sys", ranks=3)
    assert done.returncode == 0, done.stderr
    assert np.allclose(np.loadtxt(done.stdout.splitlines()[1:], delimiter=",")[:, 1], 1 / n)
    assert re.findall(r"has read its part of .*: (\d+) lines", logs(tmp_path)) == ["40000"] * 3
    assert f"Rank 0 reads {guess} alone, as it is small" in logs(tmp_path)


@pytest.mark.parametrize(("form", "folder", "ranks"), [("{} {}", "absent", [0, 1, 2]), ("{}0 {}0", ".", [0, 1, 2]), ("{}0 {}0", "absent", [])])
def test_ids_in_options_and_labels(fsaising, save, tmp_path, form, folder, ranks):
    """Only ids with gaps need a temporary file, and without one rank 0 reads the list."""
    path, (first, last) = save(lines(form, 5)), form.format(7, 9).split()
    labels = save(f'0="goal"\n{form.format(30, 0).split()[0]}: 0\n', "labels")
    command = ["absorb", path, "-labels", labels, "-target", f"{first}..{last},goal", *TINY.split(), "-info", f"{tmp_path}/log:sys"]
    result = Result(fsaising(*command, ranks=3, env={"TMPDIR": str(tmp_path / folder)}))
    assert result.states == [form.format(i + 5, 0).split()[0] for i in range(N)]
    assert list(np.flatnonzero(result["mean_time"] == 0)) == [2, 3, 4, 25]
    assert readers(logs(tmp_path), path) == ranks


@pytest.mark.parametrize("reason", ["no such regular file", "its size is another", "its content is another", "modified at another time"])
def test_a_rank_that_sees_another_file(run, build, fsaising, tmp_path, reason):
    first, second = tmp_path / "first", tmp_path / "second"
    first.mkdir()
    second.mkdir()
    (first / "input").write_text(MARKET)
    if "regular" in reason:
        os.mkfifo(second / "input")
    else:
        (second / "input").write_text(MARKET + "\n" if "size" in reason else late(MARKET, "5", "7") if "content" in reason else MARKET)
        shutil.copystat(first / "input", second / "input")
    if "time" in reason:
        os.utime(second / "input", (0, 0))
    command = [build / "bin/fsaising", "export", "input", "-o", "out.mtx", *TINY.split(), "-info", f"{tmp_path}/log:sys"]
    done = run(["sh", "-c", '[ "${OMPI_COMM_WORLD_RANK:-$PMI_RANK}" = 0 ] || cd ../second; exec "$@"', "sh", *command], ranks=3, cwd=first)
    assert (done.returncode, done.stderr) == (0, "")
    assert (first / "out.mtx").read_text() == fsaising("export", first / "input").stdout
    assert not (second / "out.mtx").exists()
    assert reason in logs(tmp_path)
    assert readers(logs(tmp_path), "input") == []


def test_an_uncompressed_binary_file_is_not_held_to_the_limit_on_expansion(fsaising, save):
    """Its entries are read by offsets, and must count against all of its bytes."""
    n = 3900
    done = fsaising("export", save(np.array([1211216, n, n, -1], ">i4").tobytes() + np.ones(n * n, ">f4").tobytes()), "-o", os.devnull)
    assert (done.returncode, done.stderr) == (0, "")
