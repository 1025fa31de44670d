"""Certificates, proxies and redirections, against stand-ins on this machine's loopback."""

import os
import ssl
import subprocess
import sys
import threading
from contextlib import ExitStack, closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from fishnet_client import ServerError
from fishnet_client.connection import CERTIFICATE_VARIABLES
from fishnet_client.transport import Transport


class Echo(BaseHTTPRequestHandler):
    def do_GET(self):
        moved = self.path.startswith("/old")
        self.send_response(308 if moved else 200)
        if moved:
            self.send_header("Location", self.path.replace("/old", "/new"))
        self.end_headers()
        self.wfile.write(f'{{"asked": "{self.path}"}}'.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def listen(monkeypatch):
    for name in list(os.environ):
        if name.upper().endswith("_PROXY") or name in CERTIFICATE_VARIABLES:
            monkeypatch.delenv(name)
    with ExitStack() as stack:

        def start(tls=None):
            server = stack.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), Echo))
            if tls:
                server.socket = tls.wrap_socket(server.socket, server_side=True)
            threading.Thread(target=server.serve_forever, args=(0.01,)).start()
            stack.callback(server.shutdown)
            return server.server_port

        yield start


def ask(url):
    with closing(Transport(url, None, patience=0)) as transport:
        return transport.json("GET", "/v1/jobs")["asked"]


@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"])
def test_a_labs_own_certificate_counts_also_on_localhost(listen, tmp_path, monkeypatch, variable):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=lab"
    names = ["-addext", "subjectAltName=DNS:localhost", "-keyout", key, "-out", certificate]
    subprocess.run([*command.split(), *names], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    url = f"https://localhost:{listen(tls)}"
    with pytest.raises(ServerError, match=r"not trusted.*SSL_CERT_FILE"):
        ask(url)
    monkeypatch.setenv(variable, str(tmp_path / "absent.pem"))
    with pytest.raises(ServerError, match=rf"{variable} names .*absent\.pem"):
        ask(url)
    monkeypatch.setenv(variable, str(certificate))
    assert ask(url) == "/v1/jobs"


def test_a_proxy_is_used_for_other_hosts_only_and_a_prefix_is_kept(listen, monkeypatch):
    port = listen()
    monkeypatch.setenv("HTTP_PROXY", f"127.0.0.1:{port}")
    monkeypatch.setenv("ALL_PROXY", f"socks5://127.0.0.1:{port}")
    assert ask("http://lab.invalid/fishnet/") == "http://lab.invalid/fishnet/v1/jobs"
    assert ask(f"http://127.0.0.1:{port}/fishnet") == "/fishnet/v1/jobs"


@pytest.mark.parametrize(("scheme", "remedy"), [("socks5", "socksio"), ("gopher", "http://HOST")])
def test_a_proxy_that_cannot_be_used_is_named(listen, monkeypatch, scheme, remedy):
    monkeypatch.setitem(sys.modules, "socksio", None)
    monkeypatch.setenv("ALL_PROXY", f"{scheme}://127.0.0.1:{listen()}")
    with pytest.raises(ServerError, match=f"ALL_PROXY.*{remedy}.*NO_PROXY=lab.invalid"):
        Transport("http://lab.invalid", None, patience=0)
    monkeypatch.setenv("NO_PROXY", "lab.invalid")
    Transport("http://lab.invalid", None, patience=0).close()  # It connects only when it is asked.


def test_a_redirection_gives_the_new_address(listen):
    url = f"http://127.0.0.1:{listen()}"
    with pytest.raises(ServerError, match=f"has moved to {url}/new: set FISHNET_URL"):
        ask(f"{url}/old")
