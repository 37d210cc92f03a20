"""How make finds, refuses and installs PETSc. apt-get is a mock that only prints its arguments."""

import os
import shutil

import pytest


@pytest.fixture
def bare(tmp_path, petsc):
    """The environment of a machine without PETSc, on which the mock apt-get makes the PETSc under test appear."""
    mocks, found = tmp_path / "mocks", tmp_path / "pkgconfig"
    mocks.mkdir()
    found.mkdir()
    install = f'[ "$1" != install ] || cp {petsc}/lib/pkgconfig/PETSc.pc {found}/petsc.pc'
    for name, body in (("apt-get", f'echo "MOCK apt-get $*"; {install}'), ("sudo", 'exec "$@"')):
        (mocks / name).write_text(f"#!/bin/sh\n{body}\n")
        (mocks / name).chmod(0o755)
    return {"PATH": f"{mocks}:{os.environ['PATH']}", "PKG_CONFIG_LIBDIR": found, "PKG_CONFIG_PATH": "", "PETSC_DIR": ""}


def test_demo_installs_petsc_once_and_says_so_first(shell, checkout, bare):
    output = shell("make demo", cwd=checkout, **bare)
    announcement, _, actions = output.partition("MOCK")
    assert all(package in announcement and package in actions for package in ("libpetsc-real-dev", "openblas", "python3-pytest"))
    probabilities = [float(line.split(",")[1]) for line in (checkout / "build/demo.csv").read_text().splitlines()[1:]]
    assert len(probabilities) == 256**2 and sum(probabilities) == pytest.approx(1)
    assert "install-debian" not in shell("make --dry-run test", cwd=checkout, **bare)


def test_make_test_installs_and_does_not_loop_if_that_brought_no_petsc(shell, root, tmp_path, bare):
    (tmp_path / "mocks/apt-get").write_text('#!/bin/sh\necho "MOCK apt-get $*"\n')
    output = shell(f"make test BUILD={tmp_path}/build", cwd=root, succeeds=False, **bare)
    assert output.count("MOCK apt-get update") == 1 and "PETSC_DIR" in output


@pytest.mark.parametrize("target", ["", "install", "lint"])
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
