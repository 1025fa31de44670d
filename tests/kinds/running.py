"""Runs a job kind in this process, as a worker would."""

import io

import numpy as np

from fishnet_client.quantities import quantity
from fishnet_client.result import Result
from fishnet_client.specs import parse_spec
from fishnet_workers import kinds

UPLOADS = {}


def uploaded(array):
    """The state that names this array."""
    array_id = f"{len(UPLOADS):064x}"
    UPLOADS[array_id] = np.array(array)
    return {"type": "uploaded", "id": array_id}


class Uploads:
    def shape(self, array_id):
        return UPLOADS[array_id].shape

    def load(self, array_id):
        return UPLOADS[array_id]


def model_of(chain):
    return chain.spec


def plan(spec):
    return kinds.plan(parse_spec(spec), Uploads())


def stored(arrays):
    """The arrays as another process would get them."""
    file = io.BytesIO()
    np.savez(file, **arrays)
    file.seek(0)
    return dict(np.load(file))


def total(job, *, interrupted=False, shards=None):
    """With `interrupted`, every call of `advance` starts from the last one's checkpoint."""
    folded = None
    for index in range(shards or job.shards):
        shard = job.start(index, None)
        while True:
            shard.advance()
            if shard.done:
                break
            if interrupted:
                shard = job.start(index, stored(shard.checkpoint()))
        sums = stored(shard.sums()) if interrupted else shard.sums()
        folded = sums if folded is None else job.fold(folded, sums)
        if job.reached_target(folded):
            break
    return folded


def run(spec, *, interrupted=False):
    job = plan(spec)
    outcome = job.finish(total(job, interrupted=interrupted))
    unexplained = [name for name in (*outcome.arrays, *outcome.summary) if not quantity(name)]
    assert not unexplained, f"give {unexplained} a line in client/fishnet_client/quantities.toml"
    provenance = {"spec": job.spec.model_dump(mode="json"), "dimensions": outcome.dimensions}
    return Result(outcome.arrays, outcome.summary, outcome.warnings, provenance)
