"""Requests that outlast lost connections, restarts and a busy server."""

import logging
import random
import time
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import httpx

from fishnet_client.connection import connect, proxy_variable
from fishnet_client.errors import FishnetError, ServerError, SpecError
from fishnet_client.specs.problems import describe

log = logging.getLogger("fishnet_client")

PASSING = (429, 502, 503, 504)
FIRST_PAUSE, LONGEST_PAUSE = 0.1, 5.0
QUIET = 60.0
"""Seconds between two notices that requests are being repeated."""
FIRST_CONTACT = 3.0
"""Seconds to keep trying an address that has never answered: it is more likely wrong than down."""
REVIVALS = 3
"""A request that outlives so many embedded servers may be what kills them."""


class Transport:
    """Every request sent through here must be safe to repeat."""

    def __init__(self, url: str, token: str | None, patience: float) -> None:
        self.url = (url if "://" in url else f"http://{url}").strip().rstrip("/")
        self.revive: Callable[[], str] | None = None
        """Brings a server that does not answer back, and gives its address from then on."""
        self._patience = patience
        self._has_answered = False
        self._quiet_until = 0.0
        token = (token or "").strip()
        if not (token.isascii() and token.isprintable()):
            raise FishnetError("the token has a character that no token has: copy it again")
        address = _address(self.url)
        self._host, self._proxy = address.host, proxy_variable(address)
        self._http = connect(address, {"Authorization": f"Bearer {token}"} if token else {})
        weakref.finalize(self, self._http.close)  # so that `Client().run(spec)` leaves no socket

    def close(self) -> None:
        self._http.close()

    def json(self, method: str, path: str, **options: Any) -> dict[str, Any]:
        reply = self.request(method, path, **options)
        if (body := _json(reply)) is None:
            raise ServerError(
                f"{self.url} does not answer as a Fishnet server does: check the address",
                reply.status_code,
            )
        return body

    def request(self, method: str, path: str, **options: Any) -> httpx.Response:
        if self._http.is_closed:
            raise FishnetError(
                "this client is closed: work inside its `with` block, or open another and get "
                "the job back with client.job(id)"
            )
        pause, first_failure, revivals = FIRST_PAUSE, None, 0
        while True:
            asked = 0.0
            try:
                reply = self._http.request(method, path, **options)
            except (UnicodeError, httpx.InvalidURL) as error:
                raise FishnetError(
                    f"an id, tag or filter cannot be sent ({error}): give short text in UTF-8"
                ) from None
            except httpx.RequestError as error:
                if self.revive and (url := self.revive()) != self.url:
                    log.warning("the embedded server stopped, and runs again at %s", url)
                    self._http.base_url = self.url = url
                    if (revivals := revivals + 1) < REVIVALS:
                        continue
                    raise ServerError(
                        "the embedded server keeps stopping, as when memory runs out: see "
                        "embedded.log in its data directory"
                    ) from None
                failure: FishnetError = self._no_answer(error)
            else:
                self._has_answered = True
                if reply.is_success:
                    return reply
                if reply.has_redirect_location:
                    raise _moved(self.url, path, reply)
                failure = _refusal(reply)
                if reply.status_code not in PASSING:
                    raise failure
                asked = _retry_after(reply)
            now = time.monotonic()
            patience = self._patience if self._has_answered else min(self._patience, FIRST_CONTACT)
            wait = max(asked, pause * random.uniform(0.5, 1))
            if now + wait > (first_failure or now) + patience:
                raise failure
            if first_failure is None and self._has_answered and now >= self._quiet_until:
                self._quiet_until = now + QUIET
                log.warning("%s. Trying again for up to %g s", str(failure).rstrip("."), patience)
            first_failure, pause = first_failure or now, min(2 * pause, LONGEST_PAUSE)
            time.sleep(wait)

    def _no_answer(self, error: httpx.RequestError) -> ServerError:
        cause = str(error) or type(error).__name__
        if "CERTIFICATE_VERIFY_FAILED" in cause:
            raise ServerError(
                f"the certificate of {self.url} is not trusted ({cause}): check the address, or "
                "set SSL_CERT_FILE to the certificate of the authority that signed it"
            )
        remedy = "start `fishnet serve` there, or set FISHNET_URL to a running server"
        if self._proxy:
            remedy += f". It is asked through {self._proxy}; NO_PROXY={self._host} goes round that"
        return ServerError(f"no answer from {self.url} ({cause}): {remedy}")


def _address(url: str) -> httpx.URL:
    with suppress(httpx.InvalidURL, UnicodeError):
        address = httpx.URL(url)
        # The system would dial a larger port modulo 65536.
        if address.port is not None and not 0 < address.port < 65536:
            raise FishnetError(f"{url!r} has the port {address.port}: give one from 1 to 65535")
        if address.scheme in ("http", "https") and address.host.encode("idna"):
            return address
    raise FishnetError(f"{url!r} is no server's address: write it as http://host:port")


def _json(reply: httpx.Response) -> dict[str, Any] | None:
    try:
        body = reply.json()
    except ValueError:
        return None
    return body if isinstance(body, dict) else None


def _retry_after(reply: httpx.Response) -> float:
    seconds = reply.headers.get("Retry-After", "")
    return float(seconds) if seconds.isdecimal() else 0.0


def _moved(url: str, path: str, reply: httpx.Response) -> ServerError:
    """A redirection is never followed, since it would take the token and the spec along."""
    target = str(reply.url.join(reply.headers["Location"]).copy_with(query=None))
    if target.endswith(path):
        message = f"{url} has moved to {target.removesuffix(path)}: set FISHNET_URL to that"
    else:
        message = f"{url} sends requests on to {target}, as a login page does: check the address"
    return ServerError(message, reply.status_code)


def _refusal(reply: httpx.Response) -> FishnetError:
    detail = (_json(reply) or {}).get("detail")
    if isinstance(detail, list):
        return SpecError(describe(detail), detail)
    message = str(detail or f"{reply.url} answered {reply.status_code} {reply.reason_phrase}")
    if reply.status_code in (413, 422):
        return SpecError(message)
    if reply.status_code == 401 and "FISHNET_TOKEN" not in message:
        message += " (the client reads its token from FISHNET_TOKEN)"
    return ServerError(message, reply.status_code)
