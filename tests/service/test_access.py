"""Who may use a server: tokens, loopback, and pages from elsewhere."""

import re
import socket
import stat
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import httpx
import pytest

from fishnet_client import Client
from fishnet_service.datadir import DataDir
from fishnet_service.stack.valkey import socket_path
from fishnet_service.tokens import Tokens, User
from tests.service import faulty_worker as faulty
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
    place = socket_path(DataDir(server.data_dir))
    for path in (place, place.parent, server.data_dir):
        assert not stat.S_IMODE(path.stat().st_mode) & 0o077
    assert server.valkey().net_connections("inet") == []


@pytest.mark.parametrize("header", ["X-Forwarded-For", "Forwarded", "Via", "X-Real-IP"])
def test_a_proxy_cannot_open_a_tokenless_server(api, header):
    reply = api.get("/v1/jobs", headers={header: "192.0.2.7"})
    assert (reply.status_code, "fishnet token create" in reply.text) == (403, True)


def test_nor_can_one_that_adds_no_header_as_nginx_by_default(server):
    with socket.create_connection(("127.0.0.1", server.settings["port"])) as proxy:
        proxy.sendall(b"GET /v1/jobs HTTP/1.0\r\nHost: 127.0.0.1\r\nConnection: close\r\n\r\n")
        assert proxy.recv(12).endswith(b"403")


def test_addresses_in_answers_keep_a_proxys_prefix(lab):
    forwarded, public = {"X-Forwarded-For": "192.0.2.7"}, httpx.URL("https://lab.example/fishnet/")
    accepted = lab.admin.post("/v1/jobs", json=specs.tiny(), headers=forwarded)
    location = public.join("v1/jobs").join(accepted.headers["Location"])
    assert location == public.join(f"v1/jobs/{accepted.json()['id']}")
    moved = lab.admin.get("/v1/jobs/?limit=1", headers=forwarded)
    assert public.join("v1/jobs/").join(moved.headers["Location"]) == public.join("v1/jobs?limit=1")


@pytest.mark.parametrize("page", ["/", "/docs"])
def test_pages_name_no_address_from_the_root_which_would_lose_a_prefix(api, page):
    addresses = re.findall(r'(?:href|src)="([^"]*)"', api.get(page).text)
    assert addresses
    assert not [address for address in addresses if address.startswith("/")]


def test_a_revoked_token_ends_its_streams_and_waits(lab):
    eve = lab.user("eve")
    job = eve.submit(specs.endless(seed=faulty.PACED + 7))
    path = f"/v1/jobs/{job['id']}"
    with ThreadPoolExecutor() as pool, eve.stream("GET", f"{path}/events") as stream:
        waiting, lines = pool.submit(eve.get, path, params={"wait": 60}), stream.iter_lines()
        assert len(list(islice(lines, 6))) == 6
        Tokens(DataDir(lab.data_dir)).revoke("eve")
        assert len(list(islice(lines, 40))) < 40
        assert waiting.result().status_code == 401
    assert lab.admin.job(job)["status"] == "running"


def test_healthz_answers_head(api):
    assert api.head("/healthz").status_code == 200
