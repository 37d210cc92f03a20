"""The manual says what the software does."""

import re
import sys

import pytest

OPTION = r"-(?:pc_fsaising|pc_fsaisingmg|fsaising)_\w+"

# A test cannot run the suite that it is part of, nor the benchmark or the wheel's build, so make only plans those. test_pip.py runs the real pip.
GUARD = """make() { case " $* " in *" test"*|*" bench"*|*" lint "*|*" wheel "*) command make --dry-run "$@" >/dev/null ;; *) command make "$@" ;; esac; }
pip() { echo "MOCK pip $*"; }
"""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def test_readme_commands_run(shell, checkout, tmp_path):
    script = "".join(blocks(checkout / "README.md", "sh"))
    assert "make demo" in script and "make test" in script
    assert not re.search(r"\b(sudo|apt-get|pip)\b", re.sub("#.*|^pip ", "", script, flags=re.MULTILINE)), "this test would change the machine"
    assert "MOCK pip install .\n" in shell(GUARD + script, cwd=checkout, HOME=tmp_path)
    assert (checkout / "build/demo.csv").exists()


def test_install_page_and_batch_script_run(shell, checkout, tmp_path):
    """The user's program is plain_petsc, and Slurm and the module system are mocks."""
    _, *steps = blocks(checkout / "docs/install.md", "sh")  # the first names a PETSc of the reader's
    output = shell(GUARD + "cp build/examples/plain_petsc application\n" + "".join(steps) + "./register_pc", cwd=checkout, HOME=tmp_path)
    assert "The resistance is 5.3726" in output and "probability 0.100002" in output
    mocks = 'module() { :; }; srun() { "$@"; }; SLURM_JOB_ID=7\nbuild/bin/fsaising export -model tandem:9 -o chain.petsc\n'
    shell(mocks + "".join(blocks(checkout / "docs/cluster.md", "sh")[:2]), cwd=checkout, HOME=tmp_path)
    assert len((checkout / "stationary-7.csv").read_text().splitlines()) == 1 + 100


def test_python_from_an_installation(shell, checkout, tmp_path):
    (tmp_path / "user.py").write_text("".join(blocks(checkout / "docs/install.md", "python")) + "print(*x)")
    shell(f"make -C {checkout} install PREFIX={tmp_path}/prefix && rm -r {checkout}")
    output = shell(f"{sys.executable} user.py", PYTHONPATH=tmp_path / "prefix/lib/python")
    assert [float(number) for number in output.split()] == pytest.approx([0.75, 0.25])


PROGRAM = """#include <petscpcfsaising.h>
int main(int argc, char **argv)
{
  const PetscInt states[] = {0, 1};
  const PetscScalar rates[] = {-1, 1, 3, -3};
  PetscReal most;
  PC pc;
  Mat Q;
  Vec x;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  MPI_Comm comm = PETSC_COMM_WORLD;
  PetscCall(MatCreateSeqAIJ(comm, 2, 2, 2, NULL, &Q));
  PetscCall(MatSetValues(Q, 2, states, 2, states, rates, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(Q, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(Q, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateVecs(Q, NULL, &x));
  PetscCall(PCCreate(comm, &pc));
  SNIPPETS
  PetscCall(PCView(pc, NULL));
  PetscCall(VecMax(x, NULL, &most));
  PetscCall(PetscPrintf(comm, "most %.6f\\n", (double)most));
  return PetscFinalize();
}
"""


def test_c_snippets_run(shell, root, tmp_path, pkg_config):
    (tmp_path / "user.c").write_text(PROGRAM.replace("SNIPPETS", "".join(blocks(root / "README.md", "c") + blocks(root / "docs/api.md", "c"))))
    output = shell(f"{pkg_config('--variable=ccompiler')} -Wall -Werror user.c {pkg_config('--cflags', '--libs')} -o user && ./user")
    assert "type: fsaising" in output and "most 0.750000" in output


def test_make_help_and_manual_list_the_same_targets(shell, root):
    table = "\n".join(re.findall(r"^\| `make[^|]*", (root / "docs/install.md").read_text(), re.MULTILINE))
    targets = set(re.findall(r"make ([\w-]+)", table))
    assert targets == set(re.findall(r"make ([\w-]+)", shell("make help", cwd=root))) and "install" in targets
    assert targets <= set(re.findall(r"^([\w-]+):", shell("make --print-data-base --dry-run help", cwd=root), re.MULTILINE))


def test_every_public_function_has_a_manual_page(root, declared):
    sources = "".join(path.read_text() for path in (root / "src").rglob("*.c"))
    pages = dict(re.findall(r"^/\*(?:@C?|MC)\n((?:(?!\*/).)*)\*/\nPetscErrorCode (\w+)\(", sources, re.MULTILINE | re.DOTALL))
    assert set(pages.values()) >= declared
    for page, name in pages.items():
        assert "Level: " in page and ".seealso: " in page and ("Create_" in name or page.startswith(f"  {name} - ")), name


def test_links_lead_somewhere_and_the_readme_lists_every_page(root):
    pages = sorted((root / "docs").glob("*.md"))
    for page in (root / "README.md", *pages):
        for name, anchor in re.findall(r"\]\((?!https?:)([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else ()
            assert not anchor or anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], (page, name, anchor)
    assert sorted(re.findall(r"^\| \[.*?\]\(docs/(.*?)\)", (root / "README.md").read_text(), re.MULTILINE)) == [page.name for page in pages]


@pytest.fixture
def help_text(run, build, fsaising):
    command = [build / "examples/plain_petsc", "-m", "2", "-dll_append", build / "lib/libfsaising.so", "-help", "-pc_type"]
    return fsaising("-help_petsc").stdout + "".join(run([*command, pc]).stdout for pc in ("fsaising", "fsaisingmg"))


def test_options_table_agrees_with_help(root, help_text):
    rows = {found[1]: found[0] for found in re.finditer(rf"^\| *`({OPTION})\b.*", (root / "docs/api.md").read_text(), re.MULTILINE)}
    offered = {found[1]: found[0] for found in re.finditer(rf"^ *({OPTION})\b.*", help_text, re.MULTILINE)}
    assert set(rows) == set(offered) and "-pc_fsaising_pattern" in rows
    for option, line in offered.items():
        default = re.search(r"<(?:now )?([^ >]*)", line)[1] if "<" in line else "false"  # a viewer option is off unless given
        stated = [re.match(r"[\w.+-]+", each.strip(" `"))[0] for each in rows[option].split("|")[2].split(", else ")]  # by what PETSc has
        if re.match(r"-?\d", default):
            assert [float(each) for each in stated] == [float(default)], (line, rows[option])
        else:
            assert default.lower() in stated, (line, rows[option])
        choices = re.search(r"choose one of\) ([\w ]+)", line)
        for choice in choices[1].split() if choices else ():
            assert re.search(rf"\b{choice}\b", rows[option], re.IGNORECASE), (choice, rows[option])
