"""Small jobs. All are Toda runs, so one compiled kernel serves them."""

import io
from itertools import count

import numpy as np

_SEEDS = count(10_000)


def tiny(**changes):
    """A spec that is in no cache yet."""
    return {
        "kind": "evolve",
        "seed": next(_SEEDS),
        "model": {"name": "toda"},
        "state": {"type": "thermal", "sites": 16},
        "time_steps": {"type": "constant", "dt": 0.05, "steps": 8},
    } | changes


def steps(count):
    return {"type": "constant", "dt": 0.05, "steps": count}


def endless(**changes):
    return tiny(time_steps=steps(10**10)) | changes


def random_steps(count):
    return {"type": "random", "law": "uniform", "of": "dt", "scale": 0.05, "steps": count}


def ensemble(samples, **changes):
    """Random steps, so that a resumed sample must also find its place in a random stream."""
    spec = tiny(kind="structure_factor", state={"type": "thermal", "sites": 64}, samples=samples)
    return spec | {"time_steps": random_steps(200)} | changes


def wide(megabytes):
    """A spec that is all result."""
    rows = round(megabytes * 1e6 / (8 * 4096))
    state = {"type": "thermal", "sites": 4096}
    return tiny(state=state, time_steps=steps(rows - 1), record={"every": 1})


def unphysical():
    """Valid as a spec, but its step is too long for any real fixed point."""
    return tiny(time_steps={"type": "constant", "dt": 50.0, "steps": 8})


def upload(api, values):
    """The state that names these values, once they are sent."""
    np.save(file := io.BytesIO(), values)
    binary = {"Content-Type": "application/octet-stream"}
    reply = api.post("/v1/arrays", content=file.getvalue(), headers=binary)
    return {"type": "uploaded", "id": reply.raise_for_status().json()["id"]}


def rough(sites, seed):
    return np.random.default_rng(seed).uniform(-0.5, 0.5, (sites, 2))


def explicit(values):
    return {"type": "explicit", "values": values.tolist()}


LONG = ensemble(2100, seed=1, time_steps=random_steps(1500))
"""A few shards, and a second or two in all."""
