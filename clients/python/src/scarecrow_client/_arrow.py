"""Columns of text in Arrow's layouts, which pandas and Polars use too."""

import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray

_VIEW_BYTES = 16
# A longer value lies outside its view.
_MAX_INLINE_BYTES = 12


def text_of(column: Any) -> Any:
    """The column as one Arrow array. None unless it is one of Arrow or Polars, and all is text."""
    if is_polars_text(column):
        polars = sys.modules["polars"]
        if not hasattr(polars, "CompatLevel") or not _has_views():
            return None
        text = column if str(column.dtype) == "String" else column.cast(str)
        # Polars' own layout, and so no copy.
        return text.to_arrow(compat_level=polars.CompatLevel.newest())
    if not hasattr(type(column), "null_count") or hasattr(column, "dtype"):
        return None
    kind = column.type.value_type if hasattr(column.type, "index_type") else column.type
    if str(kind) not in ("string", "large_string", "string_view") or column.null_count:
        return None
    chunks = getattr(column, "chunks", [column])
    if len(chunks) == 1 and kind == column.type:
        return chunks[0]
    unpacked = sys.modules["pyarrow"].concat_arrays(list(map(as_large_strings, chunks)))
    # A dictionary may hold a null that the column's count does not show.
    return None if unpacked.null_count else unpacked


def strings_at(column: Any, indexes: NDArray[np.int64]) -> NDArray[np.object_] | None:
    """Some values as objects, made by the column's own library. None where `text_of` has none."""
    if is_polars_text(column):
        return np.asarray(column.gather(indexes).cast(str).to_numpy(), object)
    if (array := text_of(column)) is None:
        return None
    # Arrow cannot take from views.
    if str(array.type) == "string_view":
        array = as_large_strings(array)
    return np.asarray(array.take(indexes).to_numpy(zero_copy_only=False), object)


def is_polars_text(column: Any) -> bool:
    return (
        hasattr(type(column), "n_chunks")
        and str(column.dtype).startswith(("String", "Utf8", "Categorical", "Enum"))
        and not column.null_count()
    )


def as_large_strings(array: Any) -> Any:
    """Arrow cannot unpack a dictionary of views, which is what Polars makes of categories."""
    if hasattr(array.type, "index_type"):
        return as_large_strings(array.dictionary).take(array.indices)
    try:
        return array.cast("large_string")
    except NotImplementedError:
        # pyarrow 16 and 17 have views, but cannot cast them.
        return sys.modules["pyarrow"].array(array.to_pylist(), "large_string")


def as_views(array: Any) -> Any:
    """The array as it is, if this version of Arrow cannot make views of it."""
    if str(array.type) != "string_view" and _has_views():
        pyarrow = sys.modules["pyarrow"]
        with suppress(NotImplementedError, pyarrow.ArrowCapacityError):
            # A copy, since casting a slice takes time for all the values before it too.
            return pyarrow.concat_arrays([array]).cast("string_view")
    return array


def short_views(array: Any) -> NDArray[np.uint64] | None:
    """Two words for each value: its length in four bytes, and then its text, padded with 0. None
    unless the array has views, and every value fits in one."""
    if str(array.type) != "string_view":
        return None
    start = _VIEW_BYTES * array.offset
    views = np.frombuffer(array.buffers()[1], np.uint64, 2 * len(array), start).reshape(-1, 2)
    # numpy finds the maximum of a copy sooner than that of a stride.
    lengths = views.view(np.int32)[:, 0].copy()
    return views if lengths.max() <= _MAX_INLINE_BYTES else None


@cache
def _has_views() -> bool:
    return bool(find_spec("pyarrow")) and hasattr(import_module("pyarrow"), "string_view")
