"""Lets pip build the package: calls make in a temporary folder, and tells hatchling what goes into the wheel."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface  # type: ignore[import-not-found,unused-ignore]

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[2]

NEEDED = """fsaising is built against PETSc 3.18 or later. On Debian and Ubuntu, install
  apt-get install build-essential pkg-config libpetsc-real-dev zlib1g-dev libarchive-dev libjansson-dev
Elsewhere install GNU make, pkg-config, zlib and PETSc, and set PETSC_DIR and PETSC_ARCH. See docs/install.md."""

# Loading this file has just left that in the sources.
shutil.rmtree(HERE / "__pycache__", ignore_errors=True)


def header_version() -> str:
    header = (ROOT / "include/petscpcfsaising.h").read_text(encoding="utf-8")
    parts = dict(re.findall(r"^#define FSAISING_VERSION_(\w+) +(\d+)", header, re.MULTILINE))
    return "{MAJOR}.{MINOR}.{PATCH}".format(**parts)


def make(build: Path) -> None:
    """Builds everything. Failures raise SystemExit, so that pip shows the message without a traceback."""
    if not shutil.which("make"):
        raise SystemExit(f"There is no make.\n{NEEDED}")
    command = ["make", f"-j{len(os.sched_getaffinity(0))}", f"BUILD={build}", "all"]
    done = subprocess.run(command, cwd=ROOT, env={**os.environ, "LC_ALL": "C"}, stderr=subprocess.PIPE, text=True, errors="replace", check=False)
    if done.returncode == 0:
        sys.stderr.write(done.stderr)
    elif "No PETSc was found" in done.stderr:
        raise SystemExit(f"No PETSc was found.\n{NEEDED}")
    else:
        raise SystemExit(f"{done.stderr}\nmake failed.\n{NEEDED}")


class Hook(BuildHookInterface):  # type: ignore[misc,type-arg,unused-ignore]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            raise SystemExit("There is no editable install. Run make, and put build/lib/python on PYTHONPATH.")
        files = {HERE / "_fsaising_program.py": "_fsaising_program.py"}
        if "FSAISING_BUNDLE" in os.environ:  # make wheel has built the package
            files[Path(os.environ["FSAISING_BUNDLE"])] = "fsaising"
        else:
            self.scratch = tempfile.TemporaryDirectory(prefix="fsaising-")
            build = Path(self.scratch.name)
            make(build)
            library = f"lib/libfsaising.so.{header_version().split('.')[0]}"
            files[build / "lib/python/fsaising"] = "fsaising"
            files.update({(build / name).resolve(): f"fsaising/{name}" for name in (library, "bin/fsaising")})
        build_data["force_include"].update({str(path): name for path, name in files.items()})
        # The binding is loaded by ctypes, so it suits every Python.
        build_data["tag"] = "py3-none-" + re.sub(r"[-.]", "_", sysconfig.get_platform())
        build_data["pure_python"] = False

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if hasattr(self, "scratch"):
            self.scratch.cleanup()
