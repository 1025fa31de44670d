"""The HTTP API."""

import errno
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import Any

import redis
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.requests import ClientDisconnect

from fishnet_client.specs.problems import echo
from fishnet_service import dashboard
from fishnet_service.api import arrays, comparing, finding, jobs, openapi, results, sweeps, system
from fishnet_service.api.annex import Annexes
from fishnet_service.api.guard import Guard
from fishnet_service.api.metrics import Metrics
from fishnet_service.api.watch import Watch
from fishnet_service.heavy import TooHeavyError
from fishnet_service.service import Service
from fishnet_workers import logs
from fishnet_workers.errors import SetupError
from fishnet_workers.ledger.blobs import MissingBlobError


def create_app(service: Service, *, loopback: bool) -> FastAPI:
    watch, metrics, annexes = Watch(service), Metrics(service), Annexes(service)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with service.doing_chores():
            async with watch.listening(), annexes.open():
                yield

    app = create_routes(service, lifespan=lifespan)
    app.state.watch, app.state.metrics, app.state.annexes = watch, metrics, annexes
    app.add_middleware(Guard, service=service, metrics=metrics, loopback=loopback)
    app.exception_handler(TooHeavyError)(annexes.answer)
    openapi.install(app)
    return app


def create_routes(service: Service, **options: Any) -> FastAPI:
    """With no guard and no chores, as an annex has them."""
    app = FastAPI(
        title="Fishnet circuits",
        summary="Integrable circuits for the Toda and Landau-Lifshitz chains.",
        version=version("fishnet-circuits"),
        docs_url=None,
        redoc_url=None,
        **options,
    )
    app.state.service = service
    for module in (jobs, finding, sweeps, results, comparing, arrays, system, dashboard):
        app.include_router(module.router)
    app.exception_handler(RequestValidationError)(_bad_parameter)
    app.exception_handler(ClientDisconnect)(_client_left)
    for trouble in (redis.RedisError, MissingBlobError, OSError, SetupError):
        app.exception_handler(trouble)(_unavailable)
    return app


async def _bad_parameter(_: Request, error: RequestValidationError) -> Response:
    problems = [
        {"loc": found["loc"], "msg": found["msg"], "type": found["type"]}
        | {"input": echo(found.get("input"))}
        for found in error.errors()
    ]
    return JSONResponse({"detail": problems}, 422)


async def _client_left(_: Request, __: Exception) -> Response:
    return JSONResponse({"detail": "the request ended early: send it again"}, 400)


async def _unavailable(_: Request, error: Exception) -> Response:
    if isinstance(error, SetupError):
        cause = str(error)
    elif isinstance(error, redis.OutOfMemoryError):
        cause = "Redis is full: delete old jobs, or raise its maxmemory"
    elif "MISCONF" in str(error):
        cause = "Redis cannot write to its disk, which may be full: make room there"
    elif isinstance(error, OSError):
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        remedy = "make room, as with `fishnet prune`" if full else "its log names the file"
        if isinstance(error, PermissionError):
            remedy += ". Give it to the server's user, with `chown -R` and `chmod -R u+rwX`"
        cause = f"the server cannot use its disk ({error.strerror}): {remedy}"
    else:
        cause = "the server cannot reach Redis just now: try again in a moment"
    logs.warning("request not served", cause=f"{type(error).__name__}: {error}")
    return JSONResponse({"detail": cause}, 503, {"Retry-After": "1"})
