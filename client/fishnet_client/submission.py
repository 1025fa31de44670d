"""From a spec as the user has it to the JSON that the server takes."""

import hashlib
import io
import json
import os
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter, ValidationError

from fishnet_client.errors import SpecError
from fishnet_client.files import load_spec, read_state
from fishnet_client.files.states import onto_sphere
from fishnet_client.job import MOST_NOTES, NOTE_CHARACTERS, Job
from fishnet_client.specs import Explicit, File, JobSpec, parse_spec
from fishnet_client.specs.base import Part
from fishnet_client.specs.models import Chain, Model
from fishnet_client.specs.problems import describe, explain
from fishnet_client.specs.spelling import entry, fold, key_for, plain, respeller
from fishnet_client.transport import Transport

SpecLike = JobSpec | Mapping[str, Any] | str | os.PathLike[str]
"""A typed spec, a dict with the same fields, or the path of a spec file."""

INLINE_SITES = 4096
"""Longer states, and all ensembles, travel in binary."""

_JSON = {"Content-Type": "application/json"}
_MODEL: TypeAdapter[Chain] = TypeAdapter(Model)


class Submission:
    """A spec with its state read in. The rest is left to the server, which may know more fields."""

    def __init__(self, spec: SpecLike) -> None:
        self.fields = fields_of(spec)
        self.notes: list[str] = []
        self._state_key = key_for(self.fields, "state")
        self._values = self._read_state()
        if self._values is not None and self._values.ndim == 3:
            array_id = hashlib.sha256(npy(self._values)).hexdigest()
            self.fields[self._state_key] = {"type": "uploaded", "id": array_id}
        elif self._values is not None:
            self.fields[self._state_key] = {"type": "explicit", "values": self._values}

    def label(self, name: str | None, tags: Sequence[str] | None) -> None:
        """These replace the spec's own."""
        if name is not None:
            self.fields[key_for(self.fields, "name")] = name
        if tags is not None:
            self.fields[key_for(self.fields, "tags")] = [tags] if isinstance(tags, str) else tags

    def send(self, transport: Transport, **params: str) -> Job:
        notes = [note.encode(errors="replace").decode() for note in self.notes]
        if len(notes) > MOST_NOTES:  # The last notes are the doubts, which matter most.
            notes[: 1 - MOST_NOTES] = [" ".join(notes[: 1 - MOST_NOTES])]
        query = params | {"note": [note[-NOTE_CHARACTERS:] for note in notes]}
        # With one key for all its tries, a request whose answer is lost makes no second job.
        headers = _JSON | {"Idempotency-Key": uuid.uuid4().hex}
        body = self.body(transport)
        info = transport.json("POST", "/v1/jobs", content=body, headers=headers, params=query)
        return Job(transport, info, self.notes)

    def estimate(self, transport: Transport, **params: bool) -> dict[str, Any]:
        body = self.body(transport)
        return transport.json("POST", "/v1/estimate", content=body, headers=_JSON, params=params)

    def check(self) -> None:
        """Refuse what a server of this release would."""
        try:
            parse_spec(self.fields)
        except ValidationError as error:
            problems = explain(error)
            raise SpecError(describe(problems), problems) from None

    def body(self, transport: Transport) -> bytes:
        """The request's body, once a large state has been uploaded."""
        fields = self.fields
        if (values := self._values) is not None and (
            values.ndim == 3 or len(values) > INLINE_SITES
        ):
            binary = {"Content-Type": "application/octet-stream"}
            upload = transport.json("POST", "/v1/arrays", content=npy(values), headers=binary)
            fields = fields | {self._state_key: {"type": "uploaded", "id": upload["id"]}}
        try:
            return json.dumps(fields, default=_jsonable, allow_nan=False).encode()
        except (TypeError, ValueError) as error:
            self.check()
            raise SpecError(f"the spec cannot be written as JSON: {error}") from None

    def _read_state(self) -> NDArray[np.float64] | None:
        """The values of a file or of an explicit state; None for the others and for a bad one."""
        state = _table(self.fields.get(self._state_key))
        form = fold(str(entry(state, "type")))
        if form not in ("file", "explicit"):
            return None
        try:
            model = _MODEL.validate_python(respeller(Model)(entry(self.fields, "model")))
            if form == "file":
                file = File.model_validate(state)
                values, self.notes = read_state(Path(file.path), model, file.frame)
                return values
            rows = Explicit.model_validate(state).values
        except ValidationError:
            self.check()
            return None
        if any(len(row) != len(model.components) for row in rows):
            return None
        values = np.array(rows)
        if model.unit_vector:
            values, self.notes = onto_sphere(values, lambda site: f"state.values[{site}]")
        return values


def fields_of(spec: SpecLike) -> dict[str, Any]:
    given = load_spec(spec) if isinstance(spec, str | os.PathLike) else _table(spec)
    if not isinstance(given, Mapping):
        raise SpecError(f"a spec is a dict, a typed spec or a path, not a {type(spec).__name__}")
    return dict(given)


def npy(values: NDArray[np.float64]) -> bytes:
    file = io.BytesIO()
    np.save(file, np.ascontiguousarray(values))
    return file.getvalue()


def _table(value: Any) -> Any:
    return value.essentials() if isinstance(value, Part) else value


def _jsonable(value: Any) -> Any:
    if isinstance(value, Part | Mapping):
        return dict(_table(value))
    if isinstance(value, complex):
        return [value.real, value.imag]
    if isinstance(value, range):
        return list(value)
    if isinstance(value, np.longdouble):
        return float(value)
    if hasattr(value, "tolist"):
        return plain(value)
    raise TypeError(f"it holds a {type(value).__name__}")
