"""Writes the inputs of the program's tests into a folder, as the fuzzer's first corpus."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "program"))

import test_program_commands as commands
import test_program_formats as formats
import test_program_refusals as refusals

AS_CHAIN, AS_VECTOR = b"\x00", b"\x0f"


def main(folder: Path) -> None:
    matrices = [*formats.NUMBERED.values(), *formats.NAMED.values(), *formats.DIGITS.values()]
    matrices += [case[0] for cases in (formats.EDGE_LISTS, formats.READINGS, refusals.REFUSALS) for case in cases.values()]
    seeds = [(AS_CHAIN, content) for content in matrices] + [(AS_VECTOR, content) for content in commands.CURRENTS.values()]
    folder.mkdir(parents=True, exist_ok=True)
    for number, (options, content) in enumerate(seeds):
        data = content if isinstance(content, bytes) else content.encode()
        if len(data) < 4096:
            (folder / f"seed-{number}").write_bytes(options + data)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
