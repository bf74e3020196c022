"""The plans that can still matter, with their numbers. Any call with them can be sent again."""

from contextlib import closing
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._batch import Batch, HalfPlanes
from ._feed import Load
from ._spool import Spool

Numbers = range | NDArray[np.int64]


class _Part(NamedTuple):
    batch: Batch
    numbers: Numbers

    def numbers_at(self, indexes: NDArray[np.int64]) -> NDArray[np.int64]:
        numbers = self.numbers
        return indexes + numbers.start if isinstance(numbers, range) else numbers[indexes]


class Held:
    def __init__(self, chunk_plans: int, bytes_in_memory: int) -> None:
        self._chunk_plans = chunk_plans
        self._bytes_in_memory = bytes_in_memory
        self._parts: Spool[_Part] = Spool(bytes_in_memory)
        # The newest plans, which are still too few for a message of their own.
        self._filling: list[list[NDArray[Any]]] = []
        self.count = 0

    def close(self) -> None:
        self._parts.close()

    def add(self, plans: HalfPlanes, numbers: Numbers) -> None:
        least = self._chunk_plans // 4
        if len(numbers) >= least:
            self._seal()
            self._store(plans, numbers)
        elif len(numbers):
            listed = (
                np.arange(numbers.start, numbers.stop) if isinstance(numbers, range) else numbers
            )
            self._filling.append([np.array(column) for column in (*plans, listed)])
        self.count += len(numbers)
        if self.count - self._parts.bounds[-1] >= least:
            self._seal()

    def _seal(self) -> None:
        if self._filling:
            *columns, numbers = map(np.concatenate, zip(*self._filling, strict=True))
            self._filling = []
            is_run = numbers[-1] - numbers[0] == len(numbers) - 1
            self._store(
                HalfPlanes(*columns), range(numbers[0], numbers[-1] + 1) if is_run else numbers
            )

    def _store(self, plans: HalfPlanes, numbers: Numbers) -> None:
        for batch in plans.batches(self._chunk_plans):
            own, numbers = numbers[: batch.plans], numbers[batch.plans :]
            size = len(batch.request) + getattr(own, "nbytes", 0)
            self._parts.append(_Part(batch, own), batch.plans, size)

    def load(self, step: int = 1) -> Load:
        """Parts that are spread evenly, and have at least one plan in every `step`."""
        self._seal()
        parts = self._parts
        chosen = []
        count = 0
        for index, (start, end) in enumerate(pairwise(parts.bounds)):
            if step * count < end:
                chosen.append(index)
                count += end - start
        return Load(count, lambda: (parts[index].batch for index in chosen))

    def numbers_at(self, places: NDArray[np.int64]) -> NDArray[np.int64]:
        """Those of the plans at these rising `places`, from 1."""
        found = (part.numbers_at(indexes) for part, indexes in self._parts.find(places))
        return np.concatenate([places[:0], *found])

    def retain(self, places: NDArray[np.int64]) -> None:
        """Keeps only the plans at these rising `places`."""
        earlier, self._parts = self._parts, Spool(self._bytes_in_memory)
        self.count = 0
        with closing(earlier):
            for part, indexes in earlier.find(places):
                self.add(HalfPlanes.of_request(part.batch).at(indexes), part.numbers_at(indexes))
