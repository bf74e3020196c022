"""Looks entry prices up in the steps that the server gives."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _values as values
from ._names import Schema
from ._tables import Table

_NAMES = ["DIRECTION_WEST", "DIRECTION_EAST", "DIRECTION_SOUTH", "DIRECTION_NORTH"]


class Steps(NamedTuple):
    """The proto's `entry_prices`, as columns."""

    directions: NDArray[np.int64]
    boundaries: NDArray[np.int64]
    prices: NDArray[np.int64]

    def as_json(self) -> list[dict[str, object]]:
        rows = zip(*(column.tolist() for column in self), strict=True)
        return [
            {"direction": _NAMES[code - 1], "boundary": at, "price": price}
            for code, at, price in rows
        ]

    def look_up(self, direction: Any, x: Any, y: Any) -> int | NDArray[np.int64]:
        given = {"direction": direction, "x": x, "y": y}
        columns = {name: value for name, value in given.items() if _is_column(value)}
        count = len(next(iter(columns.values()))) if columns else 1
        if count == 0:
            return np.zeros(0, dtype=np.int64)
        plans = {name: columns.get(name, [value] * count) for name, value in given.items()}
        rows = Table(plans | {"cost": np.zeros(count)}, Schema(False)).rows(0, count)
        codes = values.directions(rows["direction"], 1).astype(np.int64)
        xs = values.integers(values.X, rows["x"], 1)
        ys = values.integers(values.Y, rows["y"], 1)
        keys = _keys(codes, np.where(codes <= 2, xs, ys))
        # The last step that comes no later than each plan, counted from 1. At 0 there is none.
        reached = np.searchsorted(_keys(self.directions, self.boundaries), keys, side="right")
        is_own = np.append(0, self.directions)[reached] == codes
        prices: NDArray[np.int64] = np.where(is_own, np.append(0, self.prices)[reached], 0)
        return prices if columns else int(prices[0])


def _is_column(value: object) -> bool:
    return (
        hasattr(value, "__len__")
        and not isinstance(value, str | bytes)
        and getattr(value, "ndim", 1) > 0
    )


def _keys(directions: NDArray[np.int64], boundaries: NDArray[Any]) -> NDArray[np.int64]:
    """They order plans as the steps are: by direction, and then by how much they protect."""
    wide = boundaries.astype(np.int64)
    keys: NDArray[np.int64] = (directions << 33) + np.where(directions % 2 == 1, wide, -wide)
    return keys
