"""Finds the 64-bit values that occur more than once."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InvalidPlans
from ._spool import TemporaryFile

# Setting flags is quicker than sorting while the range is at most this multiple of the count.
_MAX_SPARSENESS = 4
_RUN_BYTES = 4 << 20
# The values are hashes, so their first bits spread them evenly.
_BUCKET_STARTS = np.arange(1 << 10, dtype=np.uint64) << np.uint64(54)


def repeated(values: NDArray[Any]) -> NDArray[Any]:
    """In rising order."""
    if (values[1:] > values[:-1]).all():
        return values[:0]
    lowest = values.min()
    span = int(values.max()) - int(lowest) + 1
    if span <= _MAX_SPARSENESS * len(values):
        is_taken = np.zeros(span, dtype=bool)
        is_taken[(values - lowest).view(np.int64)] = True
        if np.count_nonzero(is_taken) == len(values):
            return values[:0]
    return repeated_in_place(values.copy())


def repeated_in_place(values: NDArray[Any]) -> NDArray[Any]:
    """The same, by sorting `values`."""
    values.sort()
    found: NDArray[Any] = np.unique(values[1:][values[1:] == values[:-1]])
    return found


def positions_of(wanted: NDArray[Any], values: NDArray[Any]) -> NDArray[np.intp]:
    """Where `values` has one of the `wanted`, which rise."""
    return np.flatnonzero(wanted.take(np.searchsorted(wanted, values), mode="clip") == values)


def refuse_repeats(plans: Iterable[tuple[int, Any]]) -> None:
    """Takes the rising numbers of some plans with their ids, and words its refusal as a server."""
    plan_of: dict[Any, int] = {}
    for plan, name in plans:
        if plan_of.setdefault(name, plan) != plan:
            repeat = f"plan {plan}: id {name!r} repeats the id of plan {plan_of[name]}"
            raise InvalidPlans(f"{repeat}; ids must be unique")


def refuse_repeats_among(numbers: NDArray[np.int64], ids: NDArray[Any]) -> None:
    """The same, for plans that are likely to have no repeat."""
    if len(set(ids)) < len(ids) if ids.dtype == object else len(repeated(ids)):
        refuse_repeats(zip(numbers.tolist(), ids.tolist(), strict=True))


class Hashes:
    """Those of a stream wait in a file, as sorted runs, and are compared a range at a time."""

    def __init__(self) -> None:
        self._latest: list[NDArray[np.uint64]] = []
        self._latest_bytes = 0
        self._file = TemporaryFile()
        # For each run, the offsets in the file at which its buckets start, and its end.
        self._runs: list[NDArray[np.int64]] = []

    def close(self) -> None:
        self._file.close()

    def add(self, hashes: NDArray[np.uint64]) -> None:
        self._latest.append(hashes)
        self._latest_bytes += hashes.nbytes
        if self._latest_bytes >= _RUN_BYTES:
            self._spill()

    def _take_latest(self) -> NDArray[np.uint64]:
        run = np.concatenate([np.empty(0, np.uint64), *self._latest])
        self._latest = []
        self._latest_bytes = 0
        return run

    def _spill(self) -> None:
        run = self._take_latest()
        run.sort()
        starts = np.append(np.searchsorted(run, _BUCKET_STARTS), len(run))
        self._runs.append(self._file.append(run.data) + 8 * starts)

    def repeated(self) -> NDArray[np.uint64]:
        if not self._runs:
            return repeated_in_place(self._take_latest())
        self._spill()
        found = []
        buckets = len(_BUCKET_STARTS)
        step = max(buckets // len(self._runs), 1)
        for first in range(0, buckets, step):
            for run in self._runs:
                part = self._file.read(run[first], run[min(first + step, buckets)])
                self._latest.append(np.frombuffer(part, np.uint64))
            found.append(repeated_in_place(self._take_latest()))
        return np.concatenate(found)
