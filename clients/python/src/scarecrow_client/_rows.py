"""Plans that come one at a time, as a database gives them, joined into tables."""

import time
from collections.abc import Iterator, Mapping, Sequence, Sized
from typing import Any, NamedTuple

from ._errors import InvalidPlans
from ._names import Schema

ROWS_PER_TABLE = 1 << 15
# A slow source's rows go on after this long, so that the deadline and the progress are heeded.
_MAX_WAIT_SECONDS = 0.1
_SIGNS_OF_NAMES = "keys", "columns", "_fields", "cursor_description"


class Joined(NamedTuple):
    """A table that was made of rows."""

    columns: dict[Any, Sequence[Any]]


class Joiner:
    """Takes the items of a source. It joins neighbouring rows that have the same keys, and passes
    tables on."""

    def __init__(self, schema: Schema) -> None:
        self._schema = schema
        self._checked_names: list[Any] = []
        self._rows: list[dict[Any, Any]] = []
        self._due = 0.0

    def add(self, item: Any) -> Iterator[Any]:
        if type(item) is not dict and (names := _names_of_row(item)):
            if names != self._checked_names:
                self._schema.fields(names)
                self._checked_names = names
            values = item.values() if isinstance(item, Mapping) else item
            item = dict(zip(names, values, strict=True))
        elif isinstance(item, list | tuple):
            if item and not _has_names(item[0]) and not isinstance(item[0], list | tuple):
                raise TypeError(
                    "a row of bare values has no names for its columns; "
                    "give the cursor itself, or named tuples or dicts"
                )
            for inner in item:
                yield from self.add(inner)
            return
        if not _is_row(item):
            yield from self.flush()
            yield item
            return
        if isinstance(item.get(None), list):
            raise InvalidPlans(
                f"a row has more cells than the header, and ends in {str(item[None])[:60]}; "
                "quote any value that holds the delimiter"
            )
        if self._rows and item.keys() != self._rows[0].keys():
            yield from self.flush()
        if not self._rows:
            self._due = time.monotonic() + _MAX_WAIT_SECONDS
        # A generator may fill one dict again and again.
        self._rows.append(dict(item))
        if len(self._rows) == ROWS_PER_TABLE or time.monotonic() > self._due:
            yield from self.flush()

    def flush(self) -> Iterator[Joined]:
        rows = self._rows
        self._rows = []
        if rows:
            yield Joined({key: [row[key] for row in rows] for key in rows[0]})


def is_cursor(source: object) -> bool:
    """One of the DB-API, or a result of SQLAlchemy."""
    return callable(getattr(source, "fetchmany", None))


def fetched(cursor: Any, rows: Sequence[Any], schema: Schema) -> Any:
    """An item for `rows`, which `fetchmany` has just given. Some cursors have no description before
    that."""
    described = getattr(cursor, "description", None)
    names = _names_of_row(rows[0]) if described is None else [column[0] for column in described]
    if names:
        schema.fields(names)
    if not names or isinstance(rows[0], Mapping) or not hasattr(type(rows[0]), "__getitem__"):
        return list(rows)
    return dict(zip(names, zip(*rows, strict=True), strict=True))


def _has_names(item: object) -> bool:
    return any(hasattr(type(item), name) for name in _SIGNS_OF_NAMES) or bool(
        getattr(getattr(item, "dtype", None), "names", None)
    )


def _names_of_row(item: Any) -> list[Any]:
    """Those of a row that shows all its names, even one that repeats. Anything else has none."""
    kind = type(item)
    if isinstance(item, Sequence) and (fields := getattr(item, "_fields", None)):
        return list(fields)
    # As pyodbc's rows have them.
    if hasattr(kind, "cursor_description"):
        return [column[0] for column in item.cursor_description]
    # As those of sqlite3, asyncpg and SQLAlchemy's mappings have them.
    if hasattr(kind, "keys") and kind.__name__ in ("Row", "Record", "RowMapping"):
        return list(item.keys())
    return []


def _is_row(item: object) -> bool:
    """A table has at least four columns. A row may have a list or two among its other values."""
    if not isinstance(item, Mapping):
        return False
    values = [value for value in item.values() if not isinstance(value, int | float | str | bytes)]
    columns = sum(isinstance(value, Sized) for value in values)
    return columns < 4 and columns < len(item)
