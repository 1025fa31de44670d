from contextlib import ExitStack

import pytest

pytest.register_assert_rewrite("tests.stacks")

from tests.stacks import Server  # noqa: E402


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One tokenless server with two workers, for all tests that do it no harm."""
    with Server(tmp_path_factory.mktemp("shared") / "data", workers=2) as running:
        yield running


@pytest.fixture
def start_server(tmp_path):
    """Starts servers for this test alone: start_server(workers=1, lease_seconds=2, …)."""
    with ExitStack() as servers:

        def start(data_dir=tmp_path / "data", **settings):
            return servers.enter_context(Server(data_dir, **settings))

        yield start
