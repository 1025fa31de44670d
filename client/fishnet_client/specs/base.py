"""What every part of a spec shares: strictness, number types and the canonical form."""

import json
from typing import Annotated, Any, NoReturn

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import InitErrorDetails, PydanticCustomError

Real = Annotated[float, Field(allow_inf_nan=False, ge=-1e100, le=1e100)]
Positive = Annotated[Real, Field(gt=0)]
Whole = Annotated[int, Field(ge=0, le=2**53)]
Count = Annotated[int, Field(ge=1, le=2**53)]

TAGS = ("kind", "type", "name")
"""The fields that tell the members of a union apart."""


class Part(BaseModel):
    """A spec, or a table within one."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    def refuse(self, field: str, value: object, message: str) -> NoReturn:
        """Fail validation at the dotted path `field`, with a cause and a remedy."""
        error = PydanticCustomError("value_error", "{message}", {"message": message})
        raise ValidationError.from_exception_data(
            type(self).__name__,
            [InitErrorDetails(type=error, loc=tuple(field.split(".")), input=value)],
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


class JobSpec(Part):
    """What every job kind has."""

    kind: str
    name: Annotated[str, Field(max_length=200)] | None = None
    """A label for the job. It is not part of the cache key or of the result."""
    tags: Annotated[list[Annotated[str, Field(max_length=100)]], Field(max_length=32)] = []
    """More labels, to find the job by."""
    seed: Annotated[int, Field(ge=0, lt=2**64)] = 0
    """Keys every random stream, together with the sample's index."""

    def canonical(self, *, without: tuple[str, ...] = ()) -> str:
        """JSON that is the same for all spellings of one computation."""
        fields = self.essentials(without=("name", "tags", *without))
        return json.dumps(fields, sort_keys=True, separators=(",", ":"))
