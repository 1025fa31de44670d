"""How near each kernel comes to the arithmetic bound of its gate on this CPU.

The operations are counted in the compiled gate, and their rates measured with independent chains
of instructions. Multipliers and the divider work side by side, so the slower one sets the bound.
"""

import re
from collections import Counter
from typing import Any

import numba
import numpy as np

from benchmarks.harness import header, row, seconds
from fishnet_engine import Circuit, LandauLifshitz, Toda
from fishnet_engine.circuits.chains import Chains
from fishnet_engine.kernels.lanes import multiply_add
from fishnet_engine.kernels.memory import BANDS, load, store
from fishnet_engine.kernels.sweeps import PAIR

REPEATS = 2_000_000
FOUR = (0, 0, 0, 0)
ROWS = 4 if BANDS == 1 else 1
"""So many rows of lanes fit the registers, and still hide the latency of an operation."""
KERNELS = {
    "anisotropic": (Circuit(LandauLifshitz("easy_axis", 1.0)), 0.25),
    "anisotropic, single": (Circuit(LandauLifshitz("easy_axis", 1.0), precision="single"), 0.25),
    "isotropic": (Circuit(LandauLifshitz("isotropic")), 0.25),
    "Toda": (Circuit(Toda()), 20.0),
}


def one_gate(gate: Any, lanes: Any, coefficients: Any) -> None:
    x, y = load(lanes, 0, 0, gate.shape), load(lanes, 1, 0, gate.shape)
    x, y = gate.apply(x, y, load(coefficients, 0, 0, PAIR), False)
    store(lanes, 0, 0, x)
    store(lanes, 1, 0, y)


@numba.njit(error_model="numpy")
def multiply(lanes: Any) -> None:
    (a, b, c, d), k = load(lanes, 0, 0, FOUR), lanes[-1]
    for _ in range(REPEATS):
        a = multiply_add(a, k, k)
        if ROWS > 1:
            b, c, d = multiply_add(b, k, k), multiply_add(c, k, k), multiply_add(d, k, k)
    store(lanes, 0, 0, (a, b, c, d))


@numba.njit(error_model="numpy")
def divide(lanes: Any) -> None:
    (a, b, c, d), k = load(lanes, 0, 0, FOUR), lanes[-1]
    for _ in range(REPEATS):
        a = k / a
        if ROWS > 1:
            b, c, d = k / b, k / c, k / d
    store(lanes, 0, 0, (a, b, c, d))


def count_operations(chains: Chains) -> Counter[str]:
    compiled = numba.njit(one_gate, error_model="numpy")
    compiled(chains.gate, chains.pack.state.copy(), chains.coefficients(np.full((1, 1), 9.0)))
    (code,) = compiled.inspect_llvm().values()
    body = code[code.index("define") :].split("\n}\n")[0]
    return Counter(re.findall(r"= (?:tail call <[^>]*> @llvm\.)?(fmul|fdiv|fadd|fsub|fcmp)", body))


def main() -> None:
    header(
        "gate", "multiplies, fused or not", "divides", "others", "bound, ns", "kernel, ns", "share"
    )
    for name, (circuit, tau) in KERNELS.items():
        layout, ensemble = circuit.layout(1024, 64), circuit.model.thermal(1024)
        states = np.array([ensemble.draw(0, sample) for sample in range(layout.chains)])
        chains = Chains(circuit, states, layout)
        counts, lanes = count_operations(chains), layout.lanes
        costs = {}
        for operation, loop in (("fmul", multiply), ("fdiv", divide)):
            operands = np.linspace(0.3, 0.7, 5 * lanes, dtype=circuit.dtype)
            costs[operation] = min(seconds(loop, operands) for _ in range(6)) / (
                ROWS * lanes * REPEATS
            )
        bound = 1e9 * max(counts[operation] * cost for operation, cost in costs.items())
        best = min(seconds(chains.advance, np.full((1, 1, 1), tau), 1000) for _ in range(8))
        kernel = 1e9 * best / (2 * 1000 * states[..., 0].size)
        others = counts.total() - counts["fmul"] - counts["fdiv"]
        row(name, counts["fmul"], counts["fdiv"], others, bound, kernel, f"{bound / kernel:.0%}")
