"""These tests need root, and Debian's redis-server, iproute2 and openssl."""

import subprocess
from contextlib import ExitStack

import pytest

from tests.service import specs
from tests.stacks import bits


@pytest.fixture(scope="session")
def unbroken(server):
    return bits(server.api.run(specs.LONG))


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def spawn(cleanup, tmp_path):
    """Starts a process that ends with the test."""

    def start(command, **options):
        log = cleanup.enter_context((tmp_path / "spawned.log").open("ab"))
        process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log, **options)
        cleanup.enter_context(process)
        cleanup.callback(process.kill)
        return process

    return start
