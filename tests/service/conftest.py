import pytest

from tests.service import faulty_worker, specs
from tests.stacks import Server, bits


@pytest.fixture
def api(server):
    yield server.api
    cancel_unfinished(server.api)


@pytest.fixture(scope="session")
def unbroken(server):
    """The bits of the long job, from a run that nothing disturbed."""
    return bits(server.api.run(specs.LONG))


@pytest.fixture(scope="session")
def lab_server(tmp_path_factory):
    settings = {"slice_seconds": 0.2, "lease_seconds": 3, "stall_seconds": 2}
    with Server(tmp_path_factory.mktemp("lab") / "data", workers=0, **settings) as lab:
        lab.admin = lab.user("admin", admin=True)
        lab.worker = lab.add_worker(command=faulty_worker.COMMAND)
        lab.admin.run(specs.tiny())
        yield lab


@pytest.fixture
def lab(lab_server):
    """A server with tokens and one slot, whose worker has faults on demand and short leases."""
    yield lab_server
    cancel_unfinished(lab_server.admin)


def cancel_unfinished(api):
    for status in ("queued", "running"):
        while jobs := api.json("/v1/jobs", status=status, limit=1000)["jobs"]:
            for job in jobs:
                api.cancel(job)
