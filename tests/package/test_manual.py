"""The manual says what the software does."""

import re

import pytest

OPTION = r"-(?:pc_fsaising|pc_fsaisingmg|fsaising)_\w+"

# A test cannot run the suite that it is part of, nor the benchmark, so make only plans those.
GUARD = 'make() { case " $* " in *" test"*|*" bench"*|*" lint "*) command make --dry-run "$@" >/dev/null ;; *) command make "$@" ;; esac; }\n'


def test_readme_commands_run(shell, checkout, tmp_path):
    blocks = re.findall(r"^```sh\n(.*?)^```", (checkout / "README.md").read_text(), re.MULTILINE | re.DOTALL)
    script = "".join(blocks)
    assert "make demo" in script and "make test" in script
    assert not re.search(r"\b(sudo|apt-get|pip)\b", re.sub("#.*", "", script)), "this test would change the machine"
    shell(GUARD + script, cwd=checkout, HOME=tmp_path)
    assert (checkout / "build/demo.csv").exists()


@pytest.fixture
def help_text(run, build):
    commands = [("plain_petsc", "-m", "2", "-dll_append", build / "lib/libfsaising.so", "-pc_type", pc) for pc in ("fsaising", "fsaisingmg")]
    return "".join(run([build / "examples" / name, *arguments, "-help"]).stdout for name, *arguments in [*commands, ("full_solver", "-servers", "2")])


def test_options_table_agrees_with_help(root, help_text):
    rows = {found[1]: found[0] for found in re.finditer(rf"^\| *`({OPTION})\b.*", (root / "docs/api.md").read_text(), re.MULTILINE)}
    offered = {found[1]: found[0] for found in re.finditer(rf"^ *({OPTION})\b.*", help_text, re.MULTILINE)}
    assert set(rows) == set(offered) and "-pc_fsaising_pattern" in rows
    for option, line in offered.items():
        default = re.search(r"<(?:now )?([^ >]*)", line)[1]
        if re.fullmatch(r"\d[\d.e+-]*", default):
            assert float(default) in [float(number) for number in re.findall(r"\b\d+(?:\.\d+)?(?:e-?\d+)?", rows[option])], (line, rows[option])
        choices = re.search(r"choose one of\) ([\w ]+)", line)
        for choice in choices[1].split() if choices else ():
            assert re.search(rf"\b{choice}\b", rows[option], re.IGNORECASE), (choice, rows[option])
