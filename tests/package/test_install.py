"""From the archive and from a clone to an installation that works once the sources are gone."""

import re
import shutil
import tarfile

import pytest

QUICK_BUILD = "make -j2 CFLAGS=-O0"


def files_below(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir()}


def assert_installation_works(shell, prefix):
    table = shell(f"{prefix}/bin/fsaising stationary -model reliab:1").splitlines()[1:]
    exact = [a * b for a in (2.5 / 3.5, 1 / 3.5) for b in (6 / 6.2, 0.2 / 6.2)]
    assert [float(line.split(",")[1]) for line in table] == pytest.approx(exact, abs=1e-8)
    assert f"{prefix}/bin/../lib/libfsaising.so" in shell(f"ldd {prefix}/bin/fsaising")
    script = "$(pkg-config --variable=ccompiler fsaising) register_pc.c $(pkg-config --cflags --libs fsaising) -o user && ./user"
    assert "probability 0.100002" in shell(script, PKG_CONFIG_PATH=prefix / "lib/pkgconfig", PETSC_DIR="")


def test_install_from_the_archive(shell, root, tmp_path, pkg_config):
    name = f"fsaising-{pkg_config('--modversion')}"
    shell(f"make -C {root} dist BUILD={tmp_path} && tar -xzf {name}.tar.gz")
    with tarfile.open(tmp_path / f"{name}.tar.gz") as archive:
        packed = {member.name for member in archive if not member.isdir()}
    assert not [path for path in packed if not path.startswith(f"{name}/") or re.search(r"/build/|/\.git/|\.pyc$|\.o$", path)]
    if (root / ".git").exists():
        tracked = shell(f"git -C {root} ls-files README.md makefile docs examples include petsc-conf src tests").splitlines()
        assert {f"{name}/{path}" for path in tracked if (root / path).exists()} <= packed
    shell(f"{QUICK_BUILD} -C {name} install PREFIX={tmp_path}/prefix && cp {name}/examples/register_pc.c . && rm -r {name}")
    assert_installation_works(shell, tmp_path / "prefix")


def test_staged_install_from_a_clone(shell, root, tmp_path):
    if not (root / ".git").exists() or not shutil.which("git"):
        pytest.skip("this is not a git checkout")
    prefix, stage = tmp_path / "prefix", tmp_path / "stage"
    shell(f"git clone -q file://{root} clone && {QUICK_BUILD} -C clone install PREFIX={prefix} DESTDIR={stage}")
    assert not prefix.exists()
    shell(f"mv {stage}{prefix} {prefix} && cp clone/examples/register_pc.c . && rm -rf clone")
    assert not files_below(stage)
    assert_installation_works(shell, prefix)


def test_uninstall_removes_what_install_wrote_and_no_more(shell, checkout, tmp_path, pkg_config):
    version, stage = pkg_config("--modversion"), tmp_path / "a stage"
    libraries = {f"lib/libfsaising.{end}" for end in ("a", "so", f"so.{version.split('.')[0]}", f"so.{version}")}
    package = {f"lib/python/fsaising/{name}" for name in ("_binding.so", *(path.name for path in (checkout / "src/python/fsaising").iterdir()))}
    (stage / "p/lib/python").mkdir(parents=True)
    (stage / "p/lib/python/fsaising.py").touch()  # the module of release 0.1.0
    shell(f"umask 077; make install PREFIX=/p DESTDIR='{stage}'", cwd=checkout)
    installed = files_below(stage / "p")
    assert installed == {"bin/fsaising", "include/petscpcfsaising.h", "lib/pkgconfig/fsaising.pc", *package, *libraries}
    assert all((stage / "p" / name).stat().st_mode & 0o004 for name in installed)
    (stage / "p/lib/libother.so").touch()
    shell(f"make uninstall PREFIX=/p DESTDIR='{stage}'", cwd=checkout, PETSC_DIR="/no/longer/there")
    assert files_below(stage) == {"p/lib/libother.so"}
