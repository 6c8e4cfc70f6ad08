"""Pictures, as the command draws them."""

import base64
import html
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

from . import _native
from ._errors import InputError

_FORMATS = ("png", "svg")


class Figure:
    """A picture. It shows in a notebook, and needs no plotting package."""

    def __init__(self, paint: Callable[[str], bytes]) -> None:
        self._paint = paint

    def save(self, path: str | PathLike[str]) -> None:
        """Write a `.png` or an `.svg` file."""
        extension = Path(path).suffix.lower().removeprefix(".")
        if extension not in _FORMATS:
            raise InputError(f"cannot tell the format of the plot {path}\nhelp: end its name in `.svg` or `.png`")
        _native.write_file(path, self._paint(extension))

    def _repr_png_(self) -> bytes:
        return self._paint("png")

    def __reduce__(self) -> tuple[Any, ...]:
        return Figure, ({name: self._paint(name) for name in _FORMATS}.__getitem__,)


def as_html(summary: str, figure: Figure | None) -> str:
    """A summary above its figure, for a notebook."""
    text = f"<pre>{html.escape(summary)}</pre>"
    if figure is None:
        return text
    picture = base64.b64encode(figure._repr_png_()).decode()
    return f'{text}<img alt="plot" style="max-width: min(100%, 760px)" src="data:image/png;base64,{picture}">'
