"""The shipped examples, for the form to start from."""

import tomllib
from typing import Any

from fastapi import APIRouter

from fishnet_service import examples
from fishnet_service.api.openapi import refusals
from fishnet_service.api.schemas import Schema

router = APIRouter(tags=["jobs"], responses=refusals())


class Example(Schema):
    name: str
    title: str
    spec: dict[str, Any]
    """A body for `POST /v1/jobs`."""


@router.get("/v1/examples")
def list_examples() -> list[Example]:
    """The specs that `fishnet example` lists."""
    return [
        Example(name=name, title=examples.title(name), spec=tomllib.loads(examples.text(name)))
        for name in examples.names()
    ]
