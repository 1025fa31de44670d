"""Who may use a server: tokens, loopback, and pages from elsewhere."""

import stat

import pytest

from fishnet_client import Client
from fishnet_service.datadir import DataDir
from fishnet_service.stack.valkey import socket_path
from fishnet_service.tokens import Tokens, User
from tests.service import specs
from tests.stacks import fishnet


def test_the_first_token_closes_every_route_at_once_and_revoking_it_opens_none(start_server):
    server = start_server(workers=0)
    earlier = server.api.submit(specs.tiny())
    created = fishnet("token", "create", "ada", data_dir=server.data_dir)
    (token,) = created.stdout.splitlines()
    ada = server.connect(token)
    for path, methods in server.api.json("/openapi.json")["paths"].items():
        for method in methods:
            for visitor in (server.api, server.connect(token[:-1])):
                reply = visitor.request(method, path.format(id=earlier["id"], array="steps"))
                assert reply.status_code == (200 if path == "/healthz" else 401), path
    job = ada.submit(specs.tiny())
    assert [listed["id"] for listed in ada.json("/v1/jobs")["jobs"]] == [job["id"]]
    assert fishnet("token", "list", data_dir=server.data_dir).stdout.split()[:2] == ["ada", "user"]

    assert fishnet("token", "revoke", "ada", data_dir=server.data_dir).returncode == 0
    for visitor in (ada, server.api):
        assert visitor.get("/v1/jobs").status_code == 401
    server.stop()
    for file in (server.log, *server.data_dir.rglob("*")):
        assert (
            not file.is_file() or token.removeprefix("fishnet_").encode() not in file.read_bytes()
        )


def test_a_token_of_the_directory_names_the_owner_also_without_a_url(lab, monkeypatch):
    own = Tokens(DataDir(lab.data_dir)).create(User("grace", admin=False))
    for token, owner in ((own, "grace"), ("of another server", "local")):
        monkeypatch.setenv("FISHNET_TOKEN", token)
        with Client.embedded(lab.data_dir) as client:
            assert client.submit(specs.tiny()).info["owner"] == owner


def test_listening_beyond_loopback_without_a_token_is_refused(tmp_path):
    refused = fishnet("serve", host="0.0.0.0", port=0, data_dir=tmp_path)
    assert refused.returncode == 3
    assert "fishnet token create" in refused.stderr


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "pages.example"}, 403),
        ({"Host": "localhost.pages.example:80"}, 403),
        ({"Origin": "http://pages.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Content-Type": "text/plain"}, 415),
        ({"Content-Type": "application/x-www-form-urlencoded"}, 415),
        ({"Content-Type": "multipart/form-data"}, 415),
    ],
)
def test_a_foreign_page_cannot_drive_a_tokenless_server(api, headers, status):
    for route in ("/v1/jobs", "/v1/arrays"):
        reply = api.post(route, json=specs.tiny(tags=["foreign"]), headers=headers)
        assert reply.status_code == status
        assert "access-control-allow-origin" not in reply.headers
    assert api.json("/v1/jobs", tag="foreign")["jobs"] == []


@pytest.mark.parametrize("host", ["localhost:9", "127.0.0.1:9", "[::1]:9"])
def test_its_own_pages_can_also_through_a_tunnel(api, host):
    headers = {"Host": host, "Origin": f"http://{host}"}
    assert api.post("/v1/estimate", json=specs.tiny(), headers=headers).is_success


def test_the_embedded_redis_is_for_its_owner_alone(server):
    socket = socket_path(DataDir(server.data_dir))
    for path in (socket, socket.parent, server.data_dir):
        assert not stat.S_IMODE(path.stat().st_mode) & 0o077
    assert server.valkey().net_connections("inet") == []
