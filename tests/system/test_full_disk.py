"""A data directory on a small file system that fills up."""

import io
import subprocess
from contextlib import suppress

import numpy as np
import pytest

from tests.service import specs
from tests.stacks import bits, eventually


@pytest.fixture
def disk(tmp_path):
    (path := tmp_path / "disk").mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=32m", "tmpfs", path], check=True)
    yield path
    subprocess.run(["umount", "--lazy", path], check=True)


def test_a_full_disk_gives_clear_errors_and_loses_nothing(disk, start_server, tmp_path, unbroken):
    (data := tmp_path / "data").symlink_to(disk)
    server = start_server(data, slice_seconds=0.05)
    api = server.api
    earlier = api.submit(specs.tiny())
    result = api.result(earlier)
    job = api.watch(api.submit(specs.LONG), lambda now: now["progress"] > 0)
    with suppress(OSError), (disk / "filler").open("wb", buffering=0) as filler:
        while True:
            filler.write(bytes(1 << 16))

    refusal = eventually(lambda: (r := api.post("/v1/jobs", json=specs.tiny())).is_error and r)
    np.save(state := io.BytesIO(), np.zeros((10_000, 2)))
    binary = {"Content-Type": "application/octet-stream"}
    upload = api.post("/v1/arrays", content=state.getvalue(), headers=binary)
    for reply in (refusal, upload, api.get("/healthz")):
        assert reply.status_code == 503
        assert "make room" in reply.json()["detail"]
    assert bits(api.result(earlier)) == bits(result)

    (disk / "filler").unlink()
    assert bits(api.result(job)) == unbroken
    assert api.run(specs.tiny())
    server.kill_all()
    assert bits(server.start().api.result(job)) == unbroken
