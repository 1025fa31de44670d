"""What FastAPI cannot see for itself: bodies that routes read by hand, refusals and the token."""

from typing import Any

from fastapi import FastAPI
from pydantic import TypeAdapter

from fishnet_client.specs import Spec
from fishnet_service.api.schemas import Problems, Refusal

_SPINS = {"name": "landau_lifshitz", "regime": "easy_axis", "anisotropy": 1.0}
_HOT = {"type": "thermal", "sites": 64}
_STEPS = {"type": "constant", "tau": 0.25, "steps": 100}
_BUMP = {"type": "gaussian", "sites": 64, "amplitude": 0.9, "width": 4}

EXAMPLES: dict[str, dict[str, Any]] = {
    "structure_factor": {"model": _SPINS, "state": _HOT, "time_steps": _STEPS, "samples": 64},
    "evolve": {"model": _SPINS, "state": _BUMP, "time_steps": _STEPS, "record": {"every": 20}},
    "fixed_point": {"model": _SPINS, "state": _HOT, "tau": 0.25},
    "charges": {"model": {"name": "toda"}, "state": _HOT, "spectral_parameters": [[0.5, 1.0]]},
    "counting_statistics": {"model": _SPINS, "state": _HOT, "time_steps": _STEPS, "samples": 64},
    "hydrodynamics": {"model": _SPINS, "state": _HOT | {"sites": 2048}, "time_steps": _STEPS},
    "transport": {"model": _SPINS, "state": _HOT, "time_steps": _STEPS, "samples": 64},
    "dressing": {"function": "gaussian", "steps": 100},
    "verify": {"model": _SPINS},
}

_SPEC = {
    "schema": {"$ref": "#/components/schemas/Spec"},
    "examples": {
        kind: {"summary": kind, "value": {"kind": kind, **fields}}
        for kind, fields in EXAMPLES.items()
    },
}
_NPY = {"schema": {"type": "string", "format": "binary"}}

SPEC_BODY = {"requestBody": {"required": True, "content": {"application/json": _SPEC}}}
NPY_BODY = {"requestBody": {"required": True, "content": {"application/octet-stream": _NPY}}}

_MEANINGS = {
    401: "The token is missing or revoked.",
    403: "The request comes from a foreign web page, or needs an admin.",
    404: "There is no such thing, or it is another user's.",
    409: "Not possible as things stand.",
    410: "The stored result is lost. Submitting its spec again restores it.",
    413: "The body is too large.",
    415: "The Content-Type is wrong.",
    422: "A field is wrong, or the job exceeds a limit.",
    429: "You are past a limit. See Retry-After.",
    503: "Redis or the disk is away or full. See Retry-After.",
}


def refusals(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """These responses, and those that any route may give."""
    return {
        status: {"model": Problems if status == 422 else Refusal, "description": _MEANINGS[status]}
        for status in (401, 403, 422, 429, 503, *statuses)
    }


def install(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        components = document["components"]
        if "Spec" not in components["schemas"]:
            spec = TypeAdapter(Spec).json_schema(ref_template="#/components/schemas/{model}")
            for kind, reference in spec["discriminator"]["mapping"].items():
                schema = spec["$defs"][reference.rpartition("/")[2]]
                schema["required"] = ["kind", *schema.get("required", ())]
                schema["examples"] = [{"kind": kind, **EXAMPLES.get(kind, {})}]
            components["schemas"] |= spec.pop("$defs") | {"Spec": spec}
            components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
            document["security"] = [{}, {"token": []}]
        return document

    app.openapi = openapi  # type: ignore[method-assign]
