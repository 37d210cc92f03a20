"""Hands many cases to one launch of a C program, in the format that batch.h describes, and checks each answer."""

import subprocess
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Callable

import numpy as np
import pytest
import scipy.sparse as sp

CONVERGED, NOT_CONVERGED, INCONSISTENT = 1, -1, -2


@dataclass
class Case:
    """`check` takes the answer and asserts. `refusal` is a part of the message, where an error is the right answer."""

    name: str
    matrix: sp.spmatrix
    check: Callable = lambda answer: None
    options: str = ""
    fields: dict = field(default_factory=dict)
    refusal: str = None


def split(n, ranks, uneven):
    """An uneven split leaves the first rank empty, and on four ranks the last as well."""
    shares = {2: [0, 1], 3: [0, 1, 3], 4: [0, 5, 2, 0]}[ranks] if uneven and ranks > 1 else np.ones(ranks)
    return np.concatenate([[0], np.cumsum(shares) * n // np.sum(shares)])


def write_case(file, case, ranks, uneven):
    matrix = sp.csr_matrix(case.matrix).sorted_indices()
    options = case.options.encode() + b"\0"
    file.write(b"options %d\n%s" % (-len(options), options))
    for name, values in {"split": split(matrix.shape[0], ranks, uneven), "starts": matrix.indptr, "columns": matrix.indices, "values": matrix.data, **case.fields}.items():
        array = np.asarray(sp.csr_matrix(values).sorted_indices().data if sp.issparse(values) else values, dtype=float)
        file.write(b"%s %d\n%s" % (name.encode(), array.size, array.tobytes()))
    file.write(b"end 0\n")


def read_answers(file):
    """A name with "=" is a number on which the ranks must agree; one with "+" may come many times, and gives a list."""
    answer = {"error": None, "disagreements": []}
    for line in iter(file.readline, b""):
        name, count = line.decode().split()
        value = np.frombuffer(file.read(8 * int(count))) if int(count) >= 0 else file.read(-int(count))[:-1].decode()
        if name == "end":
            yield SimpleNamespace(**answer)
            answer = {"error": None, "disagreements": []}
        elif name[0] == "+":
            answer.setdefault(name[1:], []).append(value)
        elif name[0] == "=":
            answer[name[1:]] = value[0]
            answer["disagreements"] += [name[1:]] * (np.unique(value).size > 1)
        else:
            answer[name] = value


def fault(case, answer):
    try:
        assert not answer.disagreements, f"the ranks disagree on {answer.disagreements}"
        if case.refusal is None:
            assert answer.error is None, answer.error
            case.check(answer)
        else:
            assert case.refusal.lower() in (answer.error or "no error").lower(), f"expected an error with '{case.refusal}', got: {answer.error}"
    except AssertionError as error:
        outcome = ", ".join(f"{key} {getattr(answer, key)}" for key in ("method", "status", "reason", "iterations", "estimate", "message") if getattr(answer, key, "") != "")
        return f"{case.name} [{case.options}]: {str(error).splitlines()[0] if str(error) else 'failed'} ({outcome})"
    return None


def run_batch(run, program, folder, cases, ranks=1, uneven=False):
    """Returns the answers, after checking all of them and, unless an error was asked for, that nothing leaked."""
    with open(folder / "cases", "wb") as file:
        for case in cases:
            write_case(file, case, ranks, uneven)
    (folder / "answers").write_bytes(b"")
    try:
        done = run([program, folder / "cases", folder / "answers", "-malloc_dump"], ranks=ranks)
    except subprocess.TimeoutExpired:
        done = SimpleNamespace(returncode="a timeout", stdout="", stderr="")
    with open(folder / "answers", "rb") as file:
        answers = list(read_answers(file))
    faults = [text for case, answer in zip(cases, answers) if (text := fault(case, answer))]
    if done.returncode or len(answers) < len(cases):
        faults.append(f"the launch ended with {done.returncode} in {[case.name for case in cases[len(answers) :][:1]]}: {done.stderr[:3000]}")
    elif all(answer.error is None for answer in answers) and " bytes " in done.stdout + done.stderr:
        faults.append(f"memory leaked: {(done.stdout + done.stderr)[:2000]}")
    assert not faults, f"{len(faults)} faults in {len(cases)} cases on {ranks} ranks:\n" + "\n".join(faults)
    return answers


def launcher(program):
    """A fixture that takes (cases, ranks=1, uneven=False), and runs and checks them with that program."""

    @pytest.fixture
    def launch(run, build, tmp_path):
        return lambda *arguments, **keywords: run_batch(run, build / "tests" / program, tmp_path, *arguments, **keywords)

    return launch
