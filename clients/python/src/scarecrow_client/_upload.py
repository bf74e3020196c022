"""The caller's plans as encoded requests, for one attempt after another."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _values as values
from ._doubts import Doubts
from ._errors import InvalidPlans
from ._query import Query
from ._sources import tables_of
from ._tables import Column, Table
from ._text_ids import TextIds, starts_with_text

Plans = Any
"""A mapping of arrays; a pandas, Polars, Arrow or DuckDB table; an iterable of these or of rows."""
Progress = Callable[[int, int | None], object]
"""Hears how many plans have been sent, and how many there are if that is known."""

# Of a source that can be read only once, so much is kept for another attempt.
_MAX_KEPT_BYTES = 16 << 20
_COLUMNS_FIELD = 3


class Upload:
    def __init__(
        self, plans: Plans, query: Query, progress: Progress | None, doubts: Doubts
    ) -> None:
        self._tables = tables_of(plans, query.id_column, doubts)
        self._doubts = doubts
        is_whole = isinstance(self._tables, Sequence)
        self.declared_count = sum(table.count for table in self._tables) if is_whole else None
        self._trust_ids = query.trust_ids
        self._progress = progress
        self._reading: _Reading | None = None
        self._kept: list[tuple[bytes, int]] = []
        self._room = 0 if is_whole else _MAX_KEPT_BYTES

    def close(self) -> None:
        if self._reading is not None and self._reading.text_ids:
            self._reading.text_ids.close()

    @property
    def can_restart(self) -> bool:
        return isinstance(self._tables, Sequence) or self._room >= 0

    @property
    def count(self) -> int:
        return self._reading.count if self._reading else 0

    def requests(self, chunk_plans: int) -> Iterator[bytes]:
        """From the first plan. They suit every method, since all number `columns` alike."""
        if self._reading is None or isinstance(self._tables, Sequence):
            self.close()
            self._reading = _Reading(self._tables, chunk_plans, self._trust_ids, self._doubts)
        for request, count in self._kept_and_new(self._reading):
            yield request
            if self._progress:
                self._progress(count, self.declared_count)

    def _kept_and_new(self, reading: "_Reading") -> Iterator[tuple[bytes, int]]:
        yield from self._kept
        while (request := next(reading.requests, None)) is not None:
            self._room -= len(request)
            if self._room >= 0:
                self._kept.append((request, reading.count))
            else:
                self._kept.clear()
            yield request, reading.count

    def callers_ids(self, ids: NDArray[np.int64]) -> NDArray[Any]:
        """From those in the server's reply."""
        text_ids = self._reading.text_ids if self._reading else None
        return text_ids.of_plans(ids) if text_ids else ids


class _Reading:
    """One pass over the tables."""

    def __init__(
        self, tables: Iterable[Table], chunk_plans: int, trust_ids: bool, doubts: Doubts
    ) -> None:
        self._doubts = doubts
        self._trust_ids = trust_ids
        self.count = 0
        self.has_ids = False
        self.text_ids: TextIds | None = None
        self.requests = self._requests(tables, chunk_plans)

    def _requests(self, tables: Iterable[Table], chunk_plans: int) -> Iterator[bytes]:
        for table in tables:
            for start in range(0, table.count, chunk_plans):
                stop = min(start + chunk_plans, table.count)
                request = _encode(self._checked(table.rows(start, stop)))
                self.count += stop - start
                yield request
        if self.count == 0 and not isinstance(tables, Sequence):
            self._doubts.add("the source gave no plans; a reader or stream can be read only once")
        if self.text_ids:
            self.text_ids.refuse_repeats()

    def _checked(self, rows: dict[str, Column]) -> list[NDArray[Any]]:
        """In the order of the fields of PlanColumns."""
        first = self.count + 1
        columns = [values.directions(rows["direction"], first)]
        for field in (values.X, values.Y, values.COST):
            columns.append(values.integers(field, rows[field.name], first, self._doubts))
        ids = rows.get("id")
        if first == 1 and ids is not None:
            self.has_ids = True
            self.text_ids = TextIds(self._trust_ids) if starts_with_text(ids) else None
        if self.has_ids != (ids is not None):
            raise InvalidPlans(
                f"plan {first}: id is {'missing' if self.has_ids else 'set'}, unlike plan 1; "
                "give every plan an id, or none"
            )
        if ids is not None and self.text_ids:
            self.text_ids.add(ids, first)
        elif ids is not None:
            columns.append(values.integers(values.ID, ids, first, self._doubts))
        return columns


def _encode(columns: list[NDArray[Any]]) -> bytes:
    """A request with these `columns`, in one copy. The protobuf runtime would make four."""
    parts: list[bytes | memoryview] = []
    for number, column in enumerate(columns, 1):
        parts += _field_prefix(number, column.nbytes), column.data.cast("B")
    return b"".join([_field_prefix(_COLUMNS_FIELD, sum(map(len, parts))), *parts])


def _field_prefix(number: int, length: int) -> bytes:
    """The tag of a length-delimited field, and its length as a varint."""
    prefix = [number << 3 | 2]
    while length >= 0x80:
        prefix.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes([*prefix, length])
