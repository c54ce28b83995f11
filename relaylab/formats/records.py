"""What every reader returns: named columns of text, and perhaps a geometry for each row."""

import json
import re
from dataclasses import dataclass, field
from typing import Any

from basics.options import BadInputError


def plain_name(name: str) -> str:
    """Column names ignore case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


@dataclass
class Records:
    """Rows of a file. `places[row]` is the row's line, or its feature's number, counted from 1."""

    names: list[str]
    columns: list[list[str]]
    place_word: str
    places: list[int]
    geometries: list[Any] | None = None
    crs: str | None = None
    problems: dict[int, str] = field(default_factory=dict)
    """By row, the first thing found wrong with it."""
    layer: str | None = None

    @classmethod
    def of_features(
        cls, rows: list[dict[str, Any]], geometries: list[Any], place_word: str, places: list[int], crs: str | None
    ) -> "Records":
        """From each feature's properties and its geometry, which is `None` if broken."""
        # Features may spell one property differently, such as Weight and weight.
        spellings: dict[str, list[str]] = {}
        for name in dict.fromkeys(name for row in rows for name in row):
            spellings.setdefault(plain_name(name), []).append(name)
        groups = [
            group
            for alike in spellings.values()
            for group in ([[name] for name in alike] if _share_a_row(alike, rows) else [alike])
        ]
        columns = [
            [_text(next((row[name] for name in group if name in row), None)) for row in rows] for group in groups
        ]
        problems = {row: "its geometry is missing or broken" for row, own in enumerate(geometries) if own is None}
        return cls([group[0] for group in groups], columns, place_word, places, geometries, crs, problems)

    def find(self, *wanted: str) -> int | None:
        """The column of the first of these names that is present."""
        for name in wanted:
            matches = [i for i, own in enumerate(self.names) if plain_name(own) == plain_name(name)]
            if any(self.columns[i] != self.columns[matches[0]] for i in matches[1:]):
                exact = [i for i in matches if self.names[i] == name]
                if len(exact) != 1:
                    raise BadInputError(f"{len(matches)} columns are named {name!r}, and they differ")
                return exact[0]
            if matches:
                return matches[0]
        return None

    def require(self, name: str, key: str) -> int:
        """The column that the scenario names under `key`."""
        if (column := self.find(name)) is None:
            raise BadInputError(f"no column is named {name!r} (asked for by {key}); {self.columns_found()}")
        return column

    def columns_found(self) -> str:
        names = [name[:40] for name in self.names if name][:40]
        return f"the columns are {', '.join(map(repr, names))}" if names else "it has no columns"

    def only(self, rows: list[int]) -> "Records":
        return Records(
            self.names,
            [[column[row] for row in rows] for column in self.columns],
            self.place_word,
            [self.places[row] for row in rows],
            self.geometries and [self.geometries[row] for row in rows],
            self.crs,
            {new: self.problems[row] for new, row in enumerate(rows) if row in self.problems},
            self.layer,
        )


def _share_a_row(names: list[str], rows: list[dict[str, Any]]) -> bool:
    return len(names) > 1 and any(sum(name in row for name in names) > 1 for row in rows)


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if isinstance(value, str):  # JSON can spell half a character, which no file can then be written with
        return value.strip().encode(errors="replace").decode()
    return "" if value is None or value != value else json.dumps(value, default=str)
