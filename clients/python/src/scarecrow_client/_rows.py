"""Plans that come one at a time, as a database gives them, joined into tables."""

import time
from collections.abc import Iterator, Mapping, Sequence, Sized
from typing import Any, NamedTuple

from ._errors import InvalidPlans

ROWS_PER_TABLE = 1 << 15
# A slow source's rows go on after this long, so that a server that is waiting sees no stall.
_MAX_WAIT_SECONDS = 0.1


class Joined(NamedTuple):
    """A table that was made of rows."""

    columns: dict[Any, Sequence[Any]]


class Joiner:
    """Takes the items of a source. It joins neighbouring rows that have the same keys, and passes
    tables on."""

    def __init__(self) -> None:
        self._rows: list[dict[Any, Any]] = []
        self._due = 0.0

    def add(self, item: Any) -> Iterator[Any]:
        if isinstance(item, Sequence) and (names := getattr(item, "_fields", None)):
            item = dict(zip(names, item, strict=True))
        elif isinstance(item, list | tuple):
            if item and not _has_names(item[0]) and not isinstance(item[0], list | tuple):
                raise TypeError(
                    "a row of bare values has no names for its columns; "
                    "give the cursor itself, or named tuples or dicts"
                )
            for inner in item:
                yield from self.add(inner)
            return
        elif _is_record(item):
            item = dict(item)
        if not _is_row(item):
            yield from self.flush()
            yield item
            return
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


def fetched(cursor: Any, rows: Sequence[Any]) -> Any:
    """An item for `rows`, which `fetchmany` has just given. Some cursors have no description before
    that."""
    described = getattr(cursor, "description", None)
    if described is not None:
        names = [column[0] for column in described]
    else:
        names = list(getattr(rows[0], "_fields", ()))
    if not names or not isinstance(rows[0], Sequence):
        return list(rows)
    for name in {"direction", "x", "y", "cost", "id"}.intersection(names):
        if names.count(name) > 1:
            raise InvalidPlans(f"the query has two columns named {name}")
    return dict(zip(names, zip(*rows, strict=True), strict=True))


def _has_names(item: object) -> bool:
    return any(hasattr(type(item), name) for name in ("keys", "columns", "_fields")) or bool(
        getattr(getattr(item, "dtype", None), "names", None)
    )


def _is_record(item: object) -> bool:
    """A row that has keys without being a mapping, as those of sqlite3 and asyncpg."""
    kind = type(item)
    return kind is not dict and hasattr(kind, "keys") and kind.__name__ in ("Row", "Record")


def _is_row(item: object) -> bool:
    """A table has at least four columns. A row may have a list or two among its other values."""
    if not isinstance(item, Mapping):
        return False
    values = [value for value in item.values() if not isinstance(value, int | float | str | bytes)]
    columns = sum(isinstance(value, Sized) for value in values)
    return columns < 4 and columns < len(item)
