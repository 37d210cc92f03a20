"""Puts a report into the manual: its CSV file, its chart, and each block between the lines <!-- bench:NAME --> and <!-- /bench:NAME --> of a page."""

from __future__ import annotations

import re
import shutil
from pathlib import Path

from report import MAIN, Report
from results import Results

MARKER = re.compile(r"<!-- /?bench:")
BLOCK = re.compile(r"^(<!-- bench:(\w+) -->)\n.*?^(<!-- /bench:\2 -->)$", re.MULTILINE | re.DOTALL)


class PublishError(Exception):
    pass


def fill(page: Path, texts: dict[str, str]) -> str:
    old = page.read_text(encoding="utf-8")
    names = [found[2] for found in BLOCK.finditer(old)]
    if len(MARKER.findall(old)) != 2 * len(names):
        raise PublishError(f"the markers in {page} do not come in pairs, each on a line of its own")
    for name in names:
        if name not in texts:
            raise PublishError(f"{page} asks for the block '{name}', but there are only {', '.join(texts)}")
        if not texts[name]:
            raise PublishError(f"{page} asks for the block '{name}', whose suites have not run")
    return BLOCK.sub(lambda found: f"{found[1]}\n\n{texts[found[2]]}\n{found[3]}", old)


def publish(results: Results, folder: Path, root: Path, report: Report = MAIN) -> list[str]:
    """Takes the report in `folder`, and returns the blocks that no page asks for. After a PublishError nothing has changed."""
    texts = report.blocks(results, folder)
    pages = {root / name: fill(root / name, texts) for name in report.pages}
    if missing := [name for name in report.copies if not (folder / name).exists()]:
        raise PublishError(f"{folder} lacks {' and '.join(missing)}")
    for page, text in pages.items():
        page.write_text(text, encoding="utf-8")
    for source, target in report.copies.items():
        shutil.copyfile(folder / source, root / target)
    used = {found[2] for text in pages.values() for found in BLOCK.finditer(text)}
    return [name for name in texts if name not in used]
