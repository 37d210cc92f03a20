"""The command and the machine of a benchmark. They are noted when it runs, since its report may be written elsewhere."""

from __future__ import annotations

import os
import platform
import re
from pathlib import Path

from driver import Driver

FILE = "conditions.md"


def find(path: str, pattern: str) -> str | None:
    found = re.search(pattern, Path(path).read_text(), re.MULTILINE) if Path(path).exists() else None
    return " ".join(found[1].split()) if found else None


def machine() -> str:
    processor = find("/proc/cpuinfo", r"^model name\s*:(.+)") or platform.machine()
    virtual = " virtual" if find("/proc/cpuinfo", r"\b(hypervisor)\b") else ""
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    system = find("/etc/os-release", r'^PRETTY_NAME="(.+)"') or platform.system()
    return f"{os.cpu_count()}{virtual} cores of {processor} with {memory:.0f} GiB, under {system}"


def note_conditions(folder: Path, driver: Driver, target: str, options: list[str]) -> None:
    command = f'make {target} BENCH="{" ".join([*options, "--publish"])}"'
    (folder / FILE).write_text(f"```sh\n{command}\n```\n\nThe machine: {machine()}, with {driver.libraries()}.\n", encoding="utf-8")


def read_conditions(folder: Path) -> str:
    return (folder / FILE).read_text(encoding="utf-8") if (folder / FILE).exists() else ""
