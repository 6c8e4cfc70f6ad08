"""Exceptions and warnings. Their messages are those of the `chirp` command."""

import importlib
import inspect
import operator
import warnings
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

_OTHER_FORMATS = (".png", ".svg", ".pdf", ".jpg", ".npy", ".npz", ".nc", ".h5", ".mat", ".xlsx", ".pkl")


class ChirpError(Exception):
    """Anything that Chirp refuses, or fails to do."""


class InputError(ChirpError, ValueError):
    """A wrong file, key, value or setting."""


class RunError(ChirpError, RuntimeError):
    """The input is sound, but the calculation or a write failed."""


class ChirpWarning(UserWarning):
    """Something that is allowed, but is probably a mistake."""


def warn(messages: Iterable[str]) -> None:
    """Issue warnings at the line that called into this package."""
    for message in messages:
        level, frame = 1, inspect.currentframe()
        while frame is not None and frame.f_globals.get("__package__") == __package__:
            level, frame = level + 1, frame.f_back
        warnings.warn(message, ChirpWarning, stacklevel=level)


def check_count(name: str, value: int | None, most: int = 2**31) -> None:
    """Refuse a count that is given and is out of range."""
    if value is not None and not 1 <= operator.index(value) <= most:
        raise InputError(f"`{name}` must be from 1 to {most}, but is {value}")


def optional_module(name: str) -> Any:
    """Import a package that Chirp does not depend on."""
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f"this needs {name}: pip install {name}", name=name) from error


def check_text_file(path: str | PathLike[str]) -> None:
    """Refuse to write text under a name that says the file is something else."""
    if (suffix := Path(path).suffix.lower()) in _OTHER_FORMATS:
        advice = "`plot().save` draws a picture, and NumPy or xarray save their own formats"
        raise InputError(f"this writes text, so its name cannot end in {suffix}\nhelp: {advice}")
