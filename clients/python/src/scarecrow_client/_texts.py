"""A column of text as one array of bytes, so that no value needs an object of its own."""

import sys
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_WORD_BYTES = 8
# Longer values are decoded one by one.
_MAX_ROW_BYTES = 64
# Entry n is the mask of the first n bytes of a word.
_LEADING = np.array([(1 << 8 * count) - 1 for count in range(_WORD_BYTES + 1)], dtype="<u8")
_ODD_FACTOR = np.uint64(0x9E3779B97F4A7C15)


class Texts(NamedTuple):
    """Value i is `data[starts[i] : starts[i] + lengths[i]]`, in UTF-8."""

    data: bytes
    """It goes on for a word past the last value."""
    starts: NDArray[np.int64]
    lengths: NDArray[np.int64]

    def at(self, index: int) -> bytes:
        return self.data[self.starts[index] : self.starts[index] + self.lengths[index]]

    def decoded(self, indexes: NDArray[np.int64]) -> list[str]:
        starts = self.starts[indexes]
        lengths = self.lengths[indexes]
        width = int(lengths.max()) + 1
        if width <= _MAX_ROW_BYTES:
            # One string that is split takes a third of the time of one slice for each value.
            padded = self.data + bytes(width)
            row_at: Any = np.ndarray(len(self.data), f"V{width}", padded, strides=(1,))
            rows = row_at[starts].view(np.uint8).reshape(-1, width)
            rows[np.arange(len(rows)), lengths] = 0
            joined = rows[np.tri(width, dtype=bool).take(lengths, axis=0)].tobytes()
            values: list[str] = joined[:-1].decode(errors="surrogatepass").split("\0")
            if len(values) == len(indexes):
                return values
        bounds = zip(starts.tolist(), (starts + lengths).tolist(), strict=True)
        return [self.data[start:end].decode(errors="surrogatepass") for start, end in bounds]

    def keys(self, most_words: int) -> list[NDArray[Any]] | None:
        """Columns that all agree for two values exactly if these are equal. None if a value is
        longer than `most_words`."""
        longest = self.lengths.max()
        if longest < _WORD_BYTES:
            # The shift drops what follows a value, and makes room for its length.
            key = self._words_at(self.starts)
            lengths = self.lengths.view(np.uint64)
            key <<= np.uint64(64) - (lengths << np.uint64(3))
            key |= lengths
            return [key]
        if longest > most_words * _WORD_BYTES:
            return None
        keys: list[NDArray[Any]] = [self.lengths]
        for which, words in self.words():
            keys.append(np.zeros(len(self.lengths), dtype=np.uint64))
            keys[-1][which] = words
        return keys

    def words(self) -> Iterator[tuple[Any, NDArray[np.uint64]]]:
        """For each eight bytes: which values are so long, and those bytes, padded with 0."""
        which: Any = slice(None)
        starts, lengths = self.starts, self.lengths
        while len(lengths):
            words = self._words_at(starts)
            shortest, longest = lengths.min(), lengths.max()
            if shortest < _WORD_BYTES:
                words &= _LEADING.take(lengths, mode="clip")
            yield which, words
            if longest <= _WORD_BYTES:
                return
            if shortest <= _WORD_BYTES:
                longer = np.flatnonzero(lengths > _WORD_BYTES)
                which = longer if isinstance(which, slice) else which[longer]
                starts, lengths = starts[longer], lengths[longer]
            starts, lengths = starts + _WORD_BYTES, lengths - _WORD_BYTES

    def _words_at(self, starts: NDArray[np.int64]) -> NDArray[np.uint64]:
        step, rest = divmod(int(starts[-1] - starts[0]), max(len(starts) - 1, 1))
        if step and not rest and (np.diff(starts) == step).all():
            # As in Arrow's views, or where all have one length. A stride is five times as fast.
            return np.ndarray(len(starts), "<u8", self.data, starts[0], (step,)).copy()
        count = len(self.data) - _WORD_BYTES + 1
        word_at: NDArray[np.uint64] = np.ndarray(count, "<u8", self.data, strides=(1,))
        return word_at[starts]

    def hashes(self) -> NDArray[np.uint64]:
        hashes: NDArray[np.uint64] = self.lengths.view(np.uint64) * _ODD_FACTOR
        for which, words in self.words():
            words ^= hashes[which]
            words *= _ODD_FACTOR
            hashes[which] = words ^ (words >> np.uint64(32))
        return hashes


def of_bytes(values: list[bytes]) -> Texts:
    lengths = np.fromiter(map(len, values), dtype=np.int64, count=len(values))
    return _adjoining(b"".join(values), lengths)


def of_column(column: Any) -> Texts | None:
    """None unless every value is text. The column must not be empty."""
    if hasattr(type(column), "null_count"):
        return _of_polars(column) if hasattr(column, "dtype") else _of_arrow(column)
    if getattr(getattr(column, "dtype", None), "kind", "O") not in "OUT":
        return None
    values = column.tolist() if hasattr(column, "tolist") else column
    if set(map(type, values)) != {str}:
        return None
    data = ("\0".join(values) + "\0").encode(errors="surrogatepass")
    ends = np.flatnonzero(np.frombuffer(data, dtype=np.uint8) == 0).astype(np.int64)
    if len(ends) != len(values):
        return of_bytes([value.encode(errors="surrogatepass") for value in values])
    starts = np.concatenate([[0], ends[:-1] + 1]).astype(np.int64)
    return Texts(data + bytes(_WORD_BYTES), starts, ends - starts)


def _of_arrow(column: Any) -> Texts | None:
    kind = column.type.value_type if hasattr(column.type, "index_type") else column.type
    if str(kind) not in ("string", "large_string", "string_view") or column.null_count:
        return None
    if hasattr(column, "chunks") and column.num_chunks > 1:
        column = sys.modules["pyarrow"].chunked_array(map(_as_large_strings, column.chunks))
        column = column.combine_chunks()
    elif hasattr(column, "chunks"):
        column = column.chunk(0)
    if str(column.type) not in ("string", "large_string"):
        return _of_short_views(column) or _of_arrow(_as_large_strings(column))
    _, offset_buffer, data = column.buffers()
    offsets = np.frombuffer(
        offset_buffer,
        "i4" if str(column.type) == "string" else "i8",
        column.offset + len(column) + 1,
    )
    offsets = offsets[column.offset :].astype(np.int64)
    padded = b"".join([data[offsets[0] : offsets[-1]] if data else b"", bytes(_WORD_BYTES)])
    return Texts(padded, offsets[:-1] - offsets[0], np.diff(offsets))


def _as_large_strings(array: Any) -> Any:
    """Arrow cannot unpack a dictionary of views, which is what Polars makes of categories."""
    if hasattr(array.type, "index_type"):
        return array.dictionary.cast("large_string").take(array.indices)
    return array.cast("large_string")


def _of_short_views(array: Any) -> Texts | None:
    """Arrow's views are 16 bytes each: a length, and then the text itself if that fits."""
    if str(array.type) != "string_view":
        return None
    views = array.buffers()[1][16 * array.offset : 16 * (array.offset + len(array))]
    lengths = np.frombuffer(views, np.int32)[::4].astype(np.int64)
    if lengths.max() > 12:
        return None
    return Texts(
        b"".join([views, bytes(_WORD_BYTES)]), np.arange(4, len(views), 16, dtype=np.int64), lengths
    )


@cache
def _arrow_has_views() -> bool:
    return bool(find_spec("pyarrow")) and hasattr(import_module("pyarrow"), "string_view")


def _of_polars(column: Any) -> Texts | None:
    if (
        not str(column.dtype).startswith(("String", "Utf8", "Categorical", "Enum"))
        or column.null_count()
    ):
        return None
    polars = sys.modules["polars"]
    if hasattr(polars, "CompatLevel") and _arrow_has_views():
        # Polars' own layout, and so no copy.
        exported = column.cast(str) if str(column.dtype) != "String" else column
        if (
            views := _of_short_views(exported.to_arrow(compat_level=polars.CompatLevel.newest()))
        ) is not None:
            return views
    # Each step on a series is a query of its own, so both are made in one.
    texts = polars.first().cast(str).str
    found = column.to_frame().select(
        data=texts.join("").cast(bytes), lengths=texts.len_bytes().implode()
    )
    return _adjoining(found["data"].item(), found["lengths"].item().to_numpy().astype(np.int64))


def _adjoining(data: bytes, lengths: NDArray[np.int64]) -> Texts:
    return Texts(data + bytes(_WORD_BYTES), np.cumsum(lengths) - lengths, lengths)
