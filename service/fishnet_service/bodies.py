"""From the bytes of a request to a valid spec."""

from typing import Any

import numpy as np
from fastapi import HTTPException
from pydantic import ValidationError

from fishnet_client.files.spec_files import parse_json
from fishnet_client.specs import File, JobSpec, parse_spec
from fishnet_client.specs.problems import explain
from fishnet_service.refusals import invalid
from fishnet_service.settings import Limits

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


def read_fields(body: bytes, limits: Limits) -> Any:
    if body.count(b"[") + body.count(b"{") > limits.max_nesting:
        depth = _depth(body)
        if depth > limits.max_nesting:
            what = "the body is nested {} levels deep"
            raise invalid(["body"], None, limits.exceeded("max_nesting", what, depth, "flatten it"))
    try:
        return parse_json(body.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        message = f"the body is not JSON in UTF-8 ({error}): send the spec as a JSON object"
        raise invalid(["body"], None, message.encode(errors="replace").decode()) from None


def read_spec(body: bytes, limits: Limits) -> JobSpec:
    try:
        spec = parse_spec(read_fields(body, limits))
    except ValidationError as error:
        raise HTTPException(422, explain(error)) from None
    if isinstance(state := getattr(spec, "state", None), File):
        raise invalid(
            ["body", "state", "path"],
            state.path,
            "the server reads no files: send the spec with the client or `fishnet run`, which "
            "read them, or give an explicit or uploaded state",
        )
    return spec


def _depth(body: bytes) -> int:
    unescaped = body.replace(b"\\\\", b"..").replace(b'\\"', b"..")
    marks = np.frombuffer(unescaped.translate(None, _NOT_STRUCTURE), np.uint8)
    deepest, depth, quoted = 0, 0, False
    for piece in np.array_split(marks, len(marks) // 2**18 + 1):  # Pieces stay in the cache.
        quotes = piece == ord('"')
        brackets = piece[~(quotes | (np.logical_xor.accumulate(quotes) ^ quoted))]
        changes = 2 * ((brackets == ord("[")) | (brackets == ord("{"))).view(np.int8) - 1
        deepest = max(deepest, depth + int(np.cumsum(changes, dtype=np.int32).max(initial=0)))
        depth, quoted = depth + int(changes.sum()), quoted ^ bool(np.count_nonzero(quotes) % 2)
    return deepest
