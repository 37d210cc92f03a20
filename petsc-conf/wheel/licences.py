"""Copies the licence of each library that went into the binding, and fails if one has none.

Usage: licences.py FOLDER LINK_MAP DESTINATION, where FOLDER is the one that prepare filled.
"""

from __future__ import annotations

import json
import re
import sys
from pathlib import Path

# The conda package that holds each library's licence.
PACKAGES = {
    "libarchive": "libarchive",
    "libblas": "clapack",
    "libbz2": "bzip2",
    "libf2c": "f2c",
    "libjansson": "jansson",
    "liblapack": "clapack",
    "liblzma": "liblzma-static",
    "libz": "zlib",
    "libzstd": "zstd-static",
}

# PETSc's own licence, and those of the code that it carries.
IN_PETSC = {
    "petsc": "LICENSE",
    "libyaml": "src/sys/yaml/License",
    "khash": "include/petsc/private/khash/khash.h",
    "valgrind": "include/petsc/private/valgrind/valgrind.h",
}

# Our own, the system's glibc, and the start-up code of glibc and GCC, whose licences exempt what is linked with it.
EXEMPT = {"libfsaising", "libc", "libm", "libmvec", "libdl", "libpthread", "libgcc", "libgcc_s", "libc_nonshared", "libmvec_nonshared", "libpthread_nonshared"}


def from_conda(folder: Path, package: str) -> str:
    for record in sorted(folder.glob(f"*/conda-meta/{package}-[0-9]*.json")):
        info = Path(json.loads(record.read_text())["extracted_package_dir"]) / "info"
        return "\n".join(path.read_text() for path in sorted([*info.glob("LICENSE*"), *info.glob("licenses/*")]))
    return ""


def from_petsc(path: Path) -> str:
    text = path.read_text()
    return "\n".join(comment for comment in re.findall(r"/\*.*?\*/", text, re.DOTALL) if "Copyright" in comment) if path.suffix == ".h" else text


def of_libgomp(folder: Path) -> str:
    """Its package holds only the exception. The linker's has the GPL."""
    (record,) = folder.glob("tools/conda-meta/ld_impl_linux-64-*.json")
    gpl = Path(json.loads(record.read_text())["extracted_package_dir"]) / "info/licenses/COPYING3"
    exception = folder / "tools/share/licenses/gcc-libs/RUNTIME.LIBRARY.EXCEPTION"
    return "\n".join(["libgomp is part of GCC, as built by conda-forge. Its source is at https://gcc.gnu.org/releases.html\n", exception.read_text(), gpl.read_text()])


def licences(folder: Path, library: str) -> dict[str, str]:
    if library == "libpetsc":
        return {name: from_petsc(folder / "petsc" / path) for name, path in IN_PETSC.items()}
    if library == "libgomp":
        return {library: of_libgomp(folder)}
    return {PACKAGES[library]: from_conda(folder, PACKAGES[library])} if library in PACKAGES else {library: ""}


def main(folder: Path, link_map: Path, destination: Path) -> None:
    destination.mkdir(parents=True, exist_ok=True)
    libraries = set(re.findall(r"^LOAD .*/(lib[^/.]+)\.(?:a|so[.\d]*)$", link_map.read_text(), re.MULTILINE))
    if "libpetsc" not in libraries:
        raise SystemExit(f"{link_map} does not list the libraries.")
    for library in sorted(libraries - EXEMPT):
        for name, text in licences(folder, library).items():
            if not text.strip():
                raise SystemExit(f"The wheel would hold {library} without its licence. Say in {__file__} where that is.")
            (destination / f"{name}.txt").write_text(text)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
