"""Checked plans, as one encoded request."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._values import COST, DIRECTION, ID, X, Y

Columns = dict[str, NDArray[Any]]
"""By the names of `FIELDS`. The ids are optional."""

FIELDS = DIRECTION, X, Y, COST, ID
"""In the order of the proto's PlanColumns."""
MAX_PLAN_BYTES = 21

_COLUMNS_FIELD = 3
# What Python takes for a batch beside its plans.
_OVERHEAD_BYTES = 128


class Batch:
    """It is a copy, so a source may use its arrays again. It suits every method, since all number
    `columns` alike."""

    __slots__ = "count", "has_ids", "request"

    def __init__(self, columns: Columns) -> None:
        self.count = len(columns["direction"])
        self.has_ids = "id" in columns
        # In one copy. The protobuf runtime would make four.
        parts: list[bytes | memoryview] = []
        for number, field in enumerate(FIELDS[: len(columns)], 1):
            column = np.ascontiguousarray(columns[field.name], field.dtype)
            parts += _field_prefix(number, column.nbytes), column.data.cast("B")
        self.request = b"".join([_field_prefix(_COLUMNS_FIELD, sum(map(len, parts))), *parts])

    @property
    def size(self) -> int:
        return len(self.request) + _OVERHEAD_BYTES

    def columns(self) -> Columns:
        """Views of the request."""
        views = {}
        end = len(self.request)
        for field in reversed(FIELDS if self.has_ids else FIELDS[:-1]):
            length = self.count * np.dtype(field.dtype).itemsize
            views[field.name] = np.frombuffer(self.request, field.dtype, self.count, end - length)
            end -= length + len(_field_prefix(0, length))
        return views

    def without_ids(self) -> "Batch":
        if not self.has_ids:
            return self
        return Batch({name: column for name, column in self.columns().items() if name != "id"})


def batches_of(columns: Columns, chunk_plans: int) -> Iterator[Batch]:
    for start in range(0, len(columns["direction"]), chunk_plans):
        yield Batch({name: part[start : start + chunk_plans] for name, part in columns.items()})


def _field_prefix(number: int, length: int) -> bytes:
    """The tag of a length-delimited field, and its length as a varint."""
    prefix = [number << 3 | 2]
    while length >= 0x80:
        prefix.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes([*prefix, length])
