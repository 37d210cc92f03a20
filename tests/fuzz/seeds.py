"""Writes the inputs of the program's tests into a folder, as the fuzzer's first corpus."""

import io
import sys
import zipfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "program"))

import exchange
import scipy.sparse
import test_program_commands as commands
import test_program_exchange as exchanged
import test_program_formats as formats
import test_program_refusals as refusals
import test_program_tables as tables

AS_CHAIN, AS_VECTOR = b"\x00", b"\x0f"
AS_VECTORS, AS_TAR, AS_ZIP, AS_LABELS, AS_REWARDS = b"\x1f", b"\x40", b"\x80", b"\xc0", b"\xc1"


def listed(members: dict[str, bytes | None]) -> bytes:
    """In the form that the target packs into an archive."""
    return b"".join(name.encode() + b"\n" + len(content).to_bytes(2, "little") + content for name, content in members.items() if content is not None)


def exchange_seeds() -> list[tuple[bytes, bytes | str]]:
    rates, rewards = exchanged.RATES, {"r": {"states": [1, 0, 2], "choices": [0, 1, 0], "branches": [1] * 6}}
    seeds = [(AS_VECTORS, case[0]["rhs"]) if isinstance(case[0], dict) else (AS_CHAIN, case[0]) for case in exchanged.REFUSALS.values()]
    seeds += [(AS_LABELS if name.endswith("lab") else AS_REWARDS, content) for name, content, _ in exchanged.LEFT_OUT.values()]
    seeds += [(AS_CHAIN, content) for content in (exchanged.DRN, exchange.npy(rates), exchange.metis(exchanged.RING), exchange.dimacs(rates, "max"))]
    seeds += [(AS_TAR, listed(exchange.umb_members(rates, True, {"a": [1]}, rewards, rational))) for rational in (0, 256)]
    for layout in ("csr", "csc", "coo", "dia", "bsr"):
        archive = zipfile.ZipFile(io.BytesIO(exchange.npz(scipy.sparse.csr_matrix(rates).asformat(layout))))
        seeds.append((AS_ZIP, listed({name: archive.read(name) for name in archive.namelist()})))
    return [*seeds, (AS_VECTORS, "node,x,y\na,1,2\nb,-1,3\n"), (AS_VECTORS, '[\n{"state": "a", "value": 1},\n{"state": "b", "value": 1},\n{"state": 1, "value": 2}\n]\n')]


def main(folder: Path) -> None:
    matrices = [*formats.NUMBERED.values(), *formats.NAMED.values(), *formats.DIGITS.values()]
    matrices += [case[0] for cases in (formats.EDGE_LISTS, formats.READINGS, refusals.REFUSALS, tables.SAME_CHAIN, tables.REFUSALS) for case in cases.values()]
    seeds = [(AS_CHAIN, content) for content in matrices] + [(AS_VECTOR, content) for content in commands.CURRENTS.values()]
    seeds += exchange_seeds()
    folder.mkdir(parents=True, exist_ok=True)
    for number, (options, content) in enumerate(seeds):
        data = content if isinstance(content, bytes) else content.encode()
        if len(data) < 4096:
            (folder / f"seed-{number}").write_bytes(options + data)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
