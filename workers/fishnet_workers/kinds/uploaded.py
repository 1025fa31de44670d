"""A user's own ensemble: an upload with the axes samples, sites and components."""

import math
from functools import cached_property
from typing import TypeVar

from fishnet_client.specs import JobSpec, Uploaded
from fishnet_engine.arrays import Floats
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models import Model
from fishnet_engine.sampling.ensembles import Ensemble
from fishnet_workers.kinds.base import Uploads

S = TypeVar("S", bound=JobSpec)


def count_entries(spec: JobSpec, uploads: Uploads) -> int | None:
    """How many states the spec's upload lists; None unless it is an ensemble."""
    state = getattr(spec, "state", None)
    shape = uploads.shape(state.id) if isinstance(state, Uploaded) else ()
    return shape[0] if len(shape) == 3 else None


def with_samples(spec: S, uploads: Uploads) -> S:
    """The spec with the default of `samples` that only its upload can tell."""
    if not isinstance(getattr(spec, "state", None), Uploaded):
        return spec
    entries, samples = count_entries(spec, uploads), getattr(spec, "samples", None)
    if samples is None:
        if entries:
            raise PhysicsError(
                f"{spec.kind} takes one state, and this is an ensemble of {entries}: choose one "
                "with the state's field frame"
            )
        return spec
    if entries and "samples" not in spec.model_fields_set:
        samples = entries
    if entries and samples > entries:
        raise PhysicsError(
            f"samples is {samples}, but the ensemble has only {entries} entries, and none is "
            "used twice: remove samples to take them all"
        )
    if samples == 1 and getattr(spec, "target_error", None):
        raise PhysicsError("with target_error, set samples to the most that the job may take")
    completed = spec.model_copy(update={"samples": samples})
    if not entries:  # Then the default is the usual one, and to name it makes no other job.
        completed.model_fields_set.discard("samples")
    return completed


class UploadedEnsemble(Ensemble):
    """Sample i is entry i, whatever the seed. The upload is loaded when one is first drawn."""

    def __init__(self, model: Model, uploads: Uploads, array_id: str) -> None:
        self.model, self.uploads, self.array_id = model, uploads, array_id
        shape = uploads.shape(array_id)
        self.sites = shape[1]
        self.memory_bytes = 3 * 8 * math.prod(shape)  # It passes through two buffers.

    def draw(self, seed: int, sample: int) -> Floats:
        state: Floats = self._entries[sample].copy()
        return state

    @cached_property
    def _entries(self) -> Floats:
        """All are checked at once, so that a bad one ends the job before it has cost anything."""
        entries = self.uploads.load(self.array_id).astype(float)
        for index, entry in enumerate(entries):
            try:
                entries[index] = self.model.checked(entry)
            except PhysicsError as error:
                raise PhysicsError(f"in entry {index} of the ensemble, {error}") from None
        return entries
