"""Ids that stay with the caller: all text, and the integers of plans that are in memory. The server
numbers the plans, and these turn its numbers back."""

import pickle
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from tempfile import SpooledTemporaryFile
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

from . import _texts
from ._errors import InvalidPlans
from ._repeats import Hashes, positions_of, refuse_repeats, repeated
from ._tables import Column, Table
from ._texts import Texts
from ._values import ID, as_array, each, integers, refusal

_IN_MEMORY_BYTES = 4 << 20
# The text ids of a table are read in blocks of this size, which fit the processor's caches.
_BLOCK_PLANS = 1 << 15


def starts_with_text(column: Column) -> bool:
    by_position: Any = getattr(column, "iloc", column)
    return _is_text(as_array(ID, by_position[:1], 1)[0])


def of_tables(tables: list[Table], trusted: bool) -> "IntegerIds | TextIds":
    """Those of `tables`, which all have plans and ids. It refuses bad ids, and repeats."""
    first = 1
    if not starts_with_text(tables[0].ids):
        parts = []
        for table in tables:
            parts.append(integers(ID, table.ids, first))
            first += table.count
        return IntegerIds(parts[0] if len(parts) == 1 else np.concatenate(parts), trusted)
    ids = TextIds(trusted, are_held=True)
    for table in tables:
        for start in range(0, table.count, _BLOCK_PLANS):
            ids.add(table.rows(start, start + _BLOCK_PLANS)["id"], first + start)
        first += table.count
    ids.refuse_repeats()
    return ids


class IntegerIds:
    def __init__(self, ids: NDArray[np.int64], trusted: bool) -> None:
        self._ids = ids
        self._trusted = trusted
        if not trusted and len(shared := repeated(ids)):
            self._refuse(positions_of(shared, ids))

    def of_plans(self, numbers: NDArray[np.int64]) -> NDArray[Any]:
        """The ids of the plans with these `numbers`. Trusted ids are checked only here."""
        ids = self._ids.take(numbers - 1)
        if self._trusted and len(shared := repeated(ids)):
            self._refuse(np.sort(numbers[positions_of(shared, ids)]) - 1)
        return ids

    def hashes(self) -> NDArray[np.uint64]:
        """No two integers share one."""
        return self._ids.view(np.uint64) * _texts.ODD_FACTOR

    def with_hashes(self, wanted: NDArray[np.uint64]) -> Iterator[tuple[int, Any]]:
        rows = positions_of(wanted, self.hashes())
        return zip((rows + 1).tolist(), self._ids[rows].tolist(), strict=True)

    def _refuse(self, rows: NDArray[np.int64]) -> None:
        refuse_repeats((int(row) + 1, int(self._ids[row])) for row in rows)

    def close(self) -> None:
        pass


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


def _block_of(column: Column, first: int) -> _Block:
    keys = _texts.of_column(column)
    if keys is not None and keys.lengths.all():
        return _Block(keys, None)
    values = as_array(ID, column, first)
    return _Block(_texts.of_bytes(each(values, first, _key)), values.tolist())


class _Place(NamedTuple):
    """Where to find a block again, and the numbers of its plans."""

    load: Callable[[], _Block]
    plans: range


class TextIds:
    """Those of a stream wait in a private temporary file, and so do their hashes."""

    def __init__(self, trusted: bool, *, are_held: bool) -> None:
        self._trusted = trusted
        self._are_held = are_held
        self._file = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._places: list[_Place] = []
        self._hashes = Hashes(may_spill=not are_held)

    def close(self) -> None:
        self._file.close()
        self._hashes.close()
        self._places.clear()

    def add(self, column: Column, first: int) -> None:
        block = _block_of(column, first)
        load = partial(_block_of, column, first) if self._are_held else self._store(block)
        self._places.append(_Place(load, range(first, first + len(block.keys.lengths))))
        if not self._trusted:
            self._hashes.add(block.keys.hashes())

    def refuse_repeats(self) -> None:
        if len(shared := self._hashes.repeated()):
            refuse_repeats(self.with_hashes(shared))

    def of_plans(self, numbers: NDArray[np.int64]) -> NDArray[Any]:
        """The ids of the plans with these `numbers`. Trusted ids are checked only here."""
        # Those of a sweep do not rise.
        order = None if (numbers[1:] > numbers[:-1]).all() else np.argsort(numbers)
        rising = numbers if order is None else numbers[order]
        ids = np.fromiter(chain.from_iterable(self._by_block(rising)), object, len(numbers))
        if self._trusted and len(set(ids)) < len(ids):
            refuse_repeats(zip(rising.tolist(), ids, strict=True))
        if order is not None:
            ids[order] = ids.copy()
        return ids

    def _by_block(self, numbers: NDArray[np.int64]) -> Iterator[list[Any]]:
        """The ids of the plans with these rising `numbers`, a block's worth at a time."""
        for place in self._places:
            here = slice(*np.searchsorted(numbers, [place.plans.start, place.plans.stop]))
            if len(indexes := numbers[here] - place.plans.start):
                yield place.load().ids(indexes)

    def hashes(self) -> NDArray[np.uint64]:
        return np.concatenate([place.load().keys.hashes() for place in self._places])

    def with_hashes(self, wanted: NDArray[np.uint64]) -> Iterator[tuple[int, Any]]:
        """The number and the id of each plan whose hash is among the `wanted`, which rise."""
        for place in self._places:
            block = place.load()
            if len(indexes := positions_of(wanted, block.keys.hashes())):
                numbers = (indexes + place.plans.start).tolist()
                yield from zip(numbers, block.ids(indexes), strict=True)

    def _store(self, block: _Block) -> Callable[[], _Block]:
        offset = self._file.tell()
        keys = block.keys
        # Most ids are short, so their lengths are stored in the narrowest type that holds them.
        lengths = keys.lengths.astype(np.min_scalar_type(keys.lengths.max()))
        starts = keys.starts.astype(np.min_scalar_type(len(keys.data)))
        stored = keys.data, starts, lengths, block.objects
        pickle.dump(stored, self._file, pickle.HIGHEST_PROTOCOL)
        return partial(self._load, offset)

    def _load(self, offset: int) -> _Block:
        self._file.seek(offset)
        data, starts, lengths, objects = pickle.load(self._file)
        return _Block(Texts(data, starts.astype(np.int64), lengths.astype(np.int64)), objects)
