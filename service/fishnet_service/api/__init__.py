"""The HTTP API."""

import errno
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

import redis
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.requests import ClientDisconnect

from fishnet_client.specs.problems import echo
from fishnet_service import dashboard
from fishnet_service.api import arrays, comparing, finding, jobs, openapi, results, sweeps, system
from fishnet_service.api.guard import Guard
from fishnet_service.api.metrics import Metrics
from fishnet_service.api.watch import Watch
from fishnet_service.service import Service
from fishnet_workers import logs
from fishnet_workers.ledger.blobs import MissingBlobError


def create_app(service: Service, *, loopback: bool) -> FastAPI:
    watch, metrics = Watch(service), Metrics(service)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with service.doing_chores():
            async with watch.listening():
                yield

    app = FastAPI(
        title="Fishnet circuits",
        summary="Integrable circuits for the Toda and Landau-Lifshitz chains.",
        version=version("fishnet-circuits"),
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
    )
    app.state.service, app.state.watch, app.state.metrics = service, watch, metrics
    for module in (jobs, finding, sweeps, results, comparing, arrays, system, dashboard):
        app.include_router(module.router)
    app.add_middleware(Guard, service=service, metrics=metrics, loopback=loopback)
    app.exception_handler(RequestValidationError)(_bad_parameter)
    app.exception_handler(ClientDisconnect)(_client_left)
    for trouble in (redis.RedisError, MissingBlobError, OSError):
        app.exception_handler(trouble)(_unavailable)
    openapi.install(app)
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
    if isinstance(error, redis.OutOfMemoryError):
        cause = "Redis is full: delete old jobs, or raise its maxmemory"
    elif "MISCONF" in str(error):
        cause = "Redis cannot write to its disk, which may be full: make room there"
    elif isinstance(error, OSError):
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        remedy = "make room, as with `fishnet prune`" if full else "see the server's log"
        cause = f"the server cannot use its disk ({error.strerror}): {remedy}"
    else:
        cause = "the server cannot reach Redis just now: try again in a moment"
    logs.warning("request not served", cause=f"{type(error).__name__}: {error}")
    return JSONResponse({"detail": cause}, 503, {"Retry-After": "1"})
