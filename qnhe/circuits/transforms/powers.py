"""The inverse and the square roots of an encoded matrix, and the linear solver.

Gilyén, Su, Low and Wiebe, "Quantum singular value transformation and beyond", Theorem 41 and
Corollary 67, with the polynomials of :mod:`qnhe.polynomials.powers`.
"""

from __future__ import annotations

import dataclasses

from numpy.typing import ArrayLike
from qiskit.circuit import Gate, QuantumCircuit

from qnhe import limits
from qnhe.circuits.encodings.algebra import adjoint, scale
from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.states.postselected import PostselectedState
from qnhe.circuits.states.start import state_gate
from qnhe.circuits.transforms.polynomials import qsvt
from qnhe.errors import InputError
from qnhe.polynomials.powers import PowerSeries, reciprocal, root

_FINEST = 1e-10


def inverse(encoding: BlockEncoding, *, smallest: float, tolerance: float = 1e-6) -> BlockEncoding:
    """Encode A⁻¹, in about (α/``smallest``)·ln(2/``tolerance``) queries and one more ancilla.

    Args:
        encoding: The encoding of A.
        smallest: A lower bound on the singular values of A.
        tolerance: The relative error in each singular value of the result.
    """
    series = reciprocal(*_checked(encoding, smallest, tolerance))
    return _power(adjoint(encoding), series, -1, smallest, tolerance, "inverse")


def square_root(
    encoding: BlockEncoding, *, smallest: float, tolerance: float = 1e-6
) -> BlockEncoding:
    """Encode (A†A)^(1/4), which is √A if A is positive definite. See :func:`inverse`."""
    series = root(0.5, *_checked(encoding, smallest, tolerance))
    return _power(encoding, series, 0.5, smallest, tolerance, "square root")


def inverse_square_root(
    encoding: BlockEncoding, *, smallest: float, tolerance: float = 1e-6
) -> BlockEncoding:
    """Encode (A†A)^(−1/4), which is A^(−1/2) if A is positive definite. See :func:`inverse`."""
    series = root(-0.5, *_checked(encoding, smallest, tolerance))
    return _power(encoding, series, -0.5, smallest, tolerance, "inverse square root")


def linear_solver(
    encoding: BlockEncoding,
    right_side: ArrayLike | QuantumCircuit | Gate,
    *,
    smallest: float,
    tolerance: float = 1e-6,
) -> PostselectedState:
    """Prepare the solution of Ax = b on the lowest qubits, up to its length.

    The flags read zero with probability (‖x‖/(‖b‖·α))², where α is that of :func:`inverse`.

    Args:
        encoding: The encoding of A.
        right_side: The vector b, or a circuit that prepares it.
        smallest: A lower bound on the singular values of A.
        tolerance: The relative error of x.
    """
    start = state_gate("The right side", right_side, encoding.dimension)
    solver = inverse(encoding, smallest=smallest, tolerance=tolerance)
    system, degree = tuple(range(solver.num_system_qubits)), degree_of(solver)
    circuit = QuantumCircuit(solver.num_qubits, name="linear_solver")
    circuit.append(start, system)
    circuit.append(solver.gate, circuit.qubits)
    return PostselectedState(circuit, system, solver.flags, queries=degree, degree=degree)


def degree_of(function: BlockEncoding) -> int:
    """The queries in one use of an encoding from this module."""
    return int(function.gate.degree)


def _checked(encoding: BlockEncoding, smallest: float, tolerance: float) -> tuple[float, float]:
    if not isinstance(encoding, BlockEncoding):
        raise InputError(f"Expected a block encoding, not a {type(encoding).__name__}.")
    if limits.positive("smallest", smallest) > encoding.alpha * (1 + 1e-9):
        raise InputError(f"No singular value exceeds α = {encoding.alpha:.6g}, as {smallest} does.")
    if limits.probability("tolerance", tolerance) < _FINEST:
        raise InputError(f"tolerance must be at least {_FINEST}, not {tolerance}.")
    return smallest / encoding.alpha, float(tolerance)


def _power(
    encoding: BlockEncoding,
    series: PowerSeries,
    power: float,
    smallest: float,
    tolerance: float,
    method: str,
) -> BlockEncoding:
    function = scale(qsvt(encoding, series.coefficients), encoding.alpha**power / series.gain)
    norm = max(smallest**power, encoding.alpha**power)
    return dataclasses.replace(function, error=function.error + tolerance * norm, method=method)
