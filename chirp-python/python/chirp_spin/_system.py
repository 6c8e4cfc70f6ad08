"""Declared systems, and their equations as SymPy objects."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from . import _native
from ._errors import InputError, optional_module

if TYPE_CHECKING:
    import sympy


@dataclass(frozen=True)
class WeiNorman:
    """For H = Σ γ[k]·X[k] and U = exp(g[1]·X[1])·exp(g[2]·X[2])·…, the equations dg/dt = −iΞ⁻¹·γ.

    Attributes:
        coordinates: the symbols g.
        hamiltonian: the column γ.
        equations: the column dg/dt.
        xi: Ξ, or past 16 operators its product with `vector`.
        xi_inverse: Ξ⁻¹, likewise.
        determinant: that of Ξ.
        vector: symbols for an arbitrary column. It is empty up to 16 operators.
        steps: the symbols that long formulas are built from, each with its value in terms of those before it. This
            is the form of `sympy.cse`, and `lambdify(..., cse=lambda formula: (steps, formula))` evaluates it.
    """

    coordinates: list[sympy.Symbol]
    hamiltonian: sympy.Matrix
    equations: sympy.Matrix
    xi: sympy.Matrix
    xi_inverse: sympy.Matrix
    determinant: sympy.Expr
    vector: list[sympy.Symbol]
    steps: list[tuple[sympy.Symbol, sympy.Expr]]


class System:
    """A declared system. To run it, give it to an experiment as `system.declaration`.

    Args:
        text: what goes inside Rust's `spin_system! { }`, such as `struct One { spins: [I = 1/2] }`.
        name: the struct to take, if the text has several.

    Raises:
        InputError: if the declaration is wrong.
    """

    def __init__(self, text: str, name: str | None = None) -> None:
        if not isinstance(text, str):
            raise TypeError("a declaration is text; `System.load` reads one from a file")
        reports = json.loads(_native.equations(text, "json"))
        chosen = [report for report in reports if name in (None, report["name"])]
        if len(chosen) != 1:
            raise InputError(f"`name` must be one of {', '.join(report['name'] for report in reports)}")
        self._text = text
        self._report: dict[str, Any] = chosen[0]

    @classmethod
    def load(cls, path: str | PathLike[str], name: str | None = None) -> Self:
        """Read a file that holds a declaration."""
        return cls(Path(path).read_text(encoding="utf-8-sig"), name)

    @property
    def text(self) -> str:
        """The declaration."""
        return self._text

    @property
    def name(self) -> str:
        """The name of its struct."""
        return str(self._report["name"])

    @property
    def basis(self) -> list[str]:
        """The operators X[k], in the order of the matrices' rows."""
        return list(self._report["basis"])

    @cached_property
    def parameters(self) -> dict[str, sympy.Symbol]:
        """The symbol of each parameter, which is real unless it is declared complex."""
        symbol = optional_module("sympy").Symbol
        return {
            own["name"]: symbol(own["name"], **{"complex" if own["complex"] else "real": True})
            for own in self._report["parameters"]
        }

    @cached_property
    def gamma(self) -> sympy.Matrix:
        """Γ. For ρ = Σ c[k]·X[k], the coefficients obey dc/dt = −iΓ·c."""
        if self._report["gamma"] is None:
            raise InputError(f"Γ of `{self.name}` is too large to list")
        return _Formulas(self.parameters).matrix(self._report["gamma"], len(self.basis), len(self.basis))

    @cached_property
    def wei_norman(self) -> WeiNorman:
        """Its Wei-Norman equations. The declaration must ask for them."""
        report = self._report["wei_norman"]
        if report is None:
            raise InputError(f"`{self.name}` has no Wei-Norman equations\nhelp: add `derive: [liouville, wei_norman]`")
        formulas, size = _Formulas(self.parameters), len(self.basis)
        coordinates, vector = formulas.declare(report["coordinates"]), formulas.declare(report["vector"])
        names = formulas.declare(step["name"] for step in report["steps"])
        return WeiNorman(
            coordinates=coordinates,
            hamiltonian=formulas.column(report["hamiltonian"]),
            equations=formulas.column(report["equations"]),
            xi=formulas.matrix(report["xi"], size, 1 if vector else size),
            xi_inverse=formulas.matrix(report["xi_inverse"], size, 1 if vector else size),
            determinant=formulas.read(report["determinant"]),
            vector=vector,
            steps=[(name, formulas.read(step["value"])) for name, step in zip(names, report["steps"], strict=True)],
        )

    def equations(self, format: Literal["text", "latex", "json", "rust", "c", "python"] = "text") -> str:
        """What `chirp derive` prints for the declaration. It needs no SymPy."""
        return _native.equations(self._text, format)

    def __repr__(self) -> str:
        return f"<System {self.name} of {len(self.basis)} operators>"


class _Formulas:
    """Hands the formulas of `chirp derive --format json` to SymPy."""

    _NAME = re.compile(r"\b([^\W\d]\w*)(\()?")

    def __init__(self, parameters: Mapping[str, sympy.Symbol]) -> None:
        self._sympy = optional_module("sympy")
        self._symbols = {"i": self._sympy.I, "pi": self._sympy.pi, **parameters}

    def declare(self, names: Iterable[str]) -> list[sympy.Symbol]:
        symbols = {name: self._sympy.Symbol(name) for name in names}
        self._symbols.update(symbols)
        return list(symbols.values())

    def read(self, formula: str) -> sympy.Expr:
        # A parameter may be named `lambda` or `E`, so SymPy is shown none of the names.
        scope: dict[str, Any] = {}

        def rename(match: re.Match[str]) -> str:
            name, bracket = match.groups("")
            function = "conjugate" if name == "conj" else name
            alias = f"name{len(scope)}"
            scope[alias] = getattr(self._sympy, function) if bracket else self._symbols[name]
            return alias + bracket

        return self._sympy.parse_expr(self._NAME.sub(rename, formula).replace("^", "**"), scope)

    def column(self, formulas: Iterable[str]) -> sympy.Matrix:
        return self._sympy.ImmutableMatrix([self.read(formula) for formula in formulas])

    def matrix(self, entries: list[dict[str, Any]], rows: int, columns: int) -> sympy.Matrix:
        values = {formula: self.read(formula) for formula in {entry["value"] for entry in entries}}
        matrix = self._sympy.zeros(rows, columns)
        for entry in entries:
            matrix[entry["row"] - 1, entry["column"] - 1] = values[entry["value"]]
        return matrix.as_immutable()
