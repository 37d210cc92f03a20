"""Writes jobs for probe.c, runs them in one launch, and reads back what each returned."""

import re
from collections import defaultdict

import numpy as np
import scipy.sparse as sp


class Job:
    """A matrix, the options and the steps of one KSP, and after the run its results.

    A step is a name, or (name, argument) where the argument may be a vector or a matrix. job["x"] is the last result
    of that name, and job.all("x") lists them.
    """

    def __init__(self, A, options, steps, rows, label):
        self.A, self.options, self.steps, self.rows, self.label = A, options, steps, rows, label
        self.results = defaultdict(list)

    def __getitem__(self, name):
        return self.results[name][-1]

    def __repr__(self):
        return f"<{self.label} {self.options} on rows {self.rows}>"

    def all(self, name):
        return self.results[name]

    def factors(self, which=-1):
        return self.all("L")[which].toarray(), self.all("U")[which].toarray(), self.all("d")[which]


def even_rows(n, ranks):
    return [n // ranks + (rank < n % ranks) for rank in range(ranks)]


def _parse(kind, text):
    if kind == "text":
        return text.strip()
    numbers = np.array(text.replace("nan.", "nan").replace("inf.", "inf").split(), dtype=float)  # PETSc puts a point after every number
    if kind == "vector":
        return numbers
    rows, columns, values = numbers[2:].reshape(-1, 3).T
    return sp.csr_matrix((values, (rows.astype(int), columns.astype(int))), shape=numbers[:2].astype(int))


class Probe:
    def __init__(self, launch, folder):
        self.launch, self.folder, self.jobs, self.files = launch, folder, [], 0

    def add(self, A, options="", steps=("setup", "factors"), *, ranks=1, rows=None, before=(), pc="fsaising", label=""):
        """Queue a job: the steps in `before`, then KSPSetOperators and KSPSetFromOptions, then `steps`."""
        options = f"-pc_type {pc} {options}" if pc else options
        job = Job(A, options, [*before, ("matrix", A), "options", *steps], rows or even_rows(A.shape[0], ranks), label)
        self.jobs.append(job)
        return job

    def _step(self, step):
        if isinstance(step, str):
            return step
        name, argument = step
        if np.ndim(argument) == 0 and not sp.issparse(argument):
            return f"{name}={argument}"
        if argument.ndim == 2:
            entries = sp.coo_matrix(argument)
            argument = np.concatenate([entries.shape, np.column_stack([entries.row, entries.col, entries.data]).ravel()])
        self.files += 1
        np.asarray(argument, dtype=float).tofile(self.folder / str(self.files))
        return f"{name}={self.files}"

    def run(self, *arguments, errors=False):
        """Run the queued jobs and return them. Unless errors are expected, none may occur and nothing may leak."""
        queued, self.jobs = self.jobs, []
        jobs = sorted(queued, key=lambda job: len(job.rows))
        lines = (f"{','.join(map(str, job.rows))} {' '.join(map(self._step, job.steps))} | {job.options}\n" for job in jobs)
        (self.folder / "jobs").write_text("".join(lines))
        done = self.launch("probe", "jobs", *arguments, *([] if errors else ["-malloc_dump"]), ranks=len(jobs[-1].rows), cwd=self.folder)
        body, _, self.tail = done.stdout.partition("@end\n")
        outputs = body.split("@job\n")[1:]
        assert done.returncode == 0 and len(outputs) == len(jobs), f"stopped near {jobs[len(outputs) - 1]}\n{done.stderr[-4000:]}"
        for job, output in zip(jobs, outputs):
            for kind, name, text in re.findall(r"^@(\w+) (\w+)\n([^@]*)", output, re.MULTILINE):
                job.results[name].append(_parse(kind, text))
            assert errors or not job.all("error"), (job, job.all("error"))
        assert errors or arguments or not (self.tail + done.stderr).strip(), f"leaks or warnings:\n{self.tail[:4000]}{done.stderr[:4000]}"
        return queued
