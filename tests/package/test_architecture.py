"""The folders depend one way, in the order of the tables in docs/architecture.md."""

import re
import subprocess

import pytest


@pytest.fixture
def folders(root):
    return re.findall(r"^\| `src/([\w/]+)` \|", (root / "docs/architecture.md").read_text().split("\n## ")[0], re.MULTILINE)


@pytest.fixture
def uses(root, build):
    """The pairs of a folder and one whose headers it includes or whose symbols it links to."""
    source, pairs, home, wanted = root / "src", set(), {}, []
    for path in source.rglob("*.[ch]"):
        folder = path.parent.relative_to(source).as_posix()
        pairs |= {(folder, other) for other in re.findall(r'#include "(.*)/', path.read_text())}
        if path.suffix == ".c":
            symbols = subprocess.check_output(["nm", "-P", build / "obj" / path.relative_to(root).with_suffix(".o")], text=True)
            home |= dict.fromkeys(re.findall(r"^(\w+) [TDBR] ", symbols, re.MULTILINE), folder)
            wanted += [(folder, name) for name in re.findall(r"^(\w+) U", symbols, re.MULTILINE)]
    return pairs | {(folder, home[name]) for folder, name in wanted if name in home}


def test_each_folder_uses_only_those_above_it(root, folders, uses):
    assert set(folders) == {path.parent.relative_to(root / "src").as_posix() for path in (root / "src").rglob("*.[ch]")}
    assert [pair for pair in uses if folders.index(pair[0]) < folders.index(pair[1])] == []


def test_the_checker_uses_no_solver(uses):
    assert {used for folder, used in uses if folder == "bounds"} == {"bounds", "graph", "sparse", "sys"}
