"""Sampled waveforms, and their files."""

from os import PathLike
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import InputError, check_count, check_text_file, warn
from ._figure import Figure

ShapeFormat: TypeAlias = Literal["bruker", "siemens", "varian", "xepr", "csv", "csv-xy"]

# As for a shape file.
_HIGHEST_PEAK = 1.01


class Shape:
    """A sampled waveform, for a pulse's `file`. It cannot be changed.

    Args:
        samples: x + iy, as fractions of the pulse's `rf`. Each is held constant.
        durations: the relative length of each sample. By default they are equal.
        gradient: a factor on the step's gradient at each sample.
    """

    def __init__(
        self, samples: ArrayLike, durations: ArrayLike | None = None, gradient: ArrayLike | None = None
    ) -> None:
        self.__setstate__((samples, durations, gradient, None))
        if (peak := np.abs(self.samples).max()) > _HIGHEST_PEAK:
            message = f"the samples are fractions of `rf`, so the peak is {peak:.4g} times it"
            warn([f"{message}\nhelp: divide them by their peak"])

    @classmethod
    def _wrap(cls, inner: _native.Shape) -> Self:
        shape = cls.__new__(cls)
        shape._inner = inner
        return shape

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Read a Bruker, Siemens, Varian, Xepr or CSV file. Its content tells which."""
        inner = _native.Shape.load(path)
        warn(inner.warnings())
        return cls._wrap(inner)

    @property
    def samples(self) -> NDArray[np.complex128]:
        """A copy of the samples."""
        return self._inner.samples()

    @property
    def durations(self) -> NDArray[np.float64] | None:
        """The relative length of each sample, unless they are equal."""
        return self._inner.durations()

    @property
    def gradient(self) -> NDArray[np.float64] | None:
        """The factor on the gradient at each sample, if it has one."""
        return self._inner.gradient()

    def save(
        self,
        path: str | PathLike[str],
        *,
        format: ShapeFormat | None = None,
        flip: str | None = None,
        points: int | None = None,
    ) -> None:
        """Write a shape file.

        Args:
            path: the file. Its extension gives the default format: `.pta`, `.RF`, `.shp`, `.csv`, or else Bruker's.
            format: its layout.
            flip: the angle that a header is calibrated for, such as `"90 deg"`.
            points: the number of equal points to resample it to.
        """
        check_count("points", points)
        export = self._inner.export(flip, points)
        warn(export.warnings())
        save_export(export, path, format)

    def plot(self) -> Figure:
        """Its amplitude, its components and any gradient."""
        return Figure(self._inner.export(None, None).figure().paint)

    def __len__(self) -> int:
        return len(self.samples)

    def __repr__(self) -> str:
        return f"<Shape of {len(self)} points>"

    def __getstate__(self) -> tuple[Any, ...]:
        return self.samples, self.durations, self.gradient, self._inner.cycles()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        samples, durations, gradient, cycles = state
        # Arrays that came over a network may be misaligned.
        self._inner = _native.Shape(
            _vector("samples", samples, np.complex128),
            None if durations is None else _vector("durations", durations, np.float64),
            None if gradient is None else _vector("gradient", gradient, np.float64),
            cycles,
        )


def save_export(export: _native.Export, path: str | PathLike[str], format: ShapeFormat | None) -> None:
    check_text_file(path)
    text, warnings = export.encode(path, format)
    warn(warnings)
    _native.write_file(path, text.encode())


def _vector(name: str, values: ArrayLike, dtype: type[np.generic]) -> NDArray[Any]:
    array = np.asarray(values)
    if array.ndim != 1 or not np.can_cast(array.dtype, dtype, "same_kind"):
        kind = "complex" if dtype is np.complex128 else "real"
        raise InputError(f"the {name} must be one row of {kind} numbers, not {array.dtype} of shape {array.shape}")
    return np.require(array, dtype, ["C_CONTIGUOUS", "ALIGNED"])
