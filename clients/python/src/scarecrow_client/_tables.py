"""Finds the columns of a table of any library, by what it can do, and imports none of them."""

import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ._errors import InvalidPlans

REQUIRED = ("direction", "x", "y", "cost")

Column = Any
"""A list, or an array or a series of any library."""


def plain(word: str) -> str:
    """As the server's command line compares words: in any case and width, without blanks around."""
    return unicodedata.normalize("NFKC", word).replace("\ufeff", "").strip().lower()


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
        raise TypeError("a lazy frame must be collected first, whole or in batches")
    found = getattr(table, "column_names" if hasattr(kind, "column_names") else "columns", None)
    return None if found is None else list(found)


def find_fields(column_labels: Iterable[Any]) -> dict[str, Any]:
    """The label of each field of a plan. Other columns are ignored."""
    fields: dict[str, Any] = {}
    for label in column_labels:
        field = plain(str(label)).lstrip("# ")
        if field in fields:
            raise InvalidPlans(f"both {fields[field]!r} and {label!r} name the column {field}")
        if field in (*REQUIRED, "id"):
            fields[field] = label
    if missing := [field for field in REQUIRED if field not in fields]:
        raise InvalidPlans(
            f"the table has no column named {' or '.join(missing)}; "
            "it needs direction, x, y and cost"
        )
    return fields


class Table:
    """The columns that hold plans."""

    def __init__(self, table: Any) -> None:
        column_labels = labels(table)
        if column_labels is None:
            raise TypeError(f"expected a table or a mapping of arrays, not {type(table).__name__}")
        fields = find_fields(column_labels)
        self._columns = {field: _column(field, table[label]) for field, label in fields.items()}
        self.count = len(self._columns["direction"])
        for field, column in self._columns.items():
            if len(column) != self.count:
                raise InvalidPlans(
                    f"the column {field} has {len(column)} values, but direction has {self.count}"
                )

    def rows(self, start: int, stop: int) -> dict[str, Column]:
        return {
            field: getattr(column, "iloc", column)[start:stop]
            for field, column in self._columns.items()
        }


def _column(field: str, values: Any) -> Column:
    is_flat = getattr(values, "ndim", 1) == 1 and hasattr(values, "__getitem__")
    if not is_flat or isinstance(values, str | bytes | Mapping):
        raise InvalidPlans(f"the column {field} must be a flat array, with a value for each plan")
    # A view, which is far quicker to slice than the series around it.
    if isinstance(getattr(values, "dtype", None), np.dtype):
        return np.asanyarray(values)
    # Arrow's own array, if pandas has wrapped one.
    if str(getattr(getattr(values, "dtype", None), "storage", "")).startswith("pyarrow"):
        return getattr(values, "array", values).__arrow_array__()
    return values
