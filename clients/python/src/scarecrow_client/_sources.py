"""Whatever holds the caller's plans, as one table after another."""

import inspect
from collections.abc import AsyncIterable, AsyncIterator, Iterable, Iterator, Mapping, Sequence
from importlib.util import find_spec
from typing import Any, Protocol

from ._doubts import Doubts
from ._errors import InvalidPlans
from ._rows import ROWS_PER_TABLE, Joined, Joiner, fetched, is_cursor
from ._tables import Table, labels


class Frame(Protocol):
    """A table of pandas, Polars or Arrow, or a relation of DuckDB."""

    @property
    def columns(self) -> object: ...


class Cursor(Protocol):
    """One of the DB-API, or a result of SQLAlchemy."""

    def fetchmany(self, size: int, /) -> object: ...


Plans = Mapping[str, object] | Frame | Cursor | Iterable[object]
"""A table or a mapping of columns; a cursor; or an iterable of tables, rows or lists of rows."""
AsyncPlans = Plans | AsyncIterable[object]
"""`AsyncClient` also takes an async iterable or cursor."""


def is_async(plans: object) -> bool:
    if isinstance(plans, Mapping | list | tuple):
        return False
    return isinstance(plans, AsyncIterable) or (
        is_cursor(plans) and inspect.iscoroutinefunction(getattr(plans, "fetchmany", None))
    )


class Source:
    def __init__(self, plans: Any, id_column: str | None, doubts: Doubts) -> None:
        self._id_column = id_column
        self._doubts = doubts
        self._joiner = Joiner()
        self._count_so_far = 0
        self._listed: list[Table | _Relation] = []
        self._items: Iterable[Any] = ()
        self.async_items: AsyncIterator[Any] | None = None
        self.count: int | None = None
        """Set exactly if the plans can be read again."""
        self.held: list[Table] | None = None
        """Set if they are all in memory."""
        if _is_relation(plans) or labels(plans) is not None:
            plans = [plans]
        if is_async(plans):
            self.async_items = _awaited_batches(plans) if is_cursor(plans) else aiter(plans)
        # Other iterables may look repeatable, and yet go on where they stopped.
        elif isinstance(plans, list | tuple):
            self._listed = list(self._parts(self._joined(plans)))
            self.count = sum(part.count for part in self._listed)
            tables = [part for part in self._listed if isinstance(part, Table)]
            self.held = tables if len(tables) == len(self._listed) else None
        elif is_cursor(plans):
            self._items = _batches(plans)
        elif isinstance(plans, Iterable) and not isinstance(plans, str | bytes):
            self._items = plans
        else:
            raise TypeError(
                f"expected a table or an iterable of tables, not {type(plans).__name__}"
            )

    def tables(self) -> Iterator[Table]:
        """All of them, unless the source is async."""
        return _tables_in(self._listed or self._parts(self._joined(self._items)))

    async def next_tables(self) -> Iterator[Table] | None:
        """Some more of an async source, or None at its end."""
        while self.async_items is not None:
            try:
                joined = list(self._joiner.add(await anext(self.async_items)))
            except StopAsyncIteration:
                self.async_items = None
                joined = list(self._joiner.flush())
            if joined:
                return _tables_in(self._parts(joined))
        return None

    def _joined(self, items: Iterable[Any]) -> Iterator[Any]:
        for item in items:
            yield from self._joiner.add(item)
        yield from self._joiner.flush()

    def _parts(self, joined: Iterable[Any]) -> Iterator["Table | _Relation"]:
        for item in joined:
            part: Table | _Relation
            if not isinstance(item, Joined):
                kind = _Relation if _is_relation(item) else Table
                part = kind(item, self._id_column, self._doubts)
            else:
                try:
                    part = Table(item.columns, self._id_column, self._doubts)
                except InvalidPlans as error:
                    raise InvalidPlans(f"plan {self._count_so_far + 1}: {error}") from None
            self._count_so_far += part.count
            yield part


def _batches(cursor: Any) -> Iterator[Any]:
    while rows := cursor.fetchmany(ROWS_PER_TABLE):
        yield fetched(cursor, rows)


async def _awaited_batches(cursor: Any) -> AsyncIterator[Any]:
    rows: Sequence[Any]
    while rows := await cursor.fetchmany(ROWS_PER_TABLE):
        yield fetched(cursor, rows)


def _is_relation(plans: object) -> bool:
    return hasattr(type(plans), "fetchnumpy") and hasattr(type(plans), "columns")


class _Relation:
    """One of DuckDB. Its stream ends without a word if another query runs on its connection, so
    its rows are counted first."""

    def __init__(self, relation: Any, id_column: str | None, doubts: Doubts) -> None:
        self._relation = relation
        self._id_column = id_column
        self._doubts = doubts
        self.count = len(relation)

    def __iter__(self) -> Iterator[Table]:
        count = 0
        for batch in self._batches():
            table = Table(batch, self._id_column, self._doubts)
            count += table.count
            if count > self.count:
                break
            yield table
        if count != self.count:
            raise InvalidPlans(
                f"the relation was counted at {self.count} rows, but then gave "
                f"{'more' if count > self.count else count}; run no other query on its connection "
                "meanwhile (use connection.cursor()), or make it an Arrow table first"
            )

    def _batches(self) -> Iterable[Any]:
        """DuckDB streams only through Arrow."""
        # In DuckDB 1, a relation gives its rows only once.
        relation = self._relation.project("*")
        kind = type(relation)
        if find_spec("pyarrow") is None:
            return [relation.fetchnumpy()]
        read = getattr(kind, "to_arrow_reader", None) or kind.fetch_arrow_reader
        batches: Iterable[Any] = read(relation, 4 * ROWS_PER_TABLE)
        return batches


def _tables_in(parts: Iterable[Table | _Relation]) -> Iterator[Table]:
    for part in parts:
        yield from [part] if isinstance(part, Table) else part
