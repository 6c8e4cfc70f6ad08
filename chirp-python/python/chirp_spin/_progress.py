"""The progress bar."""

import sys
import time
from typing import Any, Self

_QUIET_SECONDS = 0.5
_FRACTION = "{bar:40} {percentage:3.0f}%  {elapsed}, {remaining} left"
_LINE = "{elapsed}  {desc}"


class Progress:
    """A bar or a line on standard error, which leaves no trace.

    With `shown=None` it shows in a terminal or a notebook, once the work has taken half a second.
    """

    def __init__(self, shown: bool | None) -> None:
        self._due = time.monotonic() + (0 if shown else _QUIET_SECONDS)
        self._shown = _is_interactive() if shown is None else shown
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def fraction(self, done: float) -> None:
        """Show that this much of the work, from 0 to 1, is done."""
        if self._open(_FRACTION):
            self._bar.n = min(done, 1.0)
            self._bar.refresh()

    def line(self, text: str) -> None:
        """Show how far a search has come. It has no known length."""
        if self._open(_LINE):
            self._bar.set_description_str(text)

    def _open(self, layout: str) -> bool:
        if self._bar is None and self._shown and time.monotonic() >= self._due:
            # Importing it takes longer than many whole runs.
            from tqdm import tqdm

            self._bar = tqdm(total=1, bar_format=layout, leave=False)
        return self._bar is not None


def _is_interactive() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
