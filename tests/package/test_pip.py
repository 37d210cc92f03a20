"""pip builds the package against the PETSc under test, and what it installs works away from the sources."""

import os
import re
import shutil
import sys

import pytest

SLOW = pytest.mark.skipif(not os.environ.get("FSAISING_ALL_INSTALLS"), reason="make test-pip runs this")

COLLECTIVE = """
from petsc4py import PETSc
import fsaising
x, report = fsaising.stationary("chain.mtx", comm=PETSc.COMM_WORLD, report=True)
PETSc.PC().create().setType("fsaising")
assert report.ranks == 2 and report.proved, report
"""


@pytest.fixture
def venv(shell, run, tmp_path):
    """venv(options) makes tmp_path/venv, puts the build back end into tmp_path/wheels, and returns a PATH that starts with the former."""

    def create(options=""):
        pytest.importorskip("ensurepip", reason="this Python cannot make virtual environments")
        shell(f"{sys.executable} -m venv {options} venv")
        if run([tmp_path / "venv/bin/pip", "download", "--retries=0", "--timeout=20", "--dest", tmp_path / "wheels", "hatchling"]).returncode:
            pytest.skip("no package index offers hatchling")
        return f"{tmp_path}/venv/bin:{os.environ['PATH']}"

    return create


@pytest.fixture
def check_installation(shell, run, root, petsc, tmp_path):
    def check(with_petsc4py=False):
        python, program = tmp_path / "venv/bin/python", tmp_path / "venv/bin/fsaising"

        def succeeds(*command, ranks=1, **variables):
            done = run(command, ranks=ranks, cwd=tmp_path, env={"PYTHONPATH": "", **variables})
            assert done.returncode == 0, done.stderr
            return done

        readme = "".join(re.findall(r"^```python\n(.*?)^```", (root / "README.md").read_text(), re.MULTILINE | re.DOTALL))
        (tmp_path / "readme.py").write_text(readme + f"assert report.proved and fsaising.__file__.startswith('{tmp_path}/venv/')\n")
        for ranks in (1, 2):
            assert succeeds(python, "readme.py", ranks=ranks).stdout.count("[0.75 0.25]") == ranks
            table = succeeds(program, "stationary", "-model", "reliab:1", "-report", "report.json", ranks=ranks).stdout.splitlines()[1:]
            exact = [a * b for a in (2.5 / 3.5, 1 / 3.5) for b in (6 / 6.2, 0.2 / 6.2)]
            assert [float(line.split(",")[1]) for line in table] == pytest.approx(exact, abs=1e-8)
            assert f'"ranks": {ranks}' in (tmp_path / "report.json").read_text()

        imports = succeeds(program, "export", "-model", "tandem:9", "-o", "chain.mtx", PYTHONPROFILEIMPORTTIME="1").stderr
        assert "_fsaising_program" in imports and "numpy" not in imports
        assert run([program, "info", tmp_path / "missing.mtx"]).returncode == 2
        assert shell(f"{program} export -model tandem:100 | head -n 1 >/dev/null || echo ${{PIPESTATUS[0]}}").split() == ["141"]
        for folder in (petsc / "lib/python3/dist-packages", petsc / "lib") if with_petsc4py else ():
            if list(folder.glob(f"petsc4py/lib/**/PETSc.{sys.implementation.cache_tag}*.so")):
                succeeds(python, "-c", COLLECTIVE, ranks=2, PYTHONPATH=str(folder))

        succeeds(python, "-m", "pip", "uninstall", "--yes", "fsaising")
        assert not list((tmp_path / "venv").rglob("*fsaising*"))

    return check


def test_pip_installs_from_a_checkout(shell, venv, checkout, check_installation, tmp_path):
    """To save time, a make in front of the real one starts the temporary folder with the objects of the build under test."""
    path = venv("--system-site-packages")
    (checkout / "build").rename(tmp_path / "objects")
    seed = f'for word; do case $word in BUILD=*) cp -a {tmp_path}/objects/obj {tmp_path}/objects/settings "${{word#BUILD=}}" ;; esac; done'
    (tmp_path / "venv/bin/make").write_text(f'#!/bin/sh\n{seed}\nexec {shutil.which("make")} "$@"\n')
    (tmp_path / "venv/bin/make").chmod(0o755)
    (tmp_path / "scratch").mkdir()
    before = set(checkout.rglob("*"))
    shell(f"pip install --find-links {tmp_path}/wheels .", cwd=checkout, PATH=path, TMPDIR=tmp_path / "scratch", PYTHONPATH="", PYTHONDONTWRITEBYTECODE="")
    assert set(checkout.rglob("*")) == before and not list((tmp_path / "scratch").glob("fsaising*"))
    shell("rm -r checkout objects")
    check_installation(with_petsc4py=True)


def test_pip_says_what_to_install(shell, venv, root, tmp_path):
    path = venv()
    shell("pip install --no-index --find-links wheels hatchling", PATH=path)
    (tmp_path / "venv/bin/apt-get").write_text("#!/bin/sh\necho MOCK\n")
    (tmp_path / "venv/bin/apt-get").chmod(0o755)
    cases = {
        "No PETSc was found": {"PATH": path, "PETSC_DIR": "", "PKG_CONFIG_LIBDIR": tmp_path, "PKG_CONFIG_PATH": ""},
        "name no built PETSc": {"PATH": path, "PETSC_DIR": tmp_path},
        "There is no make": {"PATH": tmp_path / "venv/bin"},
    }
    for cause, variables in cases.items():
        output = shell(f"pip install --no-index --no-build-isolation {root}", succeeds=False, **variables)
        assert cause in output and "libpetsc-real-dev" in output and "PETSC_DIR" in output
        assert "Traceback" not in output and "MOCK" not in output


@SLOW
@pytest.mark.parametrize("source", ["git", "sdist", "make dist"])
def test_pip_installs_into_a_clean_environment(shell, venv, root, check_installation, tmp_path, source):
    path = venv()
    if source == "sdist":
        shell(f"{sys.executable} -m venv tools && tools/bin/pip install hatchling && cd {root} && {tmp_path}/tools/bin/hatchling build -t sdist -d {tmp_path}")
    elif source == "make dist":
        shell(f"make -C {root} dist BUILD={tmp_path}")
    shell(f"pip install --no-cache-dir {f'git+file://{root}' if source == 'git' else 'fsaising-*.tar.gz'}", PATH=path, PYTHONPATH="", CFLAGS="-O0")
    check_installation()
