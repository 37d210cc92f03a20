"""What the libraries and the header show to other people's programs."""

import re

import pytest


@pytest.mark.parametrize("listing", ["--dynamic libfsaising.so", "--extern-only libfsaising.a"])
def test_only_the_public_symbols_are_exported(shell, build, declared, listing):
    assert set(re.findall(r"^\w+ \w (\S+)$", shell(f"nm --defined-only {listing}", cwd=build / "lib"), re.MULTILINE)) == declared


def test_the_plugin_needs_none_of_the_programs_libraries(shell, build):
    assert not re.search("libarchive|jansson", shell(f"readelf -d {build}/lib/libfsaising.so"))


def test_soname_carries_the_major_version(shell, build, pkg_config):
    assert f"soname: [libfsaising.so.{pkg_config('--modversion').split('.')[0]}]" in shell(f"readelf -d {build}/lib/libfsaising.so", LC_ALL="C")


def test_static_library_beside_a_program_that_uses_its_internal_names(shell, root, build, tmp_path, pkg_config):
    internal = set(re.findall(r"^\w+ T (\w+)$", shell(f"nm {build}/obj/src/fsai/*.o"), re.MULTILINE))
    assert internal
    (tmp_path / "clash.c").write_text("".join(f"int {name}(void) {{ return 1; }}\n" for name in internal))
    flags = pkg_config("--cflags", "--libs", "--static").replace("-lfsaising", "-l:libfsaising.a")
    shell(f"{pkg_config('--variable=ccompiler')} {root}/examples/register_pc.c clash.c {flags} -o user")
    assert "libfsaising" not in shell("ldd user")
    assert "probability 0.100002" in shell("./user")


def test_header_serves_cxx(shell, tmp_path, petsc, pkg_config, declared):
    """Taking the address of every function also shows that each has C linkage."""
    if "cxxcompiler=" not in (petsc / "lib/pkgconfig/PETSc.pc").read_text():
        pytest.skip("this PETSc was configured without C++, so its own headers do not compile")
    uses = "".join(f"  count += keep(&{name});\n" for name in declared)
    (tmp_path / "user.cpp").write_text(
        "#include <petscpcfsaising.h>\n#include <petscpcfsaising.h>\n"
        "template <class F> int keep(F *f) { F *volatile kept = f; return kept != nullptr; }\n"
        f'int main() {{\n  int count = 0;\n{uses}  printf("%d", count);\n}}\n'
    )
    flags = pkg_config("--cflags", "--libs")
    assert shell(f"{pkg_config('--variable=ccompiler')} -x c++ -Wall -Werror user.cpp {flags} -lstdc++ -o user && ./user") == str(len(declared))
