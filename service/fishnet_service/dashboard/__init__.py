"""The dashboard: static pages over the HTTP API, and the two routes that they add to it."""

from fastapi import APIRouter

from fishnet_service.dashboard import example_list, figure, pages

router = APIRouter()
for _module in (figure, example_list, pages):
    router.include_router(_module.router)
