"""Ids that are text. The server numbers the plans, and these turn its numbers back."""

import pickle
from collections.abc import Iterable, Iterator
from tempfile import SpooledTemporaryFile
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

from . import _texts
from ._errors import InvalidPlans
from ._tables import Column
from ._texts import Texts
from ._values import ID, as_array, each, refusal

_IN_MEMORY_BYTES = 4 << 20


def starts_with_text(column: Column) -> bool:
    by_position: Any = getattr(column, "iloc", column)
    return _is_text(as_array(ID, by_position[:1], 1)[0])


def _is_text(value: object) -> bool:
    return isinstance(value, str | bytes | UUID)


def _key(value: Any) -> bytes:
    """Bytes that are equal exactly if the ids are. No UTF-8 starts with 0xFE or 0xFF."""
    if (
        value is None
        or isinstance(value, float)
        and value != value
        or _is_text(value)
        and not value
    ):
        raise InvalidPlans("id is missing")
    if isinstance(value, str):
        return value.encode(errors="surrogatepass")
    if isinstance(value, bytes):
        return b"\xfe" + value
    if isinstance(value, UUID):
        return b"\xff" + value.bytes
    raise refusal(ID, value, "text, like the first id")


class _Block(NamedTuple):
    """The ids of one request."""

    keys: Texts
    objects: list[Any] | None
    """The ids as they were given, unless all are plain strings."""

    def ids(self, indexes: NDArray[np.int64]) -> list[Any]:
        if self.objects is None:
            return self.keys.decoded(indexes)
        return [self.objects[index] for index in indexes.tolist()]


class _Place(NamedTuple):
    """Where a block lies in the file, and the numbers of its plans."""

    offset: int
    plans: range


class TextIds:
    """The ids wait in a private temporary file. Only the hashes of untrusted ids stay in memory."""

    def __init__(self, trusted: bool) -> None:
        self._trusted = trusted
        self._file = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._places: list[_Place] = []
        self._hashes = bytearray()

    def close(self) -> None:
        self._file.close()

    def add(self, column: Column, first: int) -> None:
        keys = _texts.of_column(column)
        objects = None
        if keys is None or not keys.lengths.all():
            values = as_array(ID, column, first)
            keys = _texts.of_bytes(each(values, first, _key))
            objects = values.tolist()
        self._places.append(_Place(self._file.tell(), range(first, first + len(keys.lengths))))
        # Most ids are short, so their lengths are stored in the narrowest type that holds them.
        lengths = keys.lengths.astype(np.min_scalar_type(keys.lengths.max()))
        starts = keys.starts.astype(np.min_scalar_type(len(keys.data)))
        pickle.dump((keys.data, starts, lengths, objects), self._file, pickle.HIGHEST_PROTOCOL)
        if not self._trusted:
            self._hashes += keys.hashes().data.cast("B")

    def refuse_repeats(self) -> None:
        if self._trusted:
            return
        hashes = np.frombuffer(self._hashes, dtype=np.uint64)
        hashes.sort()
        shared = np.unique(hashes[1:][hashes[1:] == hashes[:-1]])
        if len(shared):
            _refuse_repeats(self._with_hashes(shared))

    def of_plans(self, numbers: NDArray[np.int64]) -> NDArray[Any]:
        """The ids of the plans with these `numbers`. Trusted ids are checked only here."""
        order = np.argsort(numbers, kind="stable")
        rising = numbers[order]
        ids: list[Any] = []
        for place in self._places:
            here = rising[slice(*np.searchsorted(rising, [place.plans.start, place.plans.stop]))]
            if len(here):
                ids += self._load(place).ids(here - place.plans.start)
        if self._trusted and len(set(ids)) < len(ids):
            _refuse_repeats(zip(rising.tolist(), ids, strict=True))
        found = np.empty(len(numbers), dtype=object)
        found[order] = np.fromiter(ids, dtype=object, count=len(ids))
        return found

    def _with_hashes(self, wanted: NDArray[np.uint64]) -> Iterator[tuple[int, Any]]:
        """The number and the id of each plan whose hash is among the `wanted`, which are sorted."""
        for place in self._places:
            block = self._load(place)
            hashes = block.keys.hashes()
            indexes = np.flatnonzero(
                wanted.take(np.searchsorted(wanted, hashes), mode="clip") == hashes
            )
            yield from zip((indexes + place.plans.start).tolist(), block.ids(indexes), strict=True)

    def _load(self, place: _Place) -> _Block:
        self._file.seek(place.offset)
        data, starts, lengths, objects = pickle.load(self._file)
        return _Block(Texts(data, starts.astype(np.int64), lengths.astype(np.int64)), objects)


def _refuse_repeats(plans: Iterable[tuple[int, Any]]) -> None:
    plan_of: dict[Any, int] = {}
    for plan, text in plans:
        if plan_of.setdefault(text, plan) != plan:
            repeat = f"plan {plan}: id {text!r} repeats the id of plan {plan_of[text]}"
            raise InvalidPlans(f"{repeat}; ids must be unique")
