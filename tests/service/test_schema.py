"""No input gives a 500, and every answer is one that the OpenAPI document promises."""

import copy
import json
import subprocess
import sys
from functools import reduce
from operator import getitem

import pytest

from fishnet_service.api.openapi import EXAMPLES
from tests.service import specs
from tests.stacks import Server

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance"
)


@pytest.fixture(scope="module")
def idle(tmp_path_factory):
    """A server with a result to ask for, and no worker to run what is thrown at it."""
    with Server(tmp_path_factory.mktemp("idle") / "data", workers=0) as server:
        worker = server.add_worker()
        server.finished = server.api.finish(server.api.submit(specs.tiny()))
        worker.terminate()
        worker.wait()
        yield server


@pytest.mark.slow
def test_schemathesis_finds_no_500_and_no_mismatch(idle, tmp_path):
    (tmp_path / "schemathesis.toml").write_text(f"""
        [parameters]
        "query.wait" = 0
        [[operations]]
        include-path-regex = "result|events"
        parameters = {{ "path.id" = "{idle.finished["id"]}", "path.array" = "final_state" }}
    """)
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{idle.url}/openapi.json"]
    options = ["--checks", CHECKS, "--phases", "examples,fuzzing", "--max-examples", "25"]
    options += ["--seed", "0", "--generation-database", "none", "--suppress-health-check", "all"]
    options += ["--request-timeout", "120", "--exclude-path", "/v1/prune"]
    run = subprocess.run(command + options, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "passed" in run.stdout


EXTREMES = [
    0,
    1,
    2,
    -1,
    2**53,
    10**400,
    1e-320,
    1e100,
    -1e100,
    float("nan"),
    "\ud800",
    None,
    [],
    {},
]
RICHER = {
    "structure_factor": {"origins": 2, "origin_spacing": 3, "record": {"log": 4}, "seed": 1},
    "evolve": {
        "time_steps": {"type": "two_point", "tau": 0.1, "eta": 0.1, "steps": 10},
        "average": "exact",
        "samples": 2,
        "orders": 2,
        "target_error": 0.1,
        "name": "x",
        "tags": ["x"],
    },
    "counting_statistics": {
        "time_steps": {"type": "random", "law": "normal", "scale": 0.1, "mean": 0, "steps": 10},
        "state": {"type": "thermal", "sites": 8, "beta": 1.0, "mu": 0.1},
    },
    "charges": {"state": {"type": "thermal", "sites": 8, "beta": 1, "pressure": 1}, "orders": 3},
}


def places(value, place=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*place, key)
            yield from places(value[key], (*place, key))


@pytest.mark.parametrize("kind", EXAMPLES)
def test_an_extreme_value_in_any_field_is_taken_or_refused(idle, kind):
    """Random specs are seldom valid, so these go where they cannot: into the planner."""
    sound = {"kind": kind, **EXAMPLES[kind], **RICHER.get(kind, {})}
    assert idle.api.submit(sound)
    for *parents, last in places(sound):
        for extreme in EXTREMES:
            spec = copy.deepcopy(sound)
            reduce(getitem, parents, spec)[last] = extreme
            for route in ("/v1/estimate", "/v1/jobs"):
                headers = {"Content-Type": "application/json"}
                reply = idle.api.post(route, content=json.dumps(spec), headers=headers)
                assert reply.status_code in (200, 202, 422), (route, spec, reply.text)
                if reply.status_code == 422:
                    break
                assert reply.json().get("core_seconds", 0) >= 0


@pytest.mark.parametrize("body", [b"", b"{", b"\xff", b"null", b"[]", b"1e999", b"9" * 5000])
def test_a_body_that_is_no_spec_is_refused(idle, body):
    reply = idle.api.post("/v1/jobs", content=body, headers={"Content-Type": "application/json"})
    assert reply.status_code == 422
