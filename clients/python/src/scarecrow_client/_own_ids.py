"""The ids, which stay with the caller. They are looked up by the numbers of their plans."""

import sys
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

from . import _arrow, _texts
from ._errors import InvalidPlans
from ._repeats import Hashes, positions_of, refuse_repeats, repeated, repeated_in_place
from ._spool import Spool
from ._tables import Column, Table
from ._texts import Texts
from ._values import ID, as_array, each, integers, refusal

_IN_MEMORY_BYTES = 4 << 20
# The text ids of a table are read in blocks of this size, which fit the processor's caches.
_BLOCK_PLANS = 1 << 15


def _starts_with_text(column: Column) -> bool:
    by_position: Any = getattr(column, "iloc", column)
    return _is_text(as_array(ID, by_position[:1], 1)[0])


def of_tables(tables: list[Table], trusted: bool) -> "IntegerIds | TextIds":
    """Those of `tables`, which all have plans and ids. It refuses bad ids, and repeats."""
    ids: IntegerIds | TextIds
    if _starts_with_text(tables[0].ids):
        ids = TextIds(tables, trusted)
    else:
        parts = []
        first = 1
        for table in tables:
            parts.append(integers(ID, table.ids, first))
            first += table.count
        ids = IntegerIds(parts[0] if len(parts) == 1 else np.concatenate(parts), trusted)
    ids.refuse_repeats()
    return ids


def of_stream(first_ids: Column, trusted: bool) -> "StreamIds":
    """Still without any. The `first_ids` show their kind."""
    kind = _text_block if _starts_with_text(first_ids) else _integer_block
    return StreamIds(kind, trusted)


class IntegerIds:
    """Those of a table."""

    def __init__(self, ids: NDArray[np.int64], trusted: bool) -> None:
        self._ids = ids
        self._trusted = trusted

    def close(self) -> None:
        pass

    def refuse_repeats(self) -> None:
        if not self._trusted and len(shared := repeated(self._ids)):
            rows = positions_of(shared, self._ids)
            refuse_repeats((int(row) + 1, int(self._ids[row])) for row in rows)

    def at(self, numbers: NDArray[np.int64]) -> NDArray[Any]:
        return self._ids.take(numbers - 1)

    def hashes(self) -> NDArray[np.uint64]:
        return _IntegerBlock(self._ids).hashes()

    def with_hashes(self, wanted: NDArray[np.uint64]) -> Iterator[tuple[int, Any]]:
        rows = positions_of(wanted, self.hashes())
        return zip((rows + 1).tolist(), self._ids[rows].tolist(), strict=True)


class TextIds:
    """Those of tables. They stay in their columns, whose own library does what it can."""

    def __init__(self, tables: list[Table], trusted: bool) -> None:
        self._trusted = trusted
        # Hashes can be compared only if all are made in one way.
        self._are_polars = all(_arrow.is_polars_text(table.ids) for table in tables)
        self._blocks: Spool[tuple[Column, int]] = Spool(sys.maxsize)
        for table in tables:
            for start in range(0, table.count, _BLOCK_PLANS):
                column = table.rows(start, start + _BLOCK_PLANS)["id"]
                self._blocks.append((column, self._blocks.bounds[-1] + 1), len(column), 0)

    def close(self) -> None:
        pass

    def refuse_repeats(self) -> None:
        """Refuses bad ids too, even if they are trusted."""
        if self._trusted:
            for index in range(len(self._blocks)):
                self._checked(*self._blocks[index])
        elif len(shared := repeated_in_place(self.hashes())):
            refuse_repeats(self.with_hashes(shared))

    def at(self, numbers: NDArray[np.int64]) -> NDArray[Any]:
        found = [np.empty(0, object)]
        for (column, first), indexes in self._blocks.find(numbers):
            if (strings := _arrow.strings_at(column, indexes)) is None:
                values = column if isinstance(column, np.ndarray) else as_array(ID, column, first)
                strings = np.asarray(values[indexes], object)
            found.append(strings)
        return np.concatenate(found)

    def hashes(self) -> NDArray[np.uint64]:
        hashes = np.empty(self._blocks.bounds[-1], np.uint64)
        for index in range(len(self._blocks)):
            column, first = self._blocks[index]
            hashes[first - 1 :][: len(column)] = self._checked(column, first)()
        return hashes

    def with_hashes(self, wanted: NDArray[np.uint64]) -> Iterator[tuple[int, Any]]:
        numbers = positions_of(wanted, self.hashes()) + 1
        for start in range(0, len(numbers), _BLOCK_PLANS):
            some = numbers[start : start + _BLOCK_PLANS]
            yield from zip(some.tolist(), self.at(some).tolist(), strict=True)

    def _checked(self, column: Column, first: int) -> Callable[[], NDArray[np.uint64]]:
        """Refuses a bad id in a block, and returns what makes its hashes."""
        if self._are_polars and (text := column.cast(str)).str.len_bytes().min():
            return lambda: text.hash().to_numpy()
        return _text_block(column, first).hashes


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


class _TextBlock(NamedTuple):
    keys: Texts
    objects: list[Any] | None
    """The ids as they were given, unless all are plain strings."""

    def at(self, indexes: NDArray[np.int64]) -> NDArray[Any]:
        if self.objects is None:
            return np.fromiter(self._wide_keys().decoded(indexes), object, len(indexes))
        return np.fromiter(map(self.objects.__getitem__, indexes.tolist()), object, len(indexes))

    def hashes(self) -> NDArray[np.uint64]:
        return self._wide_keys().hashes()

    def _wide_keys(self) -> Texts:
        data, *offsets = self.keys
        return Texts(data, *(np.asarray(column, np.int64) for column in offsets))

    def stored(self) -> tuple["_TextBlock", int]:
        """A form to keep, and about its bytes."""
        data, starts, lengths = self.keys
        # Most ids are short, so their lengths are stored in the narrowest type that holds them.
        lengths = lengths.astype(np.min_scalar_type(lengths.max()))
        starts = starts.astype(np.min_scalar_type(len(data)))
        size = len(data) + starts.nbytes + lengths.nbytes + 100 * len(self.objects or ())
        return _TextBlock(Texts(data, starts, lengths), self.objects), size


class _IntegerBlock(NamedTuple):
    ids: NDArray[np.int64] | range

    def _listed(self) -> NDArray[np.int64]:
        ids = self.ids
        return np.arange(len(ids), dtype=np.int64) + ids.start if isinstance(ids, range) else ids

    def at(self, indexes: NDArray[np.int64]) -> NDArray[Any]:
        return self._listed()[indexes]

    def hashes(self) -> NDArray[np.uint64]:
        """No two integers share one."""
        return self._listed().view(np.uint64) * _texts.ODD_FACTOR

    def rises(self) -> bool:
        ids = self.ids
        return isinstance(ids, range) or bool((ids[1:] > ids[:-1]).all())

    def stored(self) -> tuple["_IntegerBlock", int]:
        run = range(int(self.ids[0]), int(self.ids[-1]) + 1)
        if run.stop - run.start == len(self.ids) and self.rises():
            return _IntegerBlock(run), 0
        # The source may use its array again.
        return _IntegerBlock(self._listed().copy()), 8 * len(self.ids)


_Block = _TextBlock | _IntegerBlock


def _text_block(column: Column, first: int) -> _Block:
    keys = _texts.of_column(column)
    if keys is not None and keys.lengths.all():
        return _TextBlock(keys, None)
    values = as_array(ID, column, first)
    return _TextBlock(_texts.of_bytes(each(values, first, _key)), values.tolist())


def _integer_block(column: Column, first: int) -> _Block:
    return _IntegerBlock(integers(ID, column, first))


class StreamIds:
    """They wait in a temporary file, and so do their hashes."""

    def __init__(self, block_of: Callable[[Column, int], _Block], trusted: bool) -> None:
        self._block_of = block_of
        self._blocks: Spool[_Block] = Spool(_IN_MEMORY_BYTES)
        self._hashes = None if trusted else Hashes()
        # Integers need no hashes as long as they rise. This is the last of them until they do not.
        self._highest: float | None = -np.inf if block_of is _integer_block else None

    def close(self) -> None:
        self._blocks.close()
        if self._hashes:
            self._hashes.close()

    def add(self, column: Column, first: int, rows: NDArray[np.intp] | None = None) -> None:
        """Checks all ids, and keeps those in these `rows`, or else all."""
        block = self._block_of(column, first)
        if self._hashes:
            self._note(block, self._hashes)
        if rows is None:
            self._store(block, len(column))
        elif len(rows):
            self._store(self._block_of(block.at(rows), first), len(rows))

    def _note(self, block: _Block, hashes: Hashes) -> None:
        if self._highest is not None and isinstance(block, _IntegerBlock):
            if int(block.ids[0]) > self._highest and block.rises():
                self._highest = int(block.ids[-1])
                return
            self._highest = None
            for _, earlier in self._all():
                hashes.add(earlier.hashes())
        hashes.add(block.hashes())

    def _store(self, block: _Block, count: int) -> None:
        stored, size = block.stored()
        self._blocks.append(stored, count, size)

    def _all(self) -> Iterator[tuple[int, _Block]]:
        """Each block, after the count of the ids before it."""
        for index in range(len(self._blocks)):
            yield self._blocks.bounds[index], self._blocks[index]

    def refuse_repeats(self) -> None:
        if self._hashes and len(shared := self._hashes.repeated()):
            refuse_repeats(self.with_hashes(shared))

    def at(self, places: NDArray[np.int64]) -> NDArray[Any]:
        """The ids at these rising `places` among those kept, from 1."""
        none = np.empty(0, np.int64 if self._block_of is _integer_block else object)
        found = (block.at(indexes) for block, indexes in self._blocks.find(places))
        return np.concatenate([none, *found])

    def retain(self, places: NDArray[np.int64]) -> None:
        """Keeps only the ids at these rising `places`."""
        earlier, self._blocks = self._blocks, Spool(_IN_MEMORY_BYTES)
        with closing(earlier):
            for block, indexes in earlier.find(places):
                self._store(self._block_of(block.at(indexes), 1), len(indexes))

    def with_hashes(self, wanted: NDArray[np.uint64]) -> Iterator[tuple[int, Any]]:
        """The number and the id of each plan whose hash is among the `wanted`, which rise."""
        for before, block in self._all():
            if len(indexes := positions_of(wanted, block.hashes())):
                numbers = (indexes + before + 1).tolist()
                yield from zip(numbers, block.at(indexes).tolist(), strict=True)
