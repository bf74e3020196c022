"""Whatever holds the caller's plans, as one table after another."""

import inspect
from collections.abc import AsyncIterable, AsyncIterator, Iterable, Iterator, Mapping, Sequence
from importlib.util import find_spec
from typing import Any, Protocol

from ._errors import InvalidPlans
from ._names import Schema
from ._reuse import Use
from ._rows import ROWS_PER_TABLE, Joined, Joiner, fetched, is_cursor
from ._tables import Table, index_names, labels


class Frame(Protocol):
    """A table of pandas, Polars or Arrow, a lazy frame of Polars, or a relation of DuckDB."""

    @property
    def columns(self) -> object: ...


class Cursor(Protocol):
    """One of the DB-API, or a result of SQLAlchemy."""

    def fetchmany(self, size: int, /) -> object: ...


class Dataset(Protocol):
    """One of Arrow."""

    def get_fragments(self) -> object: ...


Plans = Mapping[str, object] | Frame | Dataset | Cursor | Iterable[object]
"""A table or a mapping of columns; a dataset or a cursor; or an iterable of tables or rows."""
AsyncPlans = Plans | AsyncIterable[object]
"""`AsyncClient` also takes an async iterable or cursor."""


def _is_async(plans: object) -> bool:
    if isinstance(plans, Mapping | list | tuple):
        return False
    return isinstance(plans, AsyncIterable) or (
        is_cursor(plans) and inspect.iscoroutinefunction(getattr(plans, "fetchmany", None))
    )


class Source:
    def __init__(self, plans: Any, schema: Schema, can_await: bool) -> None:
        self.schema = schema
        self._joiner = Joiner(schema)
        self._count_so_far = 0
        self._listed: list[Table | _Relation] = []
        self._items: Iterable[Any] = ()
        self._async_items: AsyncIterator[Any] | None = None
        self._use: Use | None = None
        self.count: int | None = None
        """Set if it is known beforehand."""
        self.held: list[Table] | None = None
        """Set if they are all in memory."""
        if _is_lazy(plans):
            plans = _scanned(plans, schema)
        elif _is_relation(plans) or not is_cursor(plans) and labels(plans) is not None:
            plans = [plans]
        elif hasattr(type(plans), "fieldnames") and plans.fieldnames:
            schema.fields(plans.fieldnames)
        self._given = plans
        self.is_async = can_await and _is_async(plans)
        if self.is_async:
            self._async_items = (
                _awaited_batches(plans, schema) if is_cursor(plans) else aiter(plans)
            )
        elif _is_async(plans):
            # Some sources can be read both ways.
            if not hasattr(type(plans), "__iter__"):
                raise TypeError("an async source needs AsyncClient")
            self._items = self._noted(plans)
        # Other iterables may look repeatable, and yet go on where they stopped.
        elif isinstance(plans, list | tuple):
            self._listed = list(self._parts(self._joined(plans)))
            self.count = sum(part.count for part in self._listed)
            tables = [part for part in self._listed if isinstance(part, Table)]
            self.held = tables if len(tables) == len(self._listed) else None
        elif is_cursor(plans):
            self._items = self._noted(_batches(plans, schema))
        elif isinstance(plans, Iterable) and not isinstance(plans, str | bytes):
            self._items = self._noted(plans)
        else:
            raise TypeError(
                f"expected a table or an iterable of tables, not {type(plans).__name__}"
            )

    def close(self) -> None:
        if self._use:
            self._use.close()

    def _noted(self, items: Iterable[Any]) -> Iterator[Any]:
        self._use = use = Use(self._given)
        for item in items:
            use.see(item)
            yield item
        use.end()

    def tables(self) -> Iterator[Table]:
        """All of them, unless the source is async."""
        return _tables_in(self._listed or self._parts(self._joined(self._items)))

    async def next_tables(self) -> Iterator[Table] | None:
        """Some more of an async source, or None at its end."""
        while self._async_items is not None:
            self._use = self._use or Use(self._given)
            try:
                item = await anext(self._async_items)
            except StopAsyncIteration:
                self._async_items = None
                self._use.end()
                joined = list(self._joiner.flush())
            else:
                self._use.see(item)
                joined = list(self._joiner.add(item))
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
                part = kind(item, self.schema)
            else:
                try:
                    part = Table(item.columns, self.schema)
                except InvalidPlans as error:
                    raise InvalidPlans(f"plan {self._count_so_far + 1}: {error}") from None
            self._count_so_far += part.count
            yield part


def _batches(cursor: Any, schema: Schema) -> Iterator[Any]:
    while rows := cursor.fetchmany(ROWS_PER_TABLE):
        yield fetched(cursor, rows, schema)


async def _awaited_batches(cursor: Any, schema: Schema) -> AsyncIterator[Any]:
    rows: Sequence[Any]
    while rows := await cursor.fetchmany(ROWS_PER_TABLE):
        yield fetched(cursor, rows, schema)


def _is_lazy(plans: object) -> bool:
    """A lazy frame of Polars, or a dataset of Arrow."""
    kind = type(plans)
    return hasattr(kind, "sink_parquet") or hasattr(kind, "get_fragments")


def _scanned(plans: Any, schema: Schema) -> Iterator[Any]:
    """Its tables in order, with only the columns that matter."""
    is_polars = hasattr(type(plans), "sink_parquet")
    names = plans.collect_schema().names() if is_polars else plans.schema.names
    fields = schema.fields(names, [] if is_polars else index_names(plans))
    wanted = [name for name in names if name in fields.values()]
    if not is_polars:
        yield from plans.to_batches(columns=wanted)
    elif hasattr(plans, "collect_batches"):
        yield from plans.select(wanted).collect_batches()
    else:
        yield plans.select(wanted).collect()


def _is_relation(plans: object) -> bool:
    return hasattr(type(plans), "fetchnumpy") and hasattr(type(plans), "columns")


class _Relation:
    """One of DuckDB. Its stream ends without a word if another query runs on its connection, so
    its rows are counted first."""

    def __init__(self, relation: Any, schema: Schema) -> None:
        self._relation = relation
        self._schema = schema
        used = schema.fields(relation.columns).values()
        types = zip(relation.columns, map(str, relation.types), strict=True)
        self._is_wide = {label: kind.endswith("HUGEINT") for label, kind in types if label in used}
        self.count = len(relation)

    def __iter__(self) -> Iterator[Table]:
        count = 0
        for batch in self._batches():
            table = Table(batch, self._schema)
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
        # Integers of 128 bits go as text, since Arrow would wrap them around or give their bytes.
        names = {
            '"' + label.replace('"', '""') + '"': wide for label, wide in self._is_wide.items()
        }
        wanted = (f"{name}::VARCHAR AS {name}" if wide else name for name, wide in names.items())
        # In DuckDB 1, a relation gives its rows only once, but each projection is a new one.
        relation = self._relation.project(", ".join(wanted))
        kind = type(relation)
        if find_spec("pyarrow") is None:
            return [self._columns_of(relation.fetchnumpy())]
        read = getattr(kind, "to_arrow_reader", None) or kind.fetch_arrow_reader
        return map(self._columns_of, read(relation, 4 * ROWS_PER_TABLE))

    def _columns_of(self, batch: Any) -> dict[str, Any]:
        return {
            label: [text and int(text) for text in batch[label].tolist()] if wide else batch[label]
            for label, wide in self._is_wide.items()
        }


def _tables_in(parts: Iterable[Table | _Relation]) -> Iterator[Table]:
    for part in parts:
        yield from [part] if isinstance(part, Table) else part
