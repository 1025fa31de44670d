"""The fixed points of a sweep: the values of the carried variable that come out unchanged."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from fishnet_engine.arrays import Floats
from fishnet_engine.circuits.chains import Chains
from fishnet_engine.circuits.circuit import Circuit
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models.base import Model
from fishnet_engine.models.dynamics import FixedPoints, MobiusDynamics, iteration_rounds
from fishnet_engine.models.monodromy import ordered_product


def find_fixed_points(
    model: Model,
    values: ArrayLike,
    tau: float,
    *,
    chirality: Literal["left", "right"] = "left",
    method: Literal["eigenvector", "iteration"] = "eigenvector",
) -> FixedPoints:
    """All fixed points of one ring's sweep, from the attractive to the repulsive one."""
    state = model.checked(values)
    if state.ndim != 2:
        raise PhysicsError(f"the state has shape {state.shape}: give one ring")
    model.require("chirality", chirality, ("left", "right"))
    model.require("method", method, ("eigenvector", "iteration"))
    if isinstance(model.dynamics, MobiusDynamics):
        Circuit(model, chirality).rounding_error(state, tau)
        return _mobius_pair(model, model.dynamics, state, tau, chirality, method)
    inverse, iterate = chirality == "right", method == "iteration"
    return model.dynamics.solve_fixed_points(state, tau, inverse, iterate)


def _mobius_pair(
    model: Model,
    dynamics: MobiusDynamics,
    state: Floats,
    tau: float,
    chirality: Literal["left", "right"],
    method: str,
) -> FixedPoints:
    """The repulsive point follows from the opposite sweep's attractive one, which is stable."""
    circuits = Circuit(model, chirality), Circuit(model, "right" if chirality == "left" else "left")
    points = [_eigenvector(circuit, state, tau) for circuit in circuits]
    ratio = _log_eigenvalue_ratio(dynamics, state, tau)

    rounds = 0
    if method == "iteration":
        rounds = iteration_rounds(ratio, len(state))
        guess = np.array(dynamics.gate(np.float64).guess(np.zeros(1)))
        points = [_circle(circuit, state, tau, guess, rounds) for circuit in circuits]

    mismatch = dynamics.gate(np.float64).mismatch
    residuals = [
        math.sqrt(mismatch(y, _circle(circuit, state, tau, y, 1)))
        for circuit, y in zip(circuits, points, strict=True)
    ]
    rows = dynamics.fixed_points(state, tau, points[0], points[1], chirality == "right")
    return FixedPoints(rows, np.array(residuals), ratio, rounds)


def _chains(circuit: Circuit, state: Floats) -> Chains:
    return Chains(circuit, state[None], circuit.layout(len(state), 1))


def _eigenvector(circuit: Circuit, state: Floats, tau: float) -> Floats:
    """A chain's first sweep always starts from the eigenvector."""
    return _chains(circuit, state).advance(np.full((1, 1, 1), tau), carry=True).carried[:, 0, 0]


def _circle(circuit: Circuit, state: Floats, tau: float, y: Floats, rounds: int) -> Floats:
    from fishnet_engine.kernels.circuits import circle

    chains, inverse = _chains(circuit, state), circuit.propagator == "right"
    lanes = np.repeat(y[None, :, None], chains.layout.lanes, axis=2)
    circle(
        chains.gate, chains.pack, chains.coefficients(np.full((1, 1), tau)), inverse, lanes, rounds
    )
    return lanes[0, :, -1 if inverse else 0]


def _log_eigenvalue_ratio(dynamics: MobiusDynamics, state: Floats, tau: float) -> float:
    """log |det| − 2 log |the larger eigenvalue|, which is the same for both sweeps."""
    scale = 1.0
    if stationary := dynamics.stationary(state):
        state, scale = stationary
    gate, coordinates = dynamics.gate(np.float64), dynamics.encode(state)
    c, shifts = dynamics.coefficients(np.array(tau)), dynamics.site_coefficients()
    entries = gate.mobius(coordinates, c if shifts is None else gate.at_site(c, shifts), False)
    matrices = np.array(np.broadcast_arrays(*entries), dtype=complex).reshape(2, 2, -1)
    log_trace = complex(ordered_product(matrices).trace().log())
    log_determinant = dynamics.log_determinant(coordinates, tau)
    # The eigenvalues are (1 ± √(1 − 4 det/tr²)) tr/2; the phase of det needs no great accuracy.
    site_determinants = matrices[0, 0] * matrices[1, 1] - matrices[0, 1] * matrices[1, 0]
    quotient = np.exp(log_determinant + 1j * np.angle(site_determinants).sum() - 2 * log_trace)
    log_larger = log_trace.real + math.log(abs(1 + np.sqrt(1 - 4 * quotient)) / 2)
    return scale * (log_determinant - 2 * log_larger)
