"""Checked plans, as columns and as one encoded request."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

PLAN_BYTES = 9

_COLUMNS_FIELD = 3
# The field in PlanColumns and the type of each of `HalfPlanes`.
_FIELDS = (1, "u1"), (6, "<i4"), (4, "<i4")


class HalfPlanes(NamedTuple):
    """All that a server needs of some plans."""

    directions: NDArray[np.uint8]
    boundaries: NDArray[np.int32]
    costs: NDArray[np.int32]

    @classmethod
    def of(cls, direction: Any, x: Any, y: Any, cost: Any) -> "HalfPlanes":
        # By arithmetic, which may wrap around. `np.where` branches, and takes five times as long.
        boundaries = y - x
        boundaries *= direction > 2
        boundaries += x
        return cls(direction, boundaries, cost)

    @classmethod
    def of_request(cls, batch: "Batch") -> "HalfPlanes":
        views = []
        end = len(batch.request)
        for _, dtype in reversed(_FIELDS):
            length = batch.plans * np.dtype(dtype).itemsize
            views.append(np.frombuffer(batch.request, dtype, batch.plans, end - length))
            end -= length + len(_field_prefix(0, length))
        return cls(*reversed(views))

    def at(self, rows: slice | NDArray[Any]) -> "HalfPlanes":
        return HalfPlanes(self.directions[rows], self.boundaries[rows], self.costs[rows])

    def batches(self, chunk_plans: int) -> Iterator["Batch"]:
        for start in range(0, len(self.costs), chunk_plans):
            part = self.at(slice(start, start + chunk_plans))
            # In one copy. The protobuf runtime would make four.
            pieces: list[bytes | memoryview] = []
            for (number, dtype), values in zip(_FIELDS, part, strict=True):
                column = np.ascontiguousarray(values, dtype)
                pieces += _field_prefix(number, column.nbytes), column.data.cast("B")
            prefix = _field_prefix(_COLUMNS_FIELD, sum(map(len, pieces)))
            yield Batch(b"".join([prefix, *pieces]), len(part.costs))


class Batch(NamedTuple):
    """It is a copy, so a source may use its arrays again. It suits every method, since all number
    `columns` alike."""

    request: bytes
    plans: int


def _field_prefix(number: int, length: int) -> bytes:
    """The tag of a length-delimited field, and its length as a varint."""
    prefix = [number << 3 | 2]
    while length >= 0x80:
        prefix.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes([*prefix, length])
