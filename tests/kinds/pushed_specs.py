"""Random specs of every kind and model, in each of which one field can be pushed to any size."""

import copy

from pydantic import ValidationError

from fishnet_client.specs import parse_spec
from fishnet_engine.errors import PhysicsError
from fishnet_service.api.openapi import EXAMPLES
from tests.kinds.running import plan

EVERY = {"record.every": 1}
PUSHES = {
    "sites": lambda n: {"state.sites": 64 * n},
    "samples": lambda n: {"samples": 2 * n},
    "steps": lambda n: {"time_steps.steps": 100 * n, "record.log": 8},
    "rows": lambda n: {"time_steps.steps": 100 * n} | EVERY,
    "rows by log": lambda n: {"time_steps.steps": 10**4 * n, "record.log": min(10**5, 16 * n)},
    "origins": lambda n: {"origins": 2 * n, "origin_spacing": 1} | EVERY,
    "origins and rows": lambda n: (
        {"origins": 4 * n, "origin_spacing": 1, "time_steps.steps": n} | EVERY
    ),
    "origin_spacing": lambda n: {"origins": 3, "origin_spacing": 100 * n},
    "spectrum": lambda n: {"time_steps.steps": 100 * n, "fourier": {}} | EVERY,
    "modes": lambda n: (
        {"time_steps.steps": 20 * n, "fourier": {"modes": [*range(64)], "padding": 16}} | EVERY
    ),
    "sweeps": lambda n: {"state.sweeps": 16 * n},
    "bins": lambda n: {"bins": 64 * n, "samples": 64},
    "orders": lambda n: {"orders": n},
    "spectral_parameters": lambda n: {
        "spectral_parameters": [[k / 100, 1] for k in range(min(n, 10**5))]
    },
    "the dressing's steps": lambda n: {"steps": 100 * n},
    "points": lambda n: {"points": 400 * n + 1},
    "the rings' sites": lambda n: {"sites": 8 * n},
}

MODELS = [
    {"name": "landau_lifshitz", "regime": "easy_axis", "anisotropy": 1.0},
    {"name": "landau_lifshitz", "regime": "isotropic"},
    {"name": "toda"},
    {"name": "matrix", "dimension": 3},
    {"name": "box_ball"},
]


def _options(model):
    """Changes to an example, of which a kind or a model refuses some."""
    size = {"toda": {"dt": 0.05}, "box_ball": {"tau": 2}}.get(model["name"], {"tau": 0.25})
    declared = parse_spec({"kind": "verify", "model": model}).model
    hot, steps = {"type": "thermal", "sites": 64}, {"steps": 100, **size}
    sides = {"type": "two_reservoirs", "sites": 64, "left": {}, "right": {}}
    normal = {"type": "random", "law": "normal", "scale": 0.02, "of": "dt", "steps": 100}
    needed = [{"model": model}, {"state": hot}, {"time_steps": {"type": "constant", **steps}}]
    needed += [{"spectral_parameters": []}, {"tau": size.get("tau", 20)}]
    return needed, [
        {"state.beta": 1},
        {"state.mu": 0.3},
        {"state.potentials": {"trace_4": 0.1}},
        {"state.potentials": {"log|T(0.3+0.8i)|": -0.5}},
        {"state": sides},
        {"time_steps": {"type": "two_point", **steps}},
        {"time_steps": normal},
        {"time_steps": {"type": "constant", "dt": 0.05, "order": 6, "steps": 100}},
        {"propagator": "brickwork"},
        {"noise": {"rate": 0.1}},
        {"samples": 2},
        {"origins": "auto"},
        {"per_sample": True},
        {"bins": 1024},
        {"predictions": True},
        {"observables": list(declared.densities)},
        {"record.observables": list(declared.observables)},
        {"method": "iteration"},
        {"law": "stable", "alpha": 1.5},
        {"function": "kpz"},
    ]


def changed(spec, changes):
    spec = copy.deepcopy(spec)
    for path, value in changes.items():
        table, _, name = path.rpartition(".")
        (spec.setdefault(table, {}) if table else spec)[name] = copy.deepcopy(value)
    return spec


def cost_of(spec):
    """None for a spec that is refused."""
    try:
        return plan(spec).cost()
    except (ValidationError, PhysicsError):
        return None


def drawn(kind, field, rng):
    """A function from a size to a spec, or None if the kind has no such field."""
    push = PUSHES[field]
    for model in rng.sample(MODELS, len(MODELS)):
        spec = {"kind": kind, **EXAMPLES[kind]}
        spec.pop("record", None)
        needed, optional = _options(model)
        for changes in needed:
            spec = changed(spec, changes) if changes.keys() <= spec.keys() else spec
        if not cost_of(changed(spec, push(1))):
            continue
        for changes in optional:
            if rng.random() < 0.25 and cost_of(changed(changed(spec, changes), push(1))):
                spec = changed(spec, changes)
        return lambda size: changed(spec, push(size))
    return None
