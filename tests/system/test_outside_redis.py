"""Debian's redis-server with a password and TLS, and a worker on another host."""

import os
import subprocess
import time
from contextlib import closing, suppress
from urllib.parse import quote

import pytest
import redis

from tests.service import specs
from tests.stacks import FISHNET, bits, eventually, fishnet, free_port

PASSWORD = "p@ss/w:rd#1"
LOGIN = f":{quote(PASSWORD, safe='')}@"
SERVER, NODE = "192.0.2.1", "192.0.2.2"


def run(command):
    subprocess.run(command.split(), check=True, capture_output=True)


class Redis:
    def __init__(self, folder, spawn, host, inside=()):
        self.certificate, key = folder / "certificate.pem", folder / "key.pem"
        run(
            f"openssl req -x509 -newkey rsa:2048 -nodes -keyout {key} -out {self.certificate} "
            f"-subj /CN=test -addext subjectAltName=IP:{host}"
        )
        self.port, socket = free_port(), folder / "redis.sock"
        options = (
            f"--bind {host} --port 0 --tls-port {self.port} --tls-cert-file {self.certificate} "
            f"--tls-key-file {key} --tls-auth-clients no --unixsocket {socket} --dir {folder} "
            f"--requirepass {PASSWORD} --appendonly yes --appendfsync always"
        )
        self._spawn, self._command = spawn, [*inside, "redis-server", *options.split()]
        self.url = f"rediss://{LOGIN}{host}:{self.port}/2?ssl_ca_certs={self.certificate}"
        self.local_url = f"unix://{LOGIN}{socket}?db=2"
        self.start()

    def start(self):
        def answers():
            with suppress(redis.ConnectionError):
                return self.command("PING")

        self.process = self._spawn(self._command)
        eventually(answers)

    def command(self, *words):
        with closing(redis.Redis.from_url(self.local_url)) as client:
            return client.execute_command(*words)


@pytest.fixture
def folder(tmp_path_factory):
    """With a path short enough for a socket."""
    return tmp_path_factory.mktemp("r")


def test_a_job_over_tls_outlives_a_killed_redis(folder, spawn, start_server, unbroken):
    outside = Redis(folder, spawn, "127.0.0.1")
    server = start_server(workers=0, redis=outside.url, slice_seconds=0.05)
    server.add_worker()
    job = server.api.watch(server.api.submit(specs.LONG), lambda now: now["progress"] > 0.15)
    outside.process.kill()
    outside.process.wait()
    assert server.api.get("/healthz").status_code == 503
    outside.start()
    assert bits(server.api.result(job)) == unbroken
    assert server.api.run(specs.tiny())
    assert not (server.data_dir / "valkey").exists()
    assert not any(secret in server.log.read_text() for secret in (PASSWORD, LOGIN))


def test_a_wrong_password_certificate_or_eviction_policy_is_named(folder, spawn, tmp_path):
    outside = Redis(folder, spawn, "127.0.0.1")

    def complaint(command, url):
        refused = fishnet(command, redis=url, data_dir=tmp_path, port=0, workers=1, idle_exit=1)
        assert refused.returncode != 0
        return refused.stderr

    for command in ("serve", "worker"):
        assert "refused the password" in complaint(command, outside.url.replace(LOGIN, ":no@"))
        assert "certificate" in complaint(command, outside.url.partition("?")[0])
    outside.command("CONFIG", "SET", "maxmemory", "1gb", "maxmemory-policy", "allkeys-lru")
    assert "noeviction" in complaint("serve", outside.url)


@pytest.fixture
def hosts(cleanup):
    """Two network namespaces, joined to each other and to nothing else."""
    server, node = names = [f"fishnet-{role}-{os.getpid()}" for role in ("server", "node")]
    for name in names:
        run(f"ip netns add {name}")
        cleanup.callback(run, f"ip netns delete {name}")
    run(f"ip -n {server} link add cable type veth peer name cable netns {node}")
    for name, address in ((server, SERVER), (node, NODE)):
        run(f"ip -n {name} address add {address}/24 dev cable")
        run(f"ip -n {name} link set cable up")
    # The server's side soon forgets a silent connection, as it would in a long outage.
    forget = "echo 1 | tee /proc/sys/net/ipv4/tcp_retries2 /proc/sys/net/ipv4/tcp_orphan_retries"
    subprocess.run(["ip", "netns", "exec", server, "sh", "-c", forget], check=True)
    return names


def test_a_worker_whose_link_returns_takes_work_again(hosts, folder, spawn, start_server, unbroken):
    on_server, on_node = (["ip", "netns", "exec", name] for name in hosts)
    outside = Redis(folder, spawn, SERVER, on_server)
    server = start_server(workers=0, redis=outside.local_url, slice_seconds=0.05, lease_seconds=3)
    api = server.api
    node = server.add_worker(command=[*on_node, *FISHNET, "worker"], redis=outside.url)

    def link(state):
        run(f"ip -n {hosts[0]} link set cable {state}")

    def outage(job):
        api.watch(job, lambda now: "no worker is up" in (now["waiting"] or ""))
        time.sleep(15)  # Longer than every socket's timeout.
        link("up")
        return api.result(job)

    job = api.watch(api.submit(specs.LONG), lambda now: now["progress"] > 0)
    link("down")
    waiting = api.submit(specs.tiny(time_steps=specs.steps(10**6)))
    assert outage(waiting)
    assert bits(api.result(job)) == unbroken

    link("down")  # And now while it is idle.
    assert outage(api.submit(specs.tiny()))
    assert node.poll() is None
    assert len(server.events("worker is ready")) == 1
