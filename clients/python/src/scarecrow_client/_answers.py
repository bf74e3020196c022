"""What calls return. The names are the proto's."""

import json
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._names import IdColumn
from ._prices import Steps


class Shortfall(NamedTuple):
    """The highest reachable coverage, and a point that all plans together protect no more often."""

    max_coverage: int
    x: float
    y: float


class Witness(NamedTuple):
    """A weighted point of a certificate."""

    x: float
    y: float
    weight: int


# The most values of a column that a `repr` shows.
_SHOWN = 6


def _short_repr(reply: Any) -> str:
    def shown(value: Any) -> str:
        if not isinstance(value, list | np.ndarray):
            return repr(value)
        first = value[:_SHOWN].tolist() if isinstance(value, np.ndarray) else value[:1]
        rest = [f"… {len(value)} in all"] if len(value) > len(first) else []
        return f"[{', '.join([*(repr(item)[:60] for item in first), *rest])}]"

    names = [part.name for part in fields(reply) if part.repr]
    parts = [f"{name}={shown(getattr(reply, name))}" for name in names]
    return f"{type(reply).__name__}({', '.join(parts)})"


@dataclass(frozen=True, eq=False, repr=False)
class Answer:
    """A cheapest selection, or why there is none. To build one in a test, lists will do."""

    total_cost: int | None
    """None if the coverage is out of reach."""
    selected_plan_ids: NDArray[Any]
    """In the order given. Plans without ids are numbered from 1."""
    plan_count: int
    shortfall: Shortfall | None = None
    """Set if the coverage is out of reach."""
    certificate: list[Witness] | None = None
    """The proof that the cost is least, if it was asked for and there is a selection."""
    break_even_costs: NDArray[np.int64] | None = None
    """With `prices=True`, for each selected id: the most that the plan may cost and still be in a
    cheapest selection, or -1 if nothing can replace it."""
    _steps: Steps | None = field(default=None, repr=False)
    selected_rows: NDArray[np.int64] | None = None
    """The positions of the selected plans, from 0. A client always sets them."""
    _cost_decimals: int | None = field(default=None, repr=False)
    _id_column: IdColumn = field(default=None, repr=False)

    __repr__ = _short_repr

    def __post_init__(self) -> None:
        for name in "selected_plan_ids", "break_even_costs", "selected_rows":
            if isinstance(given := getattr(self, name), list | tuple | range):
                are_integers = all(isinstance(value, int) for value in given)
                object.__setattr__(self, name, np.array(given, "i8" if are_integers else object))

    def entry_price(self, direction: object, x: object, y: object) -> Any:
        """A plan that is not selected lowers the total exactly if it costs less than this.

        Single values give an int. If any of the three is a column, it gives an array.
        """
        if self._steps is None:
            raise ValueError("entry prices need prices=True, and a coverage that can be reached")
        return self._steps.look_up(direction, x, y)

    def to_json(self) -> str:
        """As `scarecrow solve --json` prints it, and `scarecrow verify` reads it."""
        saved: dict[str, object] = {
            "status": "SOLVE_STATUS_INFEASIBLE" if self.shortfall else "SOLVE_STATUS_OPTIMAL",
            "total_cost": -1 if self.total_cost is None else self.total_cost,
            "selected_plan_ids": self.selected_plan_ids.tolist(),
            "plan_count": self.plan_count,
        }
        if self.shortfall:
            saved["shortfall"] = self.shortfall._asdict()
        if self.certificate:
            saved["certificate"] = [point._asdict() for point in self.certificate]
        if self.break_even_costs is not None and self._steps is not None:
            saved["break_even_costs"] = self.break_even_costs.tolist()
            saved["entry_prices"] = self._steps.as_json()
        if self._cost_decimals:
            saved["cost_decimals"] = int(self._cost_decimals)
        if self.selected_plan_ids.dtype == object:
            saved["text_ids"] = True
        if self._id_column is not None:
            saved["id_column"] = self._id_column
        return json.dumps(saved, separators=(",", ":"), default=_as_text)


def _as_text(plan_id: object) -> str:
    return plan_id.decode(errors="backslashreplace") if isinstance(plan_id, bytes) else str(plan_id)


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """The optimum for every reachable coverage."""

    total_costs: NDArray[np.int64]
    """Entry k - 1 is the least cost of coverage k."""
    added_plan_ids: NDArray[Any]
    """The first 2k reach coverage k at that cost."""
    plan_count: int
    max_coverage: int

    __repr__ = _short_repr


@dataclass(frozen=True)
class Limits:
    """What a server accepts."""

    version: str
    max_plans: int
    """The number of plans that always fits. A longer stream fits if enough can be dropped."""
    max_message_bytes: int
    suggested_chunk_plans: int
