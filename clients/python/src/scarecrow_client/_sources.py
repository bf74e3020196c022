"""Whatever holds the caller's plans, as one table after another."""

import time
from collections.abc import Iterable, Iterator, Mapping, Sized
from importlib.util import find_spec
from typing import Any

from ._doubts import Doubts
from ._errors import InvalidPlans
from ._tables import Table, labels

_ROWS_PER_TABLE = 1 << 15
# A slow source's rows are sent after this long, so that the server sees no stall.
_MAX_WAIT_SECONDS = 0.1


def tables_of(plans: Any, id_column: str | None, doubts: Doubts) -> Iterable[Table]:
    """A list if the plans can be read again, and otherwise an iterator."""
    if _is_relation(plans):
        plans = _batches_of(plans)
    if labels(plans) is not None:
        return [Table(plans, id_column, doubts)]
    if isinstance(plans, str | bytes) or not isinstance(plans, Iterable):
        raise TypeError(f"expected a table or an iterable of tables, not {type(plans).__name__}")
    tables = _each_table(plans, id_column, doubts)
    # Other iterables may look repeatable, and yet go on where they stopped.
    return list(tables) if isinstance(plans, list | tuple) else tables


def _is_relation(plans: object) -> bool:
    return hasattr(type(plans), "fetchnumpy") and hasattr(type(plans), "columns")


def _batches_of(relation: Any) -> Any:
    """DuckDB streams only through Arrow."""
    if find_spec("pyarrow") is None:
        return relation.fetchnumpy()
    read = getattr(type(relation), "to_arrow_reader", None) or type(relation).fetch_arrow_reader
    return read(relation, 4 * _ROWS_PER_TABLE)


def _each_table(items: Iterable[Any], id_column: str | None, doubts: Doubts) -> Iterator[Table]:
    count = 0
    for item, is_from_rows in _with_rows_joined(items):
        try:
            table = Table(item, id_column, doubts)
        except InvalidPlans as error:
            raise InvalidPlans(f"plan {count + 1}: {error}") if is_from_rows else error from None
        count += table.count
        yield table


def _with_rows_joined(items: Iterable[Any]) -> Iterator[tuple[Any, bool]]:
    """Each table, and whether it was made of neighbouring rows with the same keys."""
    rows: list[Mapping[Any, Any]] = []
    due = 0.0

    def joined() -> Iterator[tuple[Any, bool]]:
        if rows:
            yield {key: [row[key] for row in rows] for key in rows[0]}, True
            rows.clear()

    for item in items:
        if not _is_row(item):
            yield from joined()
            yield item, False
            continue
        if rows and item.keys() != rows[0].keys():
            yield from joined()
        if not rows:
            due = time.monotonic() + _MAX_WAIT_SECONDS
        # A generator may fill one dict again and again.
        rows.append(dict(item))
        if len(rows) == _ROWS_PER_TABLE or time.monotonic() > due:
            yield from joined()
    yield from joined()


def _is_row(item: object) -> bool:
    """A table has at least four columns. A row may have a list or two among its other values."""
    if not isinstance(item, Mapping):
        return False
    values = [value for value in item.values() if not isinstance(value, int | float | str | bytes)]
    columns = sum(isinstance(value, Sized) for value in values)
    return columns < 4 and columns < len(item)
