"""Ids that are text. The server numbers the plans, and these turn its numbers back."""

import pickle
from collections.abc import Iterator
from tempfile import SpooledTemporaryFile
from typing import Any
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

from ._errors import InvalidPlans
from ._values import ID, each, refusal

_IN_MEMORY_BYTES = 16 << 20


def is_text(value: object) -> bool:
    return isinstance(value, str | bytes | UUID)


def _text(value: Any) -> Any:
    if value is None or isinstance(value, float) and value != value or is_text(value) and not value:
        raise InvalidPlans("id is missing")
    if not is_text(value):
        raise refusal(ID, value, "text, like the first id")
    return value


class TextIds:
    """The ids wait in a private temporary file. Only a hash of each stays in memory."""

    def __init__(self, trusted: bool) -> None:
        self._trusted = trusted
        self._lengths: list[int] = []
        self._file = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._hashes: list[NDArray[np.int64]] = []

    def close(self) -> None:
        self._file.close()

    def add(self, values: NDArray[Any], first: int) -> None:
        ids = values.tolist()
        if set(map(type, ids)) != {str} or not all(ids):
            each(values, first, _text)
        pickle.dump(ids, self._file)
        self._lengths.append(len(ids))
        if not self._trusted:
            self._hashes.append(np.fromiter(map(hash, ids), dtype=np.int64, count=len(ids)))

    def refuse_repeats(self) -> None:
        if self._trusted:
            return
        hashes = np.concatenate(self._hashes)
        hashes.sort()
        suspects = set(hashes[1:][hashes[1:] == hashes[:-1]].tolist())
        plan_of: dict[Any, int] = {}
        for first, ids in self._blocks() if suspects else ():
            for plan, text in enumerate(ids, first):
                if hash(text) in suspects and plan_of.setdefault(text, plan) != plan:
                    raise InvalidPlans(
                        f"plan {plan}: id {text!r} repeats the id of plan {plan_of[text]}; "
                        "ids must be unique"
                    )

    def of_plans(self, numbers: NDArray[np.int64]) -> NDArray[Any]:
        order = np.argsort(numbers, kind="stable")
        rising, found = numbers[order], np.empty(len(numbers), dtype=object)
        for first, ids in self._blocks():
            here = slice(*np.searchsorted(rising, [first, first + len(ids)]))
            found[order[here]] = np.fromiter(ids, dtype=object)[rising[here] - first]
        return found

    def _blocks(self) -> Iterator[tuple[int, list[Any]]]:
        """Each with the number of its first plan."""
        self._file.seek(0)
        first = 1
        for length in self._lengths:
            yield first, pickle.load(self._file)
            first += length
