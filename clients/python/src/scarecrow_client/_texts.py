"""A column of text as one array of bytes, so that no value needs an object of its own."""

import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _arrow

_WORD_BYTES = 8
# Longer values are decoded one by one.
_MAX_ROW_BYTES = 64
# Entry n is the mask of the first n bytes of a word.
_LEADING = np.array([(1 << 8 * count) - 1 for count in range(_WORD_BYTES + 1)], dtype="<u8")
ODD_FACTOR = np.uint64(0x9E3779B97F4A7C15)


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

    def words(self) -> Iterator[tuple[Any, NDArray[np.uint64]]]:
        """For each eight bytes: which values are so long, and those bytes, padded with 0."""
        which: Any = slice(None)
        starts, lengths = self.starts, self.lengths
        done = 0
        while len(lengths):
            words_from = self._reader(starts)
            # Up to the end of the shortest value, the same values have words.
            shortest = int(lengths.min())
            for offset in range(done, max(shortest, done + 1), _WORD_BYTES):
                words = words_from(offset)
                done = offset + _WORD_BYTES
                if shortest < done:
                    words &= _LEADING.take(lengths - offset, mode="clip")
                yield which, words
            longer = np.flatnonzero(lengths > done)
            which = longer if isinstance(which, slice) else which[longer]
            starts, lengths = starts[longer], lengths[longer]

    def _reader(self, starts: NDArray[np.int64]) -> Callable[[int], NDArray[np.uint64]]:
        """It gives the word that lies some bytes after each start."""
        step, rest = divmod(int(starts[-1] - starts[0]), max(len(starts) - 1, 1))
        if step and not rest and (np.diff(starts) == step).all():
            # As in Arrow's views, or where all have one length. A stride is five times as fast.
            first, count = int(starts[0]), len(starts)
            return lambda skip: np.ndarray(count, "<u8", self.data, first + skip, (step,)).copy()
        count = len(self.data) - _WORD_BYTES + 1
        word_at: NDArray[np.uint64] = np.ndarray(count, "<u8", self.data, strides=(1,))
        return lambda skip: word_at[skip:][starts]

    def hashes(self) -> NDArray[np.uint64]:
        hashes: NDArray[np.uint64] = self.lengths.view(np.uint64) * ODD_FACTOR
        for which, words in self.words():
            words ^= hashes[which]
            words *= ODD_FACTOR
            words ^= words >> np.uint64(32)
            hashes[which] = words
        return hashes


def of_bytes(values: list[bytes]) -> Texts:
    lengths = np.fromiter(map(len, values), dtype=np.int64, count=len(values))
    return _adjoining(b"".join(values), lengths)


def of_column(column: Any) -> Texts | None:
    """None unless every value is text. The column must not be empty."""
    if not hasattr(type(column), "null_count"):
        return _of_objects(column)
    array = _arrow.text_of(column)
    if array is not None and (views := _arrow.short_views(array)) is not None:
        lengths = views.view(np.int32)[:, 0].astype(np.int64)
        starts = np.arange(4, views.nbytes, 16, dtype=np.int64)
        return Texts(b"".join([views.data, bytes(_WORD_BYTES)]), starts, lengths)
    if _arrow.is_polars_text(column):
        return _of_polars(column)
    return None if array is None else _of_arrow(array)


class Keys(NamedTuple):
    """What tells the values of a column of text apart."""

    columns: list[NDArray[Any]]
    """They all agree for two values exactly if those are equal."""
    value_at: Callable[[int], bytes]


def keys_of(column: Any, most_words: int) -> Keys | None:
    """None unless every value is text, and no longer than `most_words`."""
    array = _arrow.text_of(column)
    if array is not None and (views := _arrow.short_views(_arrow.as_views(array))) is not None:
        # Views are padded already, which spares gathering and masking each value's words.
        halves = [views[:, 0].copy(), views[:, 1].copy()]
        return Keys(halves, lambda index: array[index].as_buffer().to_pybytes())
    texts = of_column(column)
    if texts is None or texts.lengths.max() > most_words * _WORD_BYTES:
        return None
    columns: list[NDArray[Any]] = [texts.lengths]
    for which, words in texts.words():
        columns.append(np.zeros(len(texts.lengths), dtype=np.uint64))
        columns[-1][which] = words
    return Keys(columns, texts.at)


def _of_objects(column: Any) -> Texts | None:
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


def _of_arrow(array: Any) -> Texts:
    if str(array.type) not in ("string", "large_string"):
        array = _arrow.as_large_strings(array)
    _, offset_buffer, data = array.buffers()
    offset_type = "i4" if str(array.type) == "string" else "i8"
    offsets = np.frombuffer(offset_buffer, offset_type, array.offset + len(array) + 1)
    offsets = offsets[array.offset :].astype(np.int64)
    padded = b"".join([data[offsets[0] : offsets[-1]] if data else b"", bytes(_WORD_BYTES)])
    return Texts(padded, offsets[:-1] - offsets[0], np.diff(offsets))


def _of_polars(column: Any) -> Texts:
    # Each step on a series is a query of its own, so both are made in one.
    texts = sys.modules["polars"].first().cast(str).str
    found = column.to_frame().select(
        data=texts.join("").cast(bytes), lengths=texts.len_bytes().implode()
    )
    return _adjoining(found["data"].item(), found["lengths"].item().to_numpy().astype(np.int64))


def _adjoining(data: bytes, lengths: NDArray[np.int64]) -> Texts:
    return Texts(data + bytes(_WORD_BYTES), np.cumsum(lengths) - lengths, lengths)
