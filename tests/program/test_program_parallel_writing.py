"""All ranks format a result, and it appears whole or not at all."""

import contextlib
import json
import os
import re
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import zip_longest
from pathlib import Path

import pytest


def stars(n, name):
    """Every state leads to one of two absorbing ones."""
    return "source,target,probability\n" + "".join(f"{name(i)},{name(i % 2)},1\n" for i in range(n))


@pytest.mark.parametrize(
    ("n", "name", "suffix"),
    [
        (60000, lambda i: f'"n,{i}""x"', ".json"),
        (300, lambda i: f'"={i};"', ".csv"),
        (300, lambda i: 5 + i, ".json"),
        (300, lambda i: 3 * i, ".csv"),
        (2, "ab".__getitem__, ".json"),
    ],
    ids=["names, in several messages", "names that need quotes", "ids without gaps", "ids with gaps", "a rank without rows"],
)
def test_three_ranks_write_the_text_of_one(fsaising, save, tmp_path, n, name, suffix):
    path, written = save(stars(n, name)), []
    for ranks in (1, 3):
        result = tmp_path / f"result{suffix}"
        done = fsaising("absorb", path, "-o", result, "-fsaising_parallel_read_size", 0, "-info", f"{tmp_path}/log:sys", ranks=ranks)
        assert done.returncode == 0, done.stderr
        written.append(re.sub(r"\d\.\d{9,}", lambda number: f"{float(number[0]):.6g}", result.read_text()))  # the solver's last digits depend on the ranks
    assert [pair for pair in zip_longest(*(text.split("\n") for text in written)) if pair[0] != pair[1]][:1] == []
    assert (len(json.loads(written[1])) if suffix == ".json" else written[1].count("\n") - 1) == n
    assert all(f"Rank {rank} has formatted its part" in (tmp_path / f"log.{rank}").read_text() for rank in (1, 2))
    assert {path.name for path in tmp_path.iterdir()} == {"input", result.name, "log.0", "log.1", "log.2"}


def is_writing(pid, folder):
    with contextlib.suppress(OSError):
        return any(str(link.readlink()).startswith(f"{folder}/") and link.stat().st_size for link in Path(f"/proc/{pid}/fd").iterdir())
    return False


@pytest.mark.parametrize("victim", [0, 1])
def test_a_killed_rank_leaves_nothing(run, build, tmp_path, victim):
    folder = tmp_path / "results"
    folder.mkdir()
    try:
        os.close(os.open(folder, os.O_TMPFILE | os.O_WRONLY))
    except (AttributeError, OSError):
        pytest.skip("this file system has no files without a name")
    (folder / "out.mtx.gz").write_text("an earlier result")
    program = [build / "bin/fsaising", "export", "-model", "tandem:500", "-o", folder / "out.mtx.gz"]
    with ThreadPoolExecutor() as pool:
        job = pool.submit(run, ["sh", "-c", 'echo $$ > "pid${OMPI_COMM_WORLD_RANK:-$PMI_RANK}"; exec "$@"', "sh", *program], ranks=2, cwd=tmp_path)
        while not ((tmp_path / "pid0").exists() and is_writing((tmp_path / "pid0").read_text().strip(), folder)):
            assert not job.done()
            time.sleep(0.002)
        os.kill(int((tmp_path / f"pid{victim}").read_text()), signal.SIGKILL)
        assert job.result().returncode != 0
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"out.mtx.gz": "an earlier result"}
