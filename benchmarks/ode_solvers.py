"""Toda trajectories to a given error: the engine against heyoka's Taylor method and DOP853.

Each solver gets the loosest of its settings that keeps every r and p of every trajectory within
the error, as judged by a Taylor integration in extended precision.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import heyoka
import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.harness import header, row, seconds
from fishnet_engine import Circuit, Toda
from fishnet_engine.arrays import Floats

SITES, TIME, ERROR, SAMPLES = 256, 50.0, 1e-8, 32
Solver = Callable[[Floats], Floats]


def fishnet(steps: int) -> Solver:
    circuit = Circuit(Toda())
    return lambda states: circuit.evolve(states, circuit.flow_taus(TIME, steps, order=10))


def _equations() -> list[tuple[Any, Any]]:
    """In a = exp r, where they are polynomial and so quickest for a Taylor method."""
    a, p = (heyoka.make_vars(*(f"{name}{site}" for site in range(SITES))) for name in "ap")
    springs = [(a[k], a[k] * (p[(k + 1) % SITES] - p[k])) for k in range(SITES)]
    return springs + [(p[k], a[k] - a[k - 1]) for k in range(SITES)]


def _to_columns(states: Floats) -> Floats:
    return np.hstack([np.exp(states[..., 0]), states[..., 1]]).T


def _from_columns(columns: Floats) -> Floats:
    return np.stack([np.log(columns[:SITES].T), columns[SITES:].T], axis=-1)


def taylor(batch: int, tolerance: float, compact: bool = False) -> Solver:
    start = np.ones((2 * SITES, batch))
    integrator = heyoka.taylor_adaptive_batch(
        _equations(), start, tol=tolerance, compact_mode=compact, fast_math=True
    )

    def solve(states: Floats) -> Floats:
        columns = _to_columns(states)
        for first in range(0, len(states), batch):
            integrator.set_time(0.0)
            integrator.state[:] = columns[:, first : first + batch]
            integrator.propagate_until(TIME)
            columns[:, first : first + batch] = integrator.state
        return _from_columns(columns)

    return solve


def extended_precision(states: Floats) -> Floats:
    columns = _to_columns(states.astype(np.longdouble))
    integrator = heyoka.taylor_adaptive(
        _equations(), columns[:, 0], compact_mode=True, fp_type=np.longdouble
    )
    for column in columns.T:
        integrator.time, integrator.state[:] = np.longdouble(0), column
        integrator.propagate_until(np.longdouble(TIME))
        column[:] = integrator.state
    return _from_columns(columns).astype(float)


def dop853(tolerance: float) -> Solver:
    ahead, behind = np.roll(np.arange(SITES), -1), np.roll(np.arange(SITES), 1)

    def velocity(_: float, flat: Floats) -> Floats:
        a, p = np.exp(flat[:SITES]), flat[SITES:]
        return np.concatenate([p[ahead] - p, a - a[behind]])

    def solve(state: Floats) -> Floats:
        settings = {"t_eval": [TIME], "rtol": tolerance, "atol": tolerance}
        return (
            solve_ivp(velocity, (0, TIME), state.T.ravel(), "DOP853", **settings).y.reshape(2, -1).T
        )

    return lambda states: np.array([solve(state) for state in states])


def main() -> None:
    states = np.array([Toda().thermal(SITES).draw(0, sample) for sample in range(SAMPLES)])
    exact = extended_precision(states)

    def loosest(
        build: Callable[[Any], Solver], settings: Iterable[Any]
    ) -> tuple[Any, Solver, float]:
        for setting in settings:
            solver = build(setting)
            if (error := float(np.abs(solver(states) - exact).max())) <= ERROR:
                return setting, solver, error
        raise SystemExit(f"no setting reaches an error of {ERROR:g}")

    found = {"fishnet, order 10, steps": loosest(fishnet, range(140, 400, 10))}
    # Compact mode compiles in a moment, so it finds the tolerance for the fast mode.
    tolerances = [10.0 ** (-k / 2) for k in range(10, 30)]
    tolerance, _, _ = loosest(partial(taylor, 8, compact=True), tolerances)
    for batch in (8, 16, 32):
        name = f"heyoka, batches of {batch}, tolerance"
        found[name] = loosest(partial(taylor, batch), tolerances[tolerances.index(tolerance) :])
    found["DOP853, tolerance"] = loosest(dop853, [10.0 ** (-k / 2) for k in range(21, 28)])

    rounds = [[seconds(solver, states) for _, solver, _ in found.values()] for _ in range(5)]
    times = 1e3 * np.min(rounds, axis=0) / SAMPLES
    header("solver", "largest error", "ms a trajectory", "over ours")
    for (name, (setting, _, error)), time in zip(found.items(), times, strict=True):
        row(f"{name} {setting:.3g}", error, time, time / times[0])
