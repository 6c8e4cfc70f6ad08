"""What an experiment is made of, in a form that pickles."""

from dataclasses import dataclass
from typing import Self

from . import _native
from ._shape import Shape


@dataclass(frozen=True)
class Parts:
    """All of an experiment. Building it again reads no file."""

    path: str
    text: str
    shapes: dict[str, Shape]

    @classmethod
    def of(cls, experiment: _native.Experiment) -> Self:
        shapes = {name: Shape._wrap(shape) for name, shape in experiment.shapes()}
        return cls(str(experiment.path()), experiment.self_contained_text(), shapes)

    def build(self) -> _native.Experiment:
        return _native.Experiment(self.path, self.text, [(name, shape._inner) for name, shape in self.shapes.items()])
