"""Looks prices up in the steps that the server gives."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _messages as pb
from . import _values as values
from ._batch import HalfPlanes
from ._names import Schema
from ._tables import Table

# So few plans are looked up sooner than they are sifted.
_FEW_PLANS = 1 << 12
_NAMES = ["DIRECTION_WEST", "DIRECTION_EAST", "DIRECTION_SOUTH", "DIRECTION_NORTH"]


class Steps(NamedTuple):
    """The proto's `entry_prices` or `screen`, as columns."""

    directions: NDArray[np.int64]
    boundaries: NDArray[np.int64]
    prices: NDArray[np.int64]

    @classmethod
    def of(cls, steps: Iterable[pb.EntryPrice]) -> "Steps":
        rows = [(step.direction, step.boundary, step.price) for step in steps]
        return cls(*np.array(rows, dtype=np.int64).reshape(-1, 3).T)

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
        codes = values.directions(rows["direction"], 1)
        xs = values.integers(values.X, rows["x"], 1)
        ys = values.integers(values.Y, rows["y"], 1)
        prices = self._prices_of(HalfPlanes.of(codes, xs, ys, None))
        return prices if columns else int(prices[0])

    def _prices_of(self, plans: HalfPlanes) -> NDArray[np.int64]:
        keys = _keys(plans.directions.astype(np.int64), plans.boundaries)
        # The last step that comes no later than each plan, counted from 1. At 0 there is none.
        reached = np.searchsorted(_keys(self.directions, self.boundaries), keys, side="right")
        is_own = np.append(0, self.directions)[reached] == plans.directions
        prices: NDArray[np.int64] = np.where(is_own, np.append(0, self.prices)[reached], 0)
        return prices

    def passing(self, columns: list[NDArray[Any]]) -> tuple[NDArray[np.intp] | None, HalfPlanes]:
        """The plans that may cost less than their price, and their rows unless they are all.
        `columns` are the direction, x, y and cost."""
        costs = columns[-1]
        rows = None
        # Most plans cost too much wherever they stand.
        is_cheap = costs <= min(int(self.prices.max()) - 1, values.COST.highest)
        if np.count_nonzero(is_cheap) < len(costs):
            rows = np.flatnonzero(is_cheap)
            columns = [column.take(rows) for column in columns]
        plans = HalfPlanes.of(*columns)
        # A search for each plan is slow, so a few steps of each direction first settle most.
        is_open = np.ones(len(plans.costs), dtype=bool)
        for code in range(1, 5) if len(is_open) > _FEW_PLANS else ():
            own = np.flatnonzero(self.directions == code)
            faces_so = plans.directions == code
            for step in own[[len(own) // 2, -1]].tolist() if len(own) > 1 else ():
                edge = int(self.boundaries[step])
                falls_short = plans.boundaries < edge if code % 2 else plans.boundaries > edge
                is_open &= ~(faces_so & falls_short & (plans.costs >= int(self.prices[step - 1])))
        kept = np.flatnonzero(is_open)
        # If most are left, the server drops them sooner than a search would.
        if len(kept) <= max(_FEW_PLANS, len(is_open) // 2):
            suspects = plans.at(kept)
            kept = kept[suspects.costs < self._prices_of(suspects)]
        if len(kept) == len(plans.costs):
            return rows, plans
        return kept if rows is None else rows[kept], plans.at(kept)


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
