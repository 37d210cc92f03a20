"""How Python gets its turn during a call: for signals such as Ctrl-C, and to show progress."""

from __future__ import annotations

import sys
from collections.abc import Callable, Generator
from typing import Any

from . import _native


def _show(number: int, estimate: float, seconds: float) -> None:
    print(f"fsaising: round {number:3d}, estimate {estimate:8.1e}, {seconds:7.1f} s", file=sys.stderr, flush=True)


class Poller:
    """`callback` is for the C side. An exception ends the call, and is kept in `raised`."""

    def __init__(self, progress: bool | Callable[[int, float, float], object] | None) -> None:
        self.progress = progress if callable(progress) else _show if progress else None
        self.raised: BaseException | None = None
        answers = self._answers()
        next(answers)
        self.callback = _native.Poll(answers.send)

    def keep_quiet(self) -> None:
        """One rank prints for all."""
        if self.progress is _show:
            self.progress = None

    def _answers(self) -> Generator[int, Any, None]:
        # Python runs a signal's handler at the first instruction it meets. That of a function lies before any try, and ctypes would drop the exception.
        try:
            ended = yield 1
            while True:
                if ended and self.progress:
                    self.progress(ended[0].round, ended[0].estimate, ended[0].seconds)
                ended = yield 1
        except GeneratorExit:
            return
        except BaseException as error:
            self.raised = error
        while True:
            yield 0
