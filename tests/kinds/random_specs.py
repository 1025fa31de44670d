"""Small jobs whose fields are drawn from the whole of their ranges, ordinary and extreme alike."""

import math

import numpy as np

from fishnet_client.specs import parse_spec
from tests.engine import chains

KINDS = ["evolve"] * 5 + ["structure_factor", "counting_statistics", "transport"]
ENSEMBLES = ("thermal", "two_reservoirs")


class Drawer:
    def __init__(self, seed, dimensions):
        self.rng, self.dimensions = np.random.default_rng(seed), dimensions

    def one_of(self, *options):
        return options[self.rng.integers(len(options))]

    def chance(self, probability):
        return self.rng.random() < probability

    def size(self, usual, least=1e-100, most=1e100):
        """Mostly within a few decades of `usual`, but now and then anywhere, or at an end."""
        decades = self.one_of(0.3, 0.3, 0.3, 0.3, 1, 1, 3, 3, 8, 60)
        return float(np.clip(usual * 10 ** (decades * self.rng.normal()), least, most))

    def signed(self, *arguments, **limits):
        return self.one_of(-1, 1) * self.size(*arguments, **limits)

    def case(self):
        gamma = self.one_of(self.size(0.5, most=1.5), math.pi / 2 - self.size(0.1, 1e-9, 1))
        return self.one_of(
            *chains.CASES,
            chains.TODA,
            chains.TODA,
            chains.Chain("easy_axis", self.size(1, most=20)),
            chains.Chain("easy_plane", gamma),
            chains.Vectors(self.one_of(*self.dimensions)),
        )

    def thermal(self, takes):
        fields = {
            "beta": self.size(1) if "pressure" in takes else self.one_of(0, self.size(1), -0.6),
            "mu": self.one_of(0, self.signed(1)),
            "pressure": self.one_of(self.size(1), self.size(0.01)),
            "density": self.one_of(self.size(0.2, most=0.9), 1 - self.size(0.2, 1e-9, 0.9)),
        }
        return {name: value for name, value in fields.items() if name in takes}

    def state(self, case, states, sites, stationary):
        kind = self.one_of("explicit", "two_reservoirs", "thermal", *states)
        if stationary or kind == "thermal":
            return {"type": "thermal", "sites": sites, **self.thermal(states["thermal"])}
        if kind == "two_reservoirs":
            sides = {side: self.thermal(states["thermal"]) for side in ("left", "right")}
            return {"type": kind, "sites": max(4, sites), **sides}
        if kind == "explicit":
            values = case.state(self.rng, sites)
            if case.is_toda:
                values *= [self.size(1), self.size(1)]
            return {"type": kind, "values": values.tolist()}
        fields = {
            "amplitude": self.signed(0.5, most=1e100 if case.is_toda else 1),
            "width": self.size(1),
            "position": int(self.rng.integers(1, sites)),
            "mode": self.one_of(1, 2, -3, 2**31),
            "kappa": self.one_of(1, self.signed(1, most=30)),
            "wavenumber": self.signed(1),
            "center": self.signed(3),
        }
        taken = {name: value for name, value in fields.items() if name in states[kind]}
        return {"type": kind, "sites": sites, **taken}

    def time_steps(self, case, has_flow):
        steps = self.one_of(1, 2, 3, 3, 40, 1000)
        unit = self.one_of("tau", "dt") if has_flow else "tau"
        usual = 0.1 if unit == "dt" else 3 * case.tau if case.is_toda else case.tau

        def step():
            return self.signed(usual) if has_flow else float(round(self.signed(usual)))

        law = self.one_of("normal", "uniform", "stable")
        random = {"law": law, "mean": self.one_of(0, step()), "scale": self.size(usual / 3)}
        if law == "stable":
            random["alpha"] = self.rng.uniform(0.1, 2)
        given = self.one_of(
            {"type": "constant", unit: step(), "steps": steps},
            {"type": "constant", unit: step(), "steps": steps},
            {"type": "sequence", f"{unit}s": [step() for _ in range(min(steps, 5))]},
            {"type": "two_point", unit: step(), "steps": steps, "eta": self.rng.uniform(-1, 1)},
            {"type": "random", "of": unit, "steps": steps, **random},
        )
        if unit == "dt" and self.chance(0.3):
            given["order"] = self.one_of(4, 6, 8, 10)
        return given

    def spec(self):
        case, kind = self.case(), self.one_of(*KINDS)
        declared = parse_spec(_any_job(case)).model
        sites = self.one_of(2, 3, 4, 5, 6, 8, 12, 70)
        state = self.state(case, declared.states, sites, kind in ("structure_factor", "transport"))
        spec = {
            "kind": kind,
            "model": case.spec,
            "state": state,
            "time_steps": self.time_steps(case, declared.has_flow),
            "propagator": self.one_of("combined", "combined", "combined", *declared.propagators),
            "branch": self.one_of("attractive", *declared.branches),
            "precision": self.one_of("double", "double", *declared.precisions),
            "samples": self.one_of(2, 3, 9)
            if state["type"] in ENSEMBLES or kind != "evolve"
            else 1,
            "seed": int(self.rng.integers(2**63)),
        }
        if "inhomogeneities" in type(declared).model_fields and self.chance(0.2):
            shifts = self.size(0.3) * self.rng.uniform(-1, 1, state.get("sites", sites))
            spec["model"] = case.spec | {"inhomogeneities": shifts.tolist()}
        if self.chance(0.1):
            spec["noise"] = {"rate": self.size(0.1, most=1)}
        if kind != "evolve" and state["type"] == "thermal":
            spec["origins"] = self.one_of(1, 1, 3)
        if kind == "evolve":
            spec |= {"per_sample": True, "record": {"observables": _densities(case)}}
        return case, spec


def _any_job(case):
    return {"kind": "charges", "model": case.spec, "state": {"type": "thermal", "sites": 4}}


def _densities(case):
    return [name for name in case.model().observables if name != "energy"]


def random_spec(seed, dimensions=(3,)):
    """The model's test case and a spec. The matrix chain takes one of `dimensions`."""
    return Drawer(seed, dimensions).spec()
