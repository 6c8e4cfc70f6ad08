import pickle

import chirp_spin
import numpy as np
import pytest
import sympy
from chirp_spin import InputError, System
from support import EXAMPLES, hard_pulse

SPIN = [np.array(matrix) / 2 for matrix in ([[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]])]


def test_gamma_is_blochs_equation():
    system = pickle.loads(pickle.dumps(System.load(EXAMPLES / "su2.txt")))
    field, state = sympy.Matrix(list(system.parameters.values())), sympy.Matrix(sympy.symbols("x y z"))
    assert (-sympy.I * system.gamma * state - field.cross(state)).expand().is_zero_matrix


def test_the_wei_norman_equations_solve_schrodingers():
    system = System.load(EXAMPLES / "su2.txt")
    equations = system.wei_norman
    g, field = np.array([0.3j, -0.2j, 0.5j]), [1.0, 2.0, 3.0]
    slope = sympy.lambdify([equations.coordinates, list(system.parameters.values())], equations.equations)(g, field)

    def propagator(g):
        factors = [np.cosh(own / 2) * np.eye(2) + 2 * np.sinh(own / 2) * x for own, x in zip(g, SPIN, strict=True)]
        return np.linalg.multi_dot(factors)

    step = 1e-6 * slope.ravel()
    derivative = (propagator(g + step) - propagator(g - step)) / 2e-6
    np.testing.assert_allclose(derivative, -1j * np.tensordot(field, SPIN, 1) @ propagator(g), atol=1e-8)


def test_long_formulas_are_built_from_steps():
    equations = System("struct Pair { spins: [P = 1/2, Q = 1/2], derive: [liouville, wei_norman] }").wei_norman
    assert equations.steps
    matrices = [equations.xi, equations.xi_inverse]
    used = sorted(set().union(*(value.free_symbols for _, value in equations.steps)), key=str)
    free = [symbol for symbol in used if symbol not in dict(equations.steps) and symbol not in equations.coordinates]
    evaluate = sympy.lambdify([equations.coordinates, free], matrices, cse=lambda formula: (equations.steps, formula))
    xi, inverse = evaluate(0.02j * np.arange(15), np.ones(len(free)))
    np.testing.assert_allclose(xi @ inverse, np.eye(15), atol=1e-12)


def test_a_parameter_may_have_any_name():
    system = System("struct A { spins: [S = 1/2], hamiltonian: |lambda: real, E: real| lambda*E^2*Sz }")
    rate, size = system.parameters.values()
    assert sympy.I * rate * size**2 in set(system.gamma)


def test_a_declared_system_runs():
    system = {"declaration": System.load(EXAMPLES / "su2.txt"), "parameters": {"c_x": "25 kHz", "c_y": 0, "omega": 0}}
    experiment = hard_pulse(spin=None, pulse=None, system=system, initial="Z", observe=["Y"], duration="10 us")
    assert experiment.run()["Y"] == pytest.approx(-1, abs=1e-6)
    assert experiment.system.basis == ["X", "Y", "Z"]


def test_dissipators_and_complex_parameters_reach_gamma():
    system = chirp_spin.load(EXAMPLES / "stirap.toml").system
    assert system.gamma[:3, :].T @ sympy.ones(3, 1) == sympy.zeros(9, 1), "the populations add up to a constant"
    assert system.gamma.free_symbols == set(system.parameters.values())
    with pytest.raises(InputError, match="no Wei-Norman"):
        _ = system.wei_norman


def test_a_wrong_declaration_names_its_line():
    with pytest.raises(InputError, match="^declaration:2: "):
        System("struct A {\n spons: [I = 1/2] }")
