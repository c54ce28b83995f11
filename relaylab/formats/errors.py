"""Turn what is wrong with a table of options into one message that names the key."""

import json
import reprlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from basics.options import BadInputError, Options, choices

OptionsT = TypeVar("OptionsT", bound=Options)

_IN_TOML_WORDS = {
    "tuple_type": "should be a list",
    "model_type": "should be a table",
    "dict_type": "should be a table",
    "string_type": "should be text in quotes",
    "bool_type": "should be true or false",
    "int_type": "should be a whole number",
    "float_type": "should be a number",
}


def checked(kind: type[OptionsT], table: Any, key: str) -> OptionsT:
    """The options in a table, which stands at `key` in its file."""
    try:
        return kind.model_validate(table)
    except ValidationError as invalid:
        error = invalid.errors()[0]
    raise BadInputError(f"{_place(error, key)}: {_cause(error)}")


def _place(error: ErrorDetails, key: str) -> str:
    """Such as `site.users[2].lat`."""
    steps = list(error["loc"])
    if error["type"] == "unknown_key":
        steps.append(error["ctx"]["key"])
    place = key
    for step in steps:
        if isinstance(step, int):
            place += f"[{step}]"
        elif not str(step).startswith("<"):  # a step in angle brackets names a union's member, not a key
            place += f".{step}"
    return place.lstrip(".")


def _cause(error: ErrorDetails) -> str:
    if error["type"] == "missing":
        return "missing"
    if error["type"] in ("unknown_key", "value_error"):
        return error["msg"].removeprefix("Value error, ")
    expected = _IN_TOML_WORDS.get(error["type"], error["msg"].removeprefix("Input "))
    return f"{expected}, not {shown(error['input'])}"


def split_table(table: Any, key: str, *kinds: type[Options]) -> list[dict[str, Any]]:
    """Share a table's keys out among the options that own them."""
    valid = [name for kind in kinds for name in kind.model_fields]
    for name in as_table(table, key):
        if name not in valid:
            raise BadInputError(f"{key}.{name}: unknown key; {choices(name, valid)}")
    return [{name: value for name, value in table.items() if name in kind.model_fields} for kind in kinds]


def as_table(value: Any, key: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise BadInputError(f"{key}: should be a table, not {shown(value)}")
    return value


def shown(value: Any) -> str:
    """A value for a message, cut short if it is long."""
    return json.dumps(value) if isinstance(value, bool) else reprlib.repr(value)


@contextmanager
def inside(place: object) -> Iterator[None]:
    """Put a file's name or a key in front of any refusal raised within."""
    try:
        yield
    except BadInputError as error:
        raise BadInputError(f"{place}: {error}") from None
