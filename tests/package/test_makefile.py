"""How make finds, refuses and installs PETSc, and cleans up. apt-get is a mock that only prints its arguments."""

import os
import shutil
import subprocess
import sys

import pytest


@pytest.fixture
def bare(tmp_path, petsc):
    """The environment of a machine without PETSc, on which the mock apt-get makes the PETSc under test appear."""
    mocks, found = tmp_path / "mocks", tmp_path / "pkgconfig"
    mocks.mkdir()
    found.mkdir()
    for name in ("libarchive", "jansson"):
        (mocks / f"{name}.pc").write_text(f"Name: {name}\nDescription: mock\nVersion: 1\nLibs: -l{name.removeprefix('lib')}\n")
    libraries = f"; cp {mocks}/*.pc {found}" if subprocess.run(["pkg-config", "--exists", "libarchive", "jansson"], check=False).returncode == 0 else ""
    install = f'[ "$1" != install ] || {{ cp {petsc}/lib/pkgconfig/PETSc.pc {found}/petsc.pc{libraries}; }}'
    for name, body in (("apt-get", f'echo "MOCK apt-get $*"; {install}'), ("sudo", 'exec "$@"')):
        (mocks / name).write_text(f"#!/bin/sh\n{body}\n")
        (mocks / name).chmod(0o755)
    return {"PATH": f"{mocks}:{os.environ['PATH']}", "PKG_CONFIG_LIBDIR": found, "PKG_CONFIG_PATH": "", "PETSC_DIR": ""}


def test_demo_installs_petsc_once_and_says_so_first(shell, checkout, bare):
    output = shell("make demo", cwd=checkout, **bare)
    announcement, _, actions = output.partition("MOCK")
    assert all(package in announcement and package in actions for package in ("libpetsc-real-dev", "openblas", "libarchive-dev", "libjansson-dev", "python3-pytest"))
    probabilities = [float(line.split(",")[1]) for line in (checkout / "build/demo.csv").read_text().splitlines()[1:]]
    assert len(probabilities) == 256**2 and sum(probabilities) == pytest.approx(1)
    assert "install-debian" not in shell("make --dry-run test", cwd=checkout, **bare)


def test_make_test_installs_and_does_not_loop_if_that_brought_no_petsc(shell, root, tmp_path, bare):
    (tmp_path / "mocks/apt-get").write_text('#!/bin/sh\necho "MOCK apt-get $*"\n')
    output = shell(f"make test BUILD={tmp_path}/build", cwd=root, succeeds=False, **bare)
    assert output.count("MOCK apt-get update") == 1 and "PETSC_DIR" in output


def test_demo_installs_only_the_archive_libraries_beside_debians_petsc(shell, root, tmp_path, bare):
    for prefix, installs in (("/usr/lib/petscdir/petsc3.18/real", True), ("/opt/petsc", False)):
        (tmp_path / "pkgconfig/petsc.pc").write_text(f"prefix={prefix}\nName: PETSc\nDescription: mock\nVersion: 3.18.5\n")
        assert ("install-debian --only" in shell(f"make --dry-run demo BUILD={tmp_path}/build", cwd=root, **bare)) == installs
    output = shell(f"{root}/petsc-conf/install-debian --only libjansson-dev", **bare)
    assert "--no-install-recommends libjansson-dev\n" in output and "petsc" not in output


def test_without_the_archive_libraries_all_else_is_built_and_the_program_says_so(shell, checkout, tmp_path):
    (tmp_path / "pkg-config").write_text('#!/bin/sh\ncase "$*" in *libarchive*) exit 1 ;; esac\nexec pkg-config "$@"\n')
    (tmp_path / "pkg-config").chmod(0o755)
    assert "libarchive-dev libjansson-dev" in shell(f"rm build/bin/fsaising && make PKG_CONFIG={tmp_path}/pkg-config 2>&1", cwd=checkout)
    assert "libarchive" not in shell("readelf -d build/bin/fsaising build/lib/libfsaising.so", cwd=checkout)
    assert "built without libarchive" in shell("build/bin/fsaising info tests/cases/storm/queue.umb", cwd=checkout, succeeds=False)
    assert "states: 4" in shell("build/bin/fsaising info tests/cases/storm/queue.drn", cwd=checkout)


@pytest.mark.parametrize("target", ["", "install", "lint", "bench", "fuzz"])
def test_other_targets_install_nothing(shell, root, tmp_path, bare, target):
    output = shell(f"make {target} BUILD={tmp_path}/build", cwd=root, succeeds=False, **bare)
    assert "No PETSc was found" in output and "MOCK" not in output


def test_without_apt_the_message_says_what_to_install(shell, root, tmp_path):
    (tmp_path / "cat").symlink_to(shutil.which("cat"))
    output = shell(f"{root}/petsc-conf/install-debian", succeeds=False, PATH=tmp_path)
    assert "PETSc 3.18 or later" in output and "zlib" in output


def write_petsc(folder, version):
    (folder / "lib/pkgconfig").mkdir(parents=True)
    (folder / "lib/pkgconfig/petsc.pc").write_text(f"prefix={folder}\nlibdir={folder}/lib\nccompiler=its-own-cc\nName: PETSc\nDescription: mock\nVersion: {version}\n")


def test_the_users_petsc_comes_first(shell, root, tmp_path):
    write_petsc(tmp_path / "petsc/arch", "3.100.0")
    (tmp_path / "petsc/arch/lib/petsc/conf").mkdir(parents=True)
    (tmp_path / "petsc/arch/lib/petsc/conf/petscvariables").write_text("BLASLAPACK_LIB = -lits-own-lapack\n")
    commands = shell(f"make --dry-run BUILD={tmp_path}/build", cwd=root, PETSC_DIR=tmp_path / "petsc", PETSC_ARCH="arch", CC="another-cc")
    assert "its-own-cc" in commands and "-lits-own-lapack" in commands and "another-cc" not in commands and "-llapack" not in commands


def test_a_wrong_or_old_petsc_is_refused_and_not_replaced(shell, root, tmp_path, bare):
    write_petsc(tmp_path / "old", "3.17.5")
    for folder, message in (("old", "is too old"), ("missing", "name no built PETSc")):
        output = shell(f"make demo BUILD={tmp_path}/build", cwd=root, succeeds=False, **{**bare, "PETSC_DIR": tmp_path / folder})
        assert message in output and "MOCK" not in output


def test_a_change_of_flags_or_of_petsc_rebuilds(shell, root, tmp_path, petsc):
    shutil.copytree(petsc / "lib/pkgconfig", tmp_path / "other/lib/pkgconfig")
    shell("sed -i 's/^Version:.*/Version: 3.100.0/' other/lib/pkgconfig/*.pc")
    make = f"make -C {root} BUILD={tmp_path}/build {tmp_path}/build/obj/examples/plain_petsc.o"
    settings = ["CFLAGS=-O0", "CFLAGS=-O0", "CFLAGS='-O0 -g'", f"CFLAGS='-O0 -g' PETSC_DIR={tmp_path}/other"]
    assert ["CC examples" in shell(f"{make} {setting}") for setting in settings] == [True, False, True, True]


def test_fast_math_is_refused(shell, root, tmp_path):
    assert "fast-math" in shell(f"make BUILD={tmp_path}/build CFLAGS=-Ofast", cwd=root, succeeds=False)


def test_missing_test_tools_are_named(shell, root, tmp_path):
    assert "pip install pytest" in shell(f"make test BUILD={tmp_path}/build PYTHON=false", cwd=root, succeeds=False)


def everything_below(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*")}


@pytest.fixture
def built(shell, checkout):
    """A checkout whose build holds what make writes, and nothing that a user left in the build under test."""
    shell("mv build old && mkdir build && mv old/obj old/settings build && rm -r old", cwd=checkout)
    shell("make examples dist build/tests/embedding", cwd=checkout)
    return checkout


def test_clean_removes_all_that_make_wrote(shell, built):
    sources = {path for path in everything_below(built) if not path.startswith("build")}
    shell(f"{sys.executable} -m compileall -q build/lib/python tests && make clean", cwd=built)
    assert everything_below(built) == sources


def test_clean_spares_what_make_did_not_write(shell, built):
    names = ("bin/other", "lib/libother.so", "lib/python/other.py", "obj/other.o", "examples/mine.c", "tests/mine.c", "bench/standard/runs.csv")
    theirs = {built / "build" / name for name in names}
    for path in theirs:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    shell("make clean", cwd=built)
    assert {path for path in (built / "build").rglob("*") if not path.is_dir()} == theirs
    before = everything_below(built)
    shell("make clean BUILD=.", cwd=built)
    assert everything_below(built) == before


@pytest.mark.parametrize("folder", ["", "src build"])
def test_build_has_to_be_one_folder(shell, root, folder):
    assert "must name one folder" in shell(f"make --dry-run clean BUILD='{folder}'", cwd=root, succeeds=False)


def test_prefix_may_start_with_a_tilde(shell, root):
    assert '"/home/user/.local/bin/fsaising"' in shell("make --dry-run uninstall PREFIX='~/.local'", cwd=root, HOME="/home/user")


def test_versions_reports_each_build_and_fails_with_any(shell, root, tmp_path):
    (tmp_path / "make").write_text('#!/bin/sh\necho "$*"\necho "=== 7 passed ==="\n')
    (tmp_path / "make").chmod(0o755)
    settings = {"MAKE": tmp_path / "make", "NEWEST_PETSC_DIR": "/their/petsc", "NEWEST_PETSC_ARCH": "their-arch", "DEBIAN_PETSC_RELEASE": "0.0"}
    assert shell(f"{root}/petsc-conf/test-versions logs newest", **settings).split() == ["newest", "7", "passed"]
    assert "PETSC_DIR=/their/petsc PETSC_ARCH=their-arch" in (tmp_path / "logs/newest.log").read_text()
    debug, newest = shell(f"{root}/petsc-conf/test-versions logs debug newest", succeeds=False, **settings).splitlines()
    assert "FAILED" in debug and "7 passed" in newest and "libpetsc-real0.0-dbg" in (tmp_path / "logs/debug.log").read_text()


def test_a_build_without_openmp_gives_the_same_digits(shell, root, build, tmp_path):
    shell(f"make -j2 BUILD={tmp_path}/plain OPENMP= CFLAGS='-O0 -Werror' {tmp_path}/plain/bin/fsaising", cwd=root)
    assert "GOMP" not in shell("nm plain/lib/libfsaising.so")
    command = "bin/fsaising stationary -model mutex:14,6 -threads 2 -report"
    assert shell(f"plain/{command} plain.json") == shell(f"{build}/{command} usual.json")
    assert '"threads": 1,' in (tmp_path / "plain.json").read_text()
