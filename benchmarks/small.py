"""Work too small for the vector lanes: one short chain, and a Python loop of single steps."""

import numpy as np

from benchmarks.harness import baseline, header, job_seconds, row, seconds, server, thermal_spec
from fishnet_engine import Circuit, LandauLifshitz, Toda

ROUNDS, GATES = 3, 2**26
CHAINS, SITES, STEPS = 32, 1024, 1000


def short_chains() -> None:
    header("one chain", "L", "ns a gate", "C, ns a gate", "ratio")
    with baseline() as plain_c, server() as client:
        for model in ("easy_axis", "toda"):
            for sites in (8, 9, 16, 32, 80):
                steps = GATES // (2 * sites)
                spec = thermal_spec(model, sites, steps, 1, kind="evolve")
                rounds = [
                    (1e9 * job_seconds(client, spec) / (2 * sites * steps), plain_c(model, sites))
                    for _ in range(ROUNDS)
                ]
                ours, theirs = map(min, zip(*rounds, strict=True))
                row(model.replace("_", " "), sites, ours, theirs, theirs / ours)


def stepper() -> None:
    header("stepper", "a loop of single steps, over one long call")
    for model, tau in ((LandauLifshitz("easy_axis", 1.0), 0.25), (Toda(), -20.0)):
        states = np.array([model.thermal(SITES).draw(0, sample) for sample in range(CHAINS)])
        step = Circuit(model).stepper(states).step

        def loop(step=step, tau=tau) -> None:
            for _ in range(STEPS):
                step(tau)

        rounds = [(seconds(loop), seconds(step, tau, STEPS)) for _ in range(1 + ROUNDS)]
        single, whole = map(min, zip(*rounds, strict=True))
        row(model.title, single / whole)


def main() -> None:
    short_chains()
    print()
    stepper()
