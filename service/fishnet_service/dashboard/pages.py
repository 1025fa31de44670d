"""The pages and their files. They hold no data, so they need no token."""

from pathlib import Path

from fastapi import APIRouter, Request, Response
from fastapi.staticfiles import StaticFiles

router = APIRouter(include_in_schema=False)

# fastapi-offline ships Swagger UI, which FastAPI would load from another host.
_FILES = StaticFiles(
    directory=Path(__file__).with_name("static"), packages=[("fastapi_offline", "static")]
)
_OWN_ORIGIN = "default-src 'self'; img-src 'self' blob: data:; frame-ancestors 'none'"


async def _serve(request: Request, path: str, policy: str = _OWN_ORIGIN) -> Response:
    response = await _FILES.get_response(path, request.scope)
    # The browser must ask each time, or an upgrade would mix old scripts with new ones.
    response.headers.update({"Cache-Control": "no-cache", "Content-Security-Policy": policy})
    return response


@router.get("/")
async def dashboard(request: Request) -> Response:
    return await _serve(request, "index.html")


@router.get("/docs")
async def api_reference(request: Request) -> Response:
    return await _serve(request, "docs.html", f"{_OWN_ORIGIN}; style-src 'self' 'unsafe-inline'")


@router.get("/favicon.ico")
async def icon(request: Request) -> Response:
    return await _serve(request, "icon.svg")


@router.get("/static/{path:path}")
async def static_file(request: Request, path: str) -> Response:
    return await _serve(request, path)
