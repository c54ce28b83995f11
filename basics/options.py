"""The base of every table of options, and the error that refuses input."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag, field_validator, model_validator
from pydantic_core import PydanticCustomError

_LARGEST_EXACT_WHOLE_FLOAT = 2**53

Positive = Annotated[float, Field(gt=0, le=1e15)]
NonNegative = Annotated[float, Field(ge=0, le=1e15)]
Share = Annotated[float, Field(ge=0, le=1)]
Decibels = Annotated[float, Field(ge=-300, le=300)]
Count = Annotated[int, Field(ge=1, le=10**12)]
# A whole number is a fine name.
Name = Annotated[str, Field(min_length=1), BeforeValidator(lambda name: str(name) if type(name) is int else name)]

_Number = TypeVar("_Number")
_WORD_OR_NUMBER = Discriminator(lambda value: "<word>" if isinstance(value, str) else "<number>")
OrAuto = Annotated[Annotated[_Number, Tag("<number>")] | Annotated[Literal["auto"], Tag("<word>")], _WORD_OR_NUMBER]
"""A number, or `"auto"` for one that is worked out from the site."""


class BadInputError(ValueError):
    """Input that cannot be used. The message names the place and the cause."""


class Options(BaseModel):
    """Frozen options that refuse unknown keys, `nan`, and `true` or `"1"` for a number."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )

    @classmethod
    def __pydantic_init_subclass__(cls, **keywords: Any) -> None:
        """A script's own class is pickled whole for the workers, and an older pydantic cannot load one unbuilt."""
        super().__pydantic_init_subclass__(**keywords)
        if cls.__module__ == "__main__" or "<locals>" in cls.__qualname__:
            cls.model_rebuild(raise_errors=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        for key in table:
            if key not in cls.model_fields:
                details = {"key": key, "choices": choices(key, cls.model_fields)}
                raise PydanticCustomError("unknown_key", "unknown key; {choices}", details)
        return table

    @field_validator("*", mode="before")
    @classmethod
    def _as_people_type_it(cls, value: Any) -> Any:
        return _loosened(value)


def _loosened(value: Any) -> Any:
    """Strict mode would refuse `2e3` for a count and a TOML array for a tuple."""
    if isinstance(value, float) and value.is_integer() and abs(value) < _LARGEST_EXACT_WHOLE_FLOAT:
        return int(value)
    if isinstance(value, list):
        return tuple(map(_loosened, value))
    return value


def choices(wrong: object, valid: Iterable[str]) -> str:
    """The end of a message about a wrong name: the likeliest one meant, and all that are valid."""
    names = list(valid)
    nearest = get_close_matches(str(wrong).lower(), names, n=1)
    if nearest:
        return f"did you mean {nearest[0]}? The valid names are {', '.join(names)}"
    return f"the valid names are {', '.join(names)}"


def refuse_above(limit: float, size: float, key: str, unit: str) -> None:
    """Refuse a job past a stated limit, before anything is allocated for it."""
    if size > limit:
        raise BadInputError(f"{key}: {size:,.0f} {unit} is past the limit of {limit:,.0f}")
