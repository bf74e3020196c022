"""Finds the columns of a table of any library, by what it can do, and imports none of them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ._errors import InvalidPlans
from ._names import Schema

Column = Any
"""A list, or an array or a series of any library."""

_POLARS_NUMBERS = {f"{kind}{bits}" for kind in ("Int", "UInt") for bits in (8, 16, 32, 64)}


def labels(table: object) -> list[Any] | None:
    """The labels of the columns, or None if this is no table."""
    if isinstance(table, Mapping):
        return list(table)
    if isinstance(table, np.ndarray):
        return list(table.dtype.names) if table.dtype.names else None
    # Of the type, since pandas offers every column as an attribute too.
    kind = type(table)
    if hasattr(kind, "npartitions"):
        raise TypeError("for a Dask frame, use scarecrow_client.dask.solve")
    if hasattr(kind, "collect"):
        raise TypeError("this lazy frame must be collected first, whole or in batches")
    found = getattr(table, "column_names" if hasattr(kind, "column_names") else "columns", None)
    # The result of a query may have a method of this name.
    return None if found is None or callable(found) else list(found)


class Table:
    """The columns that hold plans."""

    def __init__(self, table: Any, schema: Schema) -> None:
        column_labels = labels(table)
        if column_labels is None:
            raise TypeError(f"expected a table or a mapping of arrays, not {type(table).__name__}")
        given = {
            field: table[label] if label in column_labels else _index(table, label)
            for field, label in schema.fields(column_labels, index_names(table)).items()
        }
        if isinstance(table, Mapping) and _indexes_differ(list(given.values())):
            raise InvalidPlans(
                "the columns are series whose indexes differ; to join them by index, make a "
                "DataFrame of them, and to join them by position, give each one's to_numpy()"
            )
        self._columns = {field: _column(field, values) for field, values in given.items()}
        self.count = len(self._columns["direction"])
        for field, column in self._columns.items():
            if len(column) != self.count:
                raise InvalidPlans(
                    f"the column {field} has {len(column)} values, but direction has {self.count}"
                )

    @property
    def ids(self) -> Column | None:
        return self._columns.get("id")

    def rows(self, start: int, stop: int) -> dict[str, Column]:
        return {
            field: getattr(column, "iloc", column)[start:stop]
            for field, column in self._columns.items()
        }


def index_names(table: Any) -> list[Any]:
    """Those of a pandas frame's index, which an Arrow table made from it may still have."""
    if hasattr(type(table), "set_index"):
        names = table.index.names
    else:
        described = getattr(getattr(table, "schema", None), "pandas_metadata", None) or {}
        # Arrow makes a column of any index but a range, which it only describes.
        names = [
            index["name"] if isinstance(index, dict) else index
            for index in described.get("index_columns", [])
            if isinstance(index, dict) or index in table.schema.names
        ]
    return [name for name in names if name is not None]


def _index(table: Any, name: Any) -> Column:
    if hasattr(type(table), "set_index"):
        return table.index.get_level_values(name).to_series()
    raise InvalidPlans(
        f"Arrow has only pandas' description of the index {name!r}, which is wrong once rows are "
        "sorted or filtered; make it a column with preserve_index=True, or give id_column=False"
    )


def _indexes_differ(columns: list[Any]) -> bool:
    indexes = [column.index for column in columns if hasattr(column, "iloc")]
    return any(not index.equals(indexes[0]) for index in indexes[1:])


def _column(field: str, values: Any) -> Column:
    is_flat = getattr(values, "ndim", 1) == 1 and hasattr(values, "__getitem__")
    if not is_flat or isinstance(values, str | bytes | Mapping):
        raise InvalidPlans(f"the column {field} must be a flat array, with a value for each plan")
    # A view, which is far quicker to slice than the series around it.
    if isinstance(getattr(values, "dtype", None), np.dtype):
        return np.asanyarray(values)
    if _is_plain_polars(values):
        return values.to_numpy()
    # Arrow's own array, if pandas has wrapped one.
    if str(getattr(getattr(values, "dtype", None), "storage", "")).startswith("pyarrow"):
        return getattr(values, "array", values).__arrow_array__()
    return values


def _is_plain_polars(values: Any) -> bool:
    """Whether it is a series whose memory numpy can view."""
    return (
        hasattr(type(values), "n_chunks")
        and str(values.dtype) in _POLARS_NUMBERS
        and values.n_chunks() == 1
        and values.null_count() == 0
    )
