"""Every model: its two declarations agree, it runs what it declares, and only it names itself."""

import ast
import inspect
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError

from fishnet_client.specs import models as specs
from fishnet_client.specs import parse_spec
from fishnet_engine.models import MODELS, LaxModel
from tests.engine.chains import CASES, Vectors, every_model
from tests.kinds.running import run

ROOT = Path(__file__).parents[2]
SPEC_CLASSES = {one.model_fields["name"].default: one for one in get_args(get_args(specs.Model)[0])}
SHAPES = {"amplitude": 0.5, "width": 2.0, "kappa": 2}

MAY_NAME_A_MODEL = (
    "client/fishnet_client/specs/__init__.py",
    "client/fishnet_client/specs/models/",
    "engine/fishnet_engine/__init__.py",
    "engine/fishnet_engine/models/__init__.py",
    "engine/fishnet_engine/theory/",
)
"""Beside a model's own folder: its spec class, its theory, and the lists of public names."""


def declared(chain, **fields):
    return TypeAdapter(specs.Model).validate_python(chain.spec | fields)


def job(chain, kind, state="thermal", **fields):
    shape = {name: SHAPES[name] for name in declared(chain).states[state] if name in SHAPES}
    table = {"type": state, "sites": 24} | shape
    return {"kind": kind, "model": chain.spec, "state": table} | fields


def steps(chain):
    return {"type": "constant", "tau": 40.0 if chain.is_toda else chain.tau, "steps": 3}


def test_the_engine_the_specs_and_the_law_tests_know_the_same_models():
    assert set(MODELS) == set(SPEC_CLASSES) == {case.spec["name"] for case in CASES}


@pytest.mark.parametrize("chain", [*CASES, Vectors(2), Vectors(8)], ids=str)
def test_the_spec_and_the_engine_declare_the_same(chain):
    spec, model = declared(chain), chain.model()
    for name in ("components", "propagators", "branches", "precisions", "has_flow", "is_discrete"):
        assert getattr(spec, name) == getattr(model, name), name
    assert set(spec.densities) == set(model.observables)
    assert spec.observables[0] == spec.carried[0] == chain.density
    assert spec.carried == model.dynamics.carried_densities
    assert spec.conserves_energy == ("energy" in model.conserved_densities)
    assert set(spec.states) == set(model.states)
    for state, fields in spec.states.items():
        taken = set(inspect.signature(getattr(model, state)).parameters)
        assert taken - {"sites", "time"} == set(fields), state
    assert ("inhomogeneities" in type(spec).model_fields) == isinstance(model, LaxModel)
    if isinstance(model, LaxModel):
        spec, model = declared(chain, inhomogeneities=[0.1, 0.2]), chain.model([0.1, 0.2])
        assert spec.conserves_energy == ("energy" in model.conserved_densities)


@every_model
def test_a_model_runs_every_propagator_and_records_every_observable(chain):
    spec = declared(chain)
    for propagator in spec.propagators:
        record = {"observables": list(spec.observables)}
        fields = {"time_steps": steps(chain), "propagator": propagator, "record": record}
        result = run(job(chain, "evolve", **fields))
        assert result.summary["charge_drift"] < 1e-12
        for name in spec.observables:
            assert np.ptp(result.arrays[f"profile_{name}"][-1]) > 0, name


@every_model
def test_a_job_starts_from_the_state_that_the_library_gives(chain):
    for state in declared(chain).states:
        if state == "soliton" and chain.spec.get("anisotropy"):
            continue
        spec = job(chain, "evolve", state, time_steps=steps(chain) | {"steps": 0})
        fields = {name: value for name, value in spec["state"].items() if name != "type"}
        want = chain.standard(chain.model().ensemble(state, **fields).sample(0, 0)[0])
        np.testing.assert_allclose(run(spec).arrays["final_state"], want, atol=1e-13)


@every_model
def test_a_fixed_point_job_resumes_to_the_same_bits(chain):
    spec = job(chain, "fixed_point", tau=steps(chain)["tau"])
    if "sweeps" in declared(chain).states["thermal"]:
        field = {"potentials": {"trace_4": 0.1}} if chain.is_toda else {"beta": 1, "mu": 0.5}
        spec["state"] |= field | {"sweeps": 40}
    whole, resumed = run(spec), run(spec, interrupted=True)
    np.testing.assert_array_equal(whole.arrays["fixed_points"], resumed.arrays["fixed_points"])
    assert whole.summary == resumed.summary
    assert whole.arrays["residuals"].max() < 1e-12
    assert len(whole.summary["branch_names"]) == getattr(chain.model(), "lax_size", 1)


@every_model
def test_a_refusal_lists_what_the_model_can_do(chain):
    spec = declared(chain)
    foreign = next(name for name in ("stretch", "ball") if name not in spec.observables)
    with pytest.raises(ValidationError, match=f"{foreign}: use {', '.join(spec.observables)}"):
        parse_spec(job(chain, "evolve", time_steps=steps(chain), record={"observables": [foreign]}))


def models_named_in(source):
    """By an import, by a class, or by comparing something with a name that a spec gives."""
    classes = {one.__name__: name for name in MODELS for one in (MODELS[name], SPEC_CLASSES[name])}
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and "models" in (node.module or ""):
            yield from {*node.module.split("."), *(one.name for one in node.names)} & set(MODELS)
        if (word := getattr(node, "id", None) or getattr(node, "attr", None)) in classes:
            yield classes[word]
        if isinstance(node, ast.Compare | ast.MatchValue):
            sides = getattr(node, "comparators", [node])
            texts = (getattr(one, "value", None) for side in sides for one in ast.walk(side))
            yield from (text for text in texts if isinstance(text, str) and text in MODELS)


@pytest.mark.parametrize(
    "source",
    [
        "from fishnet_engine.models.toda.gate import gate",
        "from fishnet_engine.models import toda",
        "isinstance(model, specs.Toda)",
        'spec.model.name in ("toda",)',
    ],
)
def test_the_search_for_names_finds_them(source):
    assert set(models_named_in(source)) == {"toda"}


def test_only_a_models_own_code_names_it():
    found = set()
    for package in ("client", "engine", "service", "workers"):
        for path in (ROOT / package).rglob("*.py"):
            place = path.relative_to(ROOT).as_posix()
            if not place.startswith(MAY_NAME_A_MODEL):
                names = models_named_in(path.read_text(encoding="utf-8"))
                found |= {(place, name) for name in names if f"/models/{name}/" not in place}
    assert not found
