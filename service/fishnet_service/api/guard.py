"""Who may ask what, and how often. Every request passes through here, before any route."""

import math
import re
import time
from functools import partial
from urllib.parse import urlsplit

from fastapi import HTTPException
from fastapi.responses import JSONResponse
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from fishnet_client.connection import is_loopback
from fishnet_service.api.metrics import Metrics
from fishnet_service.heavy import must_stay_light
from fishnet_service.refusals import too_many
from fishnet_service.service import Service
from fishnet_service.tokens import LOCAL, User
from fishnet_workers.errors import SetupError

PUBLIC = re.compile(r"/|/docs|/openapi\.json|/favicon\.ico|/healthz|/static/.*")
BURST_SECONDS = 5
PROXY_HEADER = re.compile(r"forwarded|via|x-forwarded-.*|x-real-ip|x-original-.*")


class Guard:
    def __init__(self, app: ASGIApp, service: Service, metrics: Metrics, loopback: bool) -> None:
        self._app, self._service, self._metrics, self._loopback = app, service, metrics, loopback
        self._buckets: dict[str, tuple[float, float]] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def counting(message: Message) -> None:
            if message["type"] == "http.response.start":
                self._metrics.responses[message["status"]] += 1
                sniffing = (b"x-content-type-options", b"nosniff")
                message["headers"] = [*message.get("headers", ()), sniffing]
                answered = MutableHeaders(scope=message)
                if "location" in answered and _is_forwarded(scope):
                    answered["location"] = _relative(answered["location"], scope["path"])
            await send(message)

        must_stay_light.set(True)
        answer = self._app
        try:
            scope["user"] = user = self._identify(scope)
            scope["identify_again"] = partial(self._identify, scope)
            if user and user is not LOCAL:
                self._count_request(user.name)
        except HTTPException as refusal:
            answer = JSONResponse({"detail": refusal.detail}, refusal.status_code, refusal.headers)
        except SetupError as error:
            answer = JSONResponse({"detail": str(error)}, 503)
        try:
            return await answer(scope, receive, counting)
        finally:
            if body := scope.get("body"):
                body.close()

    def _identify(self, scope: Scope) -> User | None:
        path, headers = scope["path"], Headers(scope=scope)
        if self._loopback and not self._service.tokens.required:
            if _is_forwarded(scope):
                raise HTTPException(
                    403,
                    "a server without tokens takes no request through a proxy or by HTTP/1.0, "
                    "since every visitor would be its admin: create a token with "
                    "`fishnet token create`",
                )
            _refuse_foreign_pages(headers)
            return LOCAL
        if PUBLIC.fullmatch(path):
            return None
        scheme, _, token = headers.get("authorization", "").partition(" ")
        user = self._service.tokens.user(token.strip()) if scheme.lower() == "bearer" else None
        if not user:
            cause = "this token is unknown or revoked" if token else "this server needs a token"
            remedy = "send `Authorization: Bearer TOKEN`, with one from `fishnet token create`"
            raise HTTPException(401, f"{cause}: {remedy}", {"WWW-Authenticate": "Bearer"})
        return user

    def _count_request(self, user: str) -> None:
        """A leaky bucket for each user."""
        limits, now = self._service.limits, time.monotonic()
        rate = limits.max_requests_per_second
        level, then = self._buckets.get(user, (0.0, now))
        level = max(0.0, level - (now - then) * rate) + 1
        if level > rate * BURST_SECONDS:
            what = "you are sending at least {} requests a second"
            amount = math.ceil(level / BURST_SECONDS)
            raise too_many(limits.exceeded("max_requests_per_second", what, amount, "slow down"), 1)
        self._buckets[user] = level, now


def _is_forwarded(scope: Scope) -> bool:
    """Left to its defaults, nginx adds no header of its own. It does speak HTTP/1.0."""
    old_protocol = scope["http_version"] == "1.0" and scope["path"] != "/healthz"
    return old_protocol or any(map(PROXY_HEADER.fullmatch, Headers(scope=scope)))


def _relative(location: str, path: str) -> str:
    """The same place as seen from `path`, and so under any prefix that a proxy has removed."""
    target = urlsplit(location)._replace(scheme="", netloc="").geturl()
    return ("../" * (path.count("/") - 1) or "./") + target.lstrip("/")


def _refuse_foreign_pages(headers: Headers) -> None:
    """A page can point its own name at 127.0.0.1, or post across origins, but not hide either."""
    host = headers.get("host", "localhost")
    name = re.sub(r":[0-9]*$", "", host).removeprefix("[").removesuffix("]")
    if not is_loopback(name):
        raise HTTPException(
            403,
            "a server without tokens answers only to the Host localhost or 127.0.0.1: use one of "
            "those, or create a token with `fishnet token create`",
        )
    if headers.get("origin", f"http://{host}") != f"http://{host}":
        raise HTTPException(
            403,
            "a server without tokens takes no request from a page of another Origin: use its own "
            "dashboard, or a script",
        )
