"""What every part of a spec shares: strictness, number types and the canonical form."""

import json
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, NoReturn

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    ValidationError,
    model_validator,
)
from pydantic_core import CoreSchema, InitErrorDetails, PydanticCustomError

from fishnet_client.specs.spelling import TAGS, Respell, matcher, respeller

Real = Annotated[float, Field(allow_inf_nan=False, ge=-1e100, le=1e100)]
Positive = Annotated[Real, Field(gt=0)]
Whole = Annotated[int, Field(ge=0, le=2**53)]
Count = Annotated[int, Field(ge=1, le=2**53)]

MAX_PROBLEMS = 20
"""A refusal lists no more than so many."""


def _stop_at_first_bad_item(schema: object) -> None:
    """A list of a million bad numbers is one problem, and must be refused as quickly."""
    if isinstance(schema, dict):
        if schema.get("type") in ("list", "dict"):
            schema["fail_fast"] = True
        for inner in schema.values():
            _stop_at_first_bad_item(inner)


class Part(BaseModel):
    """A spec, or a table within one."""

    model_config = ConfigDict(extra="forbid", strict=True, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        field_name, respellers = _spellings(cls)
        fields: dict[str, Any] = {}
        written: dict[str, Any] = {}
        for key, value in given.items():
            name = field_name(key)
            if name in written:
                cls.refuse(name, key, f"{written[name]!r} and {key!r} are one key: give it once")
            if name in respellers:
                fields[name], written[name] = respellers[name](value), key
            elif len(fields) - len(written) < MAX_PROBLEMS:
                fields[str(key).encode(errors="backslashreplace").decode()] = value
        return fields

    @classmethod
    def __get_pydantic_core_schema__(
        cls, source: type[BaseModel], handler: GetCoreSchemaHandler, /
    ) -> CoreSchema:
        schema = handler(source)
        _stop_at_first_bad_item(schema)
        return schema

    @classmethod
    def refuse(cls, field: str, value: object, message: str) -> NoReturn:
        """Fail validation at the dotted path `field`, with a cause and a remedy."""
        error = PydanticCustomError("value_error", "{message}", {"message": message})
        raise ValidationError.from_exception_data(
            cls.__name__, [InitErrorDetails(type=error, loc=tuple(field.split(".")), input=value)]
        )

    def essentials(self, *, without: tuple[str, ...] = ()) -> dict[str, Any]:
        """The fields that differ from their defaults, so that a new field changes no cache key."""
        kept = {}
        for name, field in type(self).model_fields.items():
            value = getattr(self, name)
            if name in without:
                continue
            if name in TAGS or value != field.get_default(call_default_factory=True):
                kept[name] = value.essentials() if isinstance(value, Part) else value
        return kept


@cache
def _spellings(part: type[Part]) -> tuple[Respell, dict[str, Respell]]:
    fields = part.model_fields
    return matcher(fields), {name: respeller(field.annotation) for name, field in fields.items()}


class JobSpec(Part):
    """What every job kind has."""

    kind: str
    name: Annotated[str, Field(max_length=200)] | None = None
    """A name by which you will know the job. Changing it causes no new computation."""
    tags: Annotated[list[Annotated[str, Field(max_length=100)]], Field(max_length=32)] = []
    """Tags by which to find the job later."""
    seed: Annotated[int, Field(ge=0, lt=2**64)] = 0
    """Fixes all random numbers. Another seed gives an independent result."""

    def canonical(self, *, without: tuple[str, ...] = ()) -> str:
        """JSON that is the same for all spellings of one computation."""
        fields = self.essentials(without=("name", "tags", *without))
        return json.dumps(fields, sort_keys=True, separators=(",", ":"), default=Part.essentials)
