"""Who may ask what, and how often. Every request passes through here, before any route."""

import ipaddress
import math
import re
import time

from fastapi import HTTPException
from fastapi.responses import JSONResponse
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from fishnet_service.api.metrics import Metrics
from fishnet_service.refusals import too_many
from fishnet_service.service import Service
from fishnet_service.tokens import LOCAL, User
from fishnet_workers.errors import SetupError

PUBLIC = re.compile(r"/|/docs|/openapi\.json|/favicon\.ico|/healthz|/static/.*")
BURST_SECONDS = 5


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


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
            await send(message)

        answer = self._app
        try:
            scope["user"] = self._admit(scope["path"], Headers(scope=scope))
        except HTTPException as refusal:
            answer = JSONResponse({"detail": refusal.detail}, refusal.status_code, refusal.headers)
        except SetupError as error:
            answer = JSONResponse({"detail": str(error)}, 503)
        return await answer(scope, receive, counting)

    def _admit(self, path: str, headers: Headers) -> User | None:
        if self._loopback and not self._service.tokens.required:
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
        self._count_request(user.name)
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
