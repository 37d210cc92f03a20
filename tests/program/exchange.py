"""Writes chains and graphs in the formats of other tools, and loads many files in one run."""

import io
import json
import tarfile
import zipfile
from collections import defaultdict
from fractions import Fraction

import numpy as np
import scipy.io
import scipy.sparse


class Loaded:
    """What show_input says of one file."""

    def __init__(self, path, messages):
        self.error, self.labels, self.rewards, vectors = "", defaultdict(list), {}, defaultdict(list)
        self.messages = "\n".join(line for line in messages.splitlines() if f"{path.parent}/" in line)
        for line in path.with_name(path.name + ".out").read_text().splitlines():
            key, name, *rest = line.split(" ")
            if key == "error":
                self.error = line
            elif key == "label":
                self.labels[name].append(int(rest[0]))
            elif key == "reward":
                self.rewards[name] = defaultdict(list)
            else:
                (vectors[name] if key == "vector" else self.rewards[name][key]).append(float(rest[1]))
        self.vectors = np.array(list(vectors.values())).T
        self.matrix = None if self.error else scipy.io.mmread(path.with_name(path.name + ".mtx")).toarray()


def load_all(run, build, folder, cases, ranks):
    """Each case is the content of a file, or names with contents, the input first. One called rhs is loaded as vectors."""
    paths, lines = {}, []
    for number, (key, files) in enumerate(cases.items()):
        home, named = folder / str(number), files if isinstance(files, dict) else {"input": files}
        home.mkdir()
        for name, content in named.items():
            (home / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        paths[key] = home / next(iter(named))
        lines.append(f"{paths[key]}\t{home / 'rhs'}\n" if "rhs" in named else f"{paths[key]}\n")
    (folder / "list").write_text("".join(lines))
    done = run([build / "tests/show_input", folder / "list"], ranks=ranks)
    assert done.returncode == 0, done.stderr
    return {key: Loaded(path, done.stderr) for key, path in paths.items()}


def saved(write, *arguments, **options):
    buffer = io.BytesIO()
    write(buffer, *arguments, **options)
    return buffer.getvalue()


def npy(array, **options):
    return saved(np.lib.format.write_array, np.asanyarray(array), **options)


def npz(matrix, compressed=False):
    return saved(scipy.sparse.save_npz, matrix, compressed=compressed)


def zipped(members, method=zipfile.ZIP_STORED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tar(members, compression=""):
    """The members are pairs of name and content, or a dict of them. None leaves one out."""
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=f"w:{compression}") as archive:
        for name, content in members.items() if isinstance(members, dict) else members:
            if content is not None:
                entry = tarfile.TarInfo(name)
                entry.size = len(content)
                archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def words(values):
    return np.asarray(values, "<u8").tobytes()


def numbers(values, rational=0):
    """As doubles, or as rationals of so many bits."""
    if not rational:
        return np.asarray(values, "<f8").tobytes()
    return b"".join(part.to_bytes(rational // 16, "little", signed=True) for value in values for part in Fraction(value).as_integer_ratio())


def bits(states, count):
    return sum(1 << int(state) for state in states).to_bytes((count + 63) // 64 * 8, "little")


def umb_members(rates, timed, labels=(), rewards=(), rational=0, system=(), version=1):
    """A reward maps some of states, choices and branches to their values."""
    rows, kind = scipy.sparse.csr_matrix(rates), {"type": "rational", "size": rational} if rational else {"type": "double"}
    count, exits = rows.shape[0], np.ravel(rows.sum(axis=1))
    sizes = {"#players": 0, "#states": count, "#choices": count, "#branches": rows.nnz, "branch-probability-type": kind}
    index = {"format-version": version, "format-revision": 0, "annotations": {"aps": {}, "rewards": {}}}
    index["transition-system"] = {"time": "stochastic" if timed else "discrete", **sizes, **({"exit-rate-type": kind} if timed else {}), **dict(system)}
    members = {
        "state-is-initial.bin": bits([0], count),
        "state-to-exit-rate.bin": numbers(exits, rational) if timed else None,
        "choice-to-branches.bin": words(rows.indptr),
        "branch-to-target.bin": words(rows.indices),
        "branch-to-probability.bin": numbers(rows.data / np.repeat(exits, np.diff(rows.indptr)) if timed else rows.data, rational),
    }
    for name, states in dict(labels).items():
        index["annotations"]["aps"][name.lower()] = {"alias": name, "applies-to": ["states"], "type": {"type": "bool"}}
        members[f"annotations/aps/{name.lower()}/states/values.bin"] = bits(states, count)
    for name, parts in dict(rewards).items():
        index["annotations"]["rewards"][name] = {"applies-to": list(parts), "type": kind}
        members |= {f"annotations/rewards/{name}/{entity}/values.bin": numbers(values, rational) for entity, values in parts.items()}
    return {"index.json": json.dumps(index).encode(), **members}


def metis(weights, weighted=True, own=0, sizes=False):
    """With so many weights of each node, and perhaps its size."""
    code = f" {int(sizes)}{int(own > 0)}{int(weighted)}" * (weighted or own > 0 or sizes) + f" {own}" * (own > 1)
    lines = [["7"] * (own + sizes) + [f"{j + 1} {row[j]:g}" if weighted else f"{j + 1}" for j in np.flatnonzero(row)] for row in weights]
    return f"% a graph\n{len(weights)} {np.count_nonzero(weights) // 2}{code}\n" + "".join(" ".join(line) + "\n" for line in lines)


def dimacs(weights, problem="edge", weighted=True):
    letter, listed = ("e", np.triu(weights)) if problem in ("edge", "col") else ("a", weights)
    lines = [f"{letter} {i + 1} {j + 1}" + f" {listed[i, j]:g}" * weighted + "\n" for i, j in zip(*np.nonzero(listed))]
    return "c a graph\nc\n" * 15 + f"p {problem} {len(weights)} {len(lines)}\n" + "n 1 s\n" * (problem == "max") + "".join(lines)
