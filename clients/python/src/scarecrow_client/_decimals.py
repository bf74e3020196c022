"""Columns of decimals from Arrow or Polars, which hold them as integers with one scale."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

_MAX_INT64 = 2**63 - 1
# `_wide_quotients` is exact for these: their product is below 2^111, so its float is off by less
# than 2^61.
_MAX_WIDE_DIVISOR = 10**24
_MAX_WIDE_QUOTIENT = 2**31


def units(column: Any, decimals: int) -> NDArray[np.int64] | None:
    """The values times 10 to the power of `decimals`. None for a column of another type, or if a
    product may be missing, not whole or beyond 64 bits."""
    if not hasattr(type(column), "null_count") or not len(column):
        return None
    if hasattr(type(column), "n_chunks"):
        return _of_polars(column, decimals) if str(column.dtype).startswith("Decimal") else None
    if not str(getattr(column, "type", "")).startswith("decimal") or column.null_count:
        return None
    chunks = [chunk for chunk in getattr(column, "chunks", [column]) if len(chunk)]
    array = chunks[0] if len(chunks) == 1 else sys.modules["pyarrow"].concat_arrays(chunks)
    return _of_arrow(array, array.type.scale - decimals)


def _of_polars(column: Any, decimals: int) -> NDArray[np.int64] | None:
    polars = sys.modules["polars"]
    scaled = column.to_physical()
    # Older versions have no integers of 128 bits.
    if str(scaled.dtype) != "Int128" or column.null_count():
        return None
    extra_digits = column.dtype.scale - decimals
    if extra_digits > 0:
        divisor = polars.Series([10**extra_digits], dtype=polars.Int128)
        quotients = scaled // divisor
        if not (quotients * divisor).equals(scaled):
            return None
        scaled, extra_digits = quotients, 0
    narrow = scaled.cast(polars.Int64, strict=False)
    return None if narrow.null_count() else _rescaled(narrow.to_numpy(), extra_digits)


def _of_arrow(array: Any, extra_digits: int) -> NDArray[np.int64] | None:
    """Arrow's own cast to another scale takes up to ten times as long."""
    width = array.type.byte_width
    word = np.dtype(f"i{min(width, 8)}")
    count = len(array) * width // word.itemsize
    words = np.frombuffer(array.buffers()[1], word, count, array.offset * width)
    low, *higher = words.reshape(len(array), -1).T
    low = low.astype(np.int64)
    if all((high == low >> 63).all() for high in higher):
        return _rescaled(low, extra_digits)
    if extra_digits > 0 and all((high == higher[0] >> 63).all() for high in higher[1:]):
        return _wide_quotients(low, higher[0], 10**extra_digits)
    return None


def _rescaled(values: NDArray[np.int64], extra_digits: int) -> NDArray[np.int64] | None:
    """The values divided by 10 to the power of `extra_digits`, which may be negative."""
    factor: int = 10 ** abs(extra_digits)
    if factor == 1:
        return values
    if extra_digits < 0:
        largest = max(-int(values.min()), int(values.max()), 1)
        return values * factor if largest * factor <= _MAX_INT64 else None
    if factor > _MAX_INT64:
        return _wide_quotients(values, values >> 63, factor)
    quotients = values // factor
    return quotients if (quotients * factor == values).all() else None


def _wide_quotients(
    low: NDArray[np.int64], high: NDArray[np.int64], divisor: int
) -> NDArray[np.int64] | None:
    """Divides integers of two words. Floats give each quotient, and show that its product with the
    divisor is within 2^63 of the integer. The two are then equal if their low words are."""
    estimates = ((high + (low < 0).astype(np.float64)) * 2.0**64 + low) / float(divisor)
    rounded = np.rint(estimates)
    if divisor > _MAX_WIDE_DIVISOR or np.abs(rounded).max() > _MAX_WIDE_QUOTIENT:
        return None
    quotients: NDArray[np.int64] = rounded.astype(np.int64)
    products = quotients.view(np.uint64) * np.uint64(divisor % 2**64)
    is_near = np.abs(estimates - rounded).max() * divisor < 2**62
    return quotients if is_near and (products == low.view(np.uint64)).all() else None
