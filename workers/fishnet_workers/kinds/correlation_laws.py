"""Which sum rules and mirrors hold exactly for a job, and what to say if its data break one."""

from collections.abc import Sequence

from fishnet_engine.measurements.connected import Breach
from fishnet_engine.measurements.symmetries import Laws, Mirror
from fishnet_workers.kinds.ensembles.run import Run


def exact_laws(run: Run, names: Sequence[str]) -> dict[tuple[int, int], Laws]:
    """For each pair of these observables, by their places in the list."""
    return {
        (i, j): Laws(_mirror(run, a, b), _area(run, a) if a == b else None)
        for i, a in enumerate(names)
        for j, b in enumerate(names)
    }


def _mirror(run: Run, a: str, b: str) -> Mirror | None:
    """Reflection takes a_l to ±a_{−l}, or to ±a_{−l−1} if it lives on the bond after l."""
    model, ensemble = run.model, run.ensemble
    achiral = run.spec.propagator == "combined" and model.inhomogeneities is None
    if run.circuit.noise and run.sites % 2:  # Two even bonds then meet at site 0.
        return None
    if not (achiral and ensemble.reflection_symmetric(a) and ensemble.reflection_symmetric(b)):
        return None
    differ = (a in model.odd_observables) != (b in model.odd_observables)
    shift = (b in model.bond_observables) - (a in model.bond_observables)
    return Mirror(-1 if differ else 1, shift)


def _area(run: Run, name: str) -> float | None:
    conserved = name in run.circuit.conserved_densities
    known = run.ensemble.mean(name) is not None
    return run.ensemble.susceptibility(name) if conserved and known else None


def warning(run: Run, names: Sequence[str], breach: Breach) -> str:
    a, b = (names[place] for place in breach.pair)
    if breach.law == "conservation":
        single = run.spec.precision == "single"
        return (
            f"The total {a} is not conserved: in one sample it changes by {breach.size:.2g} times "
            "its spread between samples. The sum rule was not imposed, and the correlation is not "
            "to be trusted. " + ('Use precision = "double".' if single else "Take smaller steps.")
        )
    if breach.law == "sum rule":
        found = (
            f"The correlation of {a} sums to {breach.size:.3g} times its exact value, so the sum "
            "rule was not imposed."
        )
    else:
        found = (
            f"The correlation of {a if a == b else f'{a} with {b}'} departs from its mirror "
            f"symmetry by {100 * breach.size:.2g}% of the peak, so it was not symmetrised."
        )
    return (
        f"{found} Chance does that to fewer than one job in 500: try another seed, and distrust "
        "both results if this warning returns."
    )
