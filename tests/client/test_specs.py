"""All spellings of a spec are one spec, and a refusal gives the field, the value and a remedy."""

import copy
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from fishnet_client import specs
from fishnet_client.specs import parse_spec
from fishnet_client.specs.problems import describe, explain

CLEAN = {
    "kind": "structure_factor",
    "model": {"name": "landau_lifshitz", "regime": "easy_axis", "anisotropy": 0.5},
    "state": {"type": "thermal", "sites": 64},
    "time_steps": {"type": "two_point", "tau": 0.25, "steps": 1_000_000},
    "record": {"steps": [1, 2]},
}


def changed(path, value):
    spec = table = copy.deepcopy(CLEAN)
    *outer, last = path.split(".")
    for name in outer:
        table = table[name]
    table[last] = value
    return spec


def problems(fields):
    with pytest.raises(ValidationError) as caught:
        parse_spec(fields)
    return explain(caught.value)


def test_names_match_whatever_their_case_hyphens_or_spaces():
    loose = {
        "Kind": "Structure Factor",
        "MODEL": {"Name": "Landau–Lifshitz", "regime": "easy axis", "Anisotropy": 0.5},
        "state": {"TYPE": "Thermal", "sites": 64},
        "time-steps": {"type": "TwoPoint", "tau": 0.25, "steps": 1_000_000},
        "record": {"steps": [1, 2], "observables": ["Ｓ³"]},
    }
    assert parse_spec(loose).canonical() == parse_spec(CLEAN).canonical()


def test_users_own_text_is_never_respelt():
    spec = parse_spec(
        CLEAN
        | {"kind": "evolve", "Name": "Easy Axis", "tags": ["Two-Point", "1e6"]}
        | {"state": {"type": "File", "path": "My State-1.CSV"}}
    )
    assert (spec.name, spec.tags) == ("Easy Axis", ["Two-Point", "1e6"])
    assert spec.state.path == "My State-1.CSV"


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("time_steps.steps", 1e6),
        ("time_steps.steps", "1e6"),
        ("time_steps.steps", np.int32(1_000_000)),
        ("time_steps.tau", np.float32(0.25)),
        ("time_steps.tau", "2.5e-1"),
        ("time_steps.order", 2.0),
        ("record.steps", np.array([1.0, 2.0])),
        ("record.steps", range(1, 3)),
        ("model.regime", np.str_("easy_axis")),
        ("model", specs.LandauLifshitz(regime="easy_axis", anisotropy=0.5)),
    ],
)
def test_every_spelling_of_a_value_gives_one_key(path, value):
    assert parse_spec(changed(path, value)).canonical() == parse_spec(CLEAN).canonical()


def test_minus_zero_and_whole_numbers_give_the_key_of_their_float():
    def key(zero, one):
        state = specs.Explicit(values=[[zero, one], [one, zero]])
        return specs.Charges(model=specs.Toda(), state=state).canonical()

    assert key(-0.0, 1.0) == key(0, 1) == key(np.float64(-0.0), "1") == key(0.0, 1.0)


def test_spectral_parameters_may_be_complex():
    state = specs.Thermal(sites=4)
    spec = specs.Charges(model=specs.Toda(), state=state, spectral_parameters=np.array([1 + 2j]))
    assert spec.spectral_parameters == [(1.0, 2.0)]


def test_a_large_seed_keeps_every_digit():
    assert parse_spec(changed("seed", str(2**64 - 1))).seed == 2**64 - 1


@pytest.mark.parametrize(
    ("path", "value", "line"),
    [
        ("samples", True, "samples = true: give a whole number"),
        ("time_steps.tau", np.True_, "time_steps.tau = true: give a number"),
        ("time_steps.tau", "0,25", 'time_steps.tau = "0,25": give a number'),
        ("time_steps.tau", math.nan, 'time_steps.tau = "nan": give a finite number'),
        ("time_steps.steps", 2.5, "time_steps.steps = 2.5: give a whole number"),
        ("time_steps.order", 3, "time_steps.order = 3: use one of 2, 4, 6, 8, 10"),
        ("time_steps.eta", 2, "time_steps.eta = 2: give a number of at most 1"),
        ("record.steps", [1, -1], "record.steps[1] = -1: give a number of at least 0"),
        ("record.observables", ["enrgy"], 'record.observables[0] = "enrgy": did you mean energy?'),
        ("model.anisotropie", 1, "model.anisotropie = 1: unknown field: did you mean anisotropy?"),
        ("model.anisotropy", 99, "model.anisotropy = 99.0: the easy axis needs"),
        ("model.name", "tod", 'model.name = "tod": did you mean toda?'),
        ("model", "toda", 'model = "toda": give a table of fields, such as {name = "toda"'),
        ("state", {"sites": 4}, "state.type: this is missing: add one of explicit"),
        ("state", {"type": "thermal"}, "state.sites: this is missing: add it (The length"),
        ("kind", "evolv", 'kind = "evolv": did you mean evolve?'),
        ("sites", 8, "sites = 8: this field belongs in state"),
        ("Time Steps", {}, "'time_steps' and 'Time Steps' are one key"),
        ("state.Type", "thermal", "are one key"),
        ("name", "a\ud800", "not valid Unicode"),
        ("tags", ["\udfff"], "not valid Unicode"),
        ("\ud800", 1, "unknown field"),
    ],
)
def test_a_refusal_gives_the_field_the_value_and_a_remedy(path, value, line):
    (problem,) = problems(changed(path, value))
    assert line in describe([problem])
    assert problem["loc"][0] == "body"


def test_a_refusal_of_huge_input_is_short():
    spec = changed("model.inhomogeneities", [math.inf] * 100_000)
    spec |= {f"{'x' * 1000}{i}": [["y" * 1000] * 2] for i in range(1000)}
    assert len(json.dumps(problems(spec))) < 20_000


TEXT = st.text(st.characters(categories=["Ll", "Cs", "Cc"]), max_size=4)
ANYTHING = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | TEXT | st.just(10**400),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(TEXT | st.sampled_from(["type", "name", 1]), inner, max_size=3)
    ),
    max_leaves=5,
)
FULL = parse_spec(CLEAN).model_dump()
PATHS = [*FULL, *(f"{k}.{inner}" for k in CLEAN if k != "kind" for inner in FULL[k])]


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(st.sampled_from(PATHS), ANYTHING)
def test_any_input_gives_a_spec_or_problems_fit_for_json(path, value):
    try:
        answer = parse_spec(changed(path, value)).model_dump()
    except ValidationError as error:
        answer = explain(error)
    assert json.dumps(answer, allow_nan=False, ensure_ascii=False).encode()
