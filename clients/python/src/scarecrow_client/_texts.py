"""A column of text as one array of bytes, so that no value needs an object of its own."""

import sys
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_WORD_BYTES = 8
# For each count, the mask of so many leading bytes of a word.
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
        bounds = zip(starts.tolist(), (starts + self.lengths[indexes]).tolist(), strict=True)
        return [self.data[start:end].decode(errors="surrogatepass") for start, end in bounds]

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
        steps = np.diff(starts)
        if len(steps) and (steps == steps[0]).all():
            # As in Arrow's views, or where all have one length. A stride is five times as fast.
            return np.ndarray(len(starts), "<u8", self.data, starts[0], (steps[0],)).copy()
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
    kind = str(
        getattr(column.type, "value_type", None)
        if hasattr(column.type, "index_type")
        else column.type
    )
    if kind not in ("string", "large_string", "string_view") or column.null_count:
        return None
    if hasattr(column, "chunks"):
        column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if str(column.type) not in ("string", "large_string"):
        return _of_short_views(column) or _of_arrow(column.cast("large_string"))
    _, offset_buffer, data = column.buffers()
    offsets = np.frombuffer(
        offset_buffer, "i4" if kind == "string" else "i8", column.offset + len(column) + 1
    )
    offsets = offsets[column.offset :].astype(np.int64)
    padded = b"".join([data[offsets[0] : offsets[-1]] if data else b"", bytes(_WORD_BYTES)])
    return Texts(padded, offsets[:-1] - offsets[0], np.diff(offsets))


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


def _of_polars(column: Any) -> Texts | None:
    if (
        not str(column.dtype).startswith(("String", "Utf8", "Categorical", "Enum"))
        or column.null_count()
    ):
        return None
    polars = sys.modules["polars"]
    if "pyarrow" in sys.modules or find_spec("pyarrow"):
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
