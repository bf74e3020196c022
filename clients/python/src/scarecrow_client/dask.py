"""Solves one instance across a Dask cluster. Install it as `scarecrow-client[dask]`.

Each partition is cut down to its shortlist. The shortlists are joined in order, and solved.
"""

from __future__ import annotations

import random
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, Any, NamedTuple

from dask.delayed import delayed
from numpy.typing import NDArray

from ._answers import Answer
from ._channel import Options
from ._core import DEFAULT_RETRIES, Core
from ._doubts import Doubts
from ._errors import InvalidPlans, Unavailable
from ._local import LocalServer
from ._names import doubt_about_ids, find_fields
from ._query import Query, Ties
from ._values import COVERAGE, whole

if TYPE_CHECKING:
    from dask.dataframe import DataFrame
    from typing_extensions import Unpack

__all__ = ["solve"]

# So many shortlists meet in one task.
_BRANCHES = 16
# Steps whose partitions come from the caller's own code, which Dask's meta only describes.
_UNCHECKED_STEPS = {"FromDelayed", "FromMap", "MapPartitions"}


def solve(
    frame: DataFrame,
    coverage: int,
    *,
    server: str | None = None,
    certificate: bool = False,
    prices: bool = False,
    ties: Ties = None,
    trust_ids: bool = False,
    id_column: str | None = None,
    binary: str = "scarecrow",
    **options: Unpack[Options],
) -> Answer:
    """The answer that `Client.solve` would give for the whole `frame`.

    Every task calls `server` with the `options` of `Client`. Without a server, each runs `binary`
    beside its worker. `retries` is how often Dask repeats a failed task.
    """
    fields = find_fields(list(frame.columns), id_column)
    retries = options.get("retries", DEFAULT_RETRIES)
    options["retries"] = 0
    coverage = whole(COVERAGE, coverage)
    query = Query(
        coverage=coverage, certificate=certificate, prices=prices, ties=ties, trust_ids=trust_ids
    )
    job = _Job(server, binary, options, query, id_column)
    if not any(type(step).__name__ in _UNCHECKED_STEPS for step in frame.expr.walk()):
        # Dask then reads no other column, but those that a warning may have to name.
        wanted = [
            name
            for name in frame.columns
            if name in fields.values() or "id" not in fields and doubt_about_ids([name])
        ]
        frame = frame[wanted]
    partitions = frame.to_delayed()  # type: ignore[no-untyped-call]
    parts = [delayed(job.shortlist)(part, number) for number, part in enumerate(partitions)]
    while len(parts) > _BRANCHES:
        groups = (parts[start : start + _BRANCHES] for start in range(0, len(parts), _BRANCHES))
        parts = [delayed(job.merge)(*group) for group in groups]
    solved: _Solved = delayed(job.solve)(*parts).compute(retries=retries)
    doubts = Doubts()
    for doubt in solved.doubts:
        doubts.add(doubt)
    return solved.answer


class _Part(NamedTuple):
    """What is left of some consecutive partitions."""

    survivors: dict[str, NDArray[Any]]
    plan_count: int
    has_ids: bool
    """If not, the survivors' ids are their numbers within these partitions."""
    doubts: list[str]
    """A warning on a worker would not reach the caller."""


class _Solved(NamedTuple):
    answer: Answer
    doubts: list[str]


@dataclass(frozen=True)
class _Job:
    """The tasks, and what they all need."""

    server: str | None
    binary: str
    # It may hold a token or a key, and Dask logs the tasks that fail.
    options: Options = field(repr=False)
    query: Query
    id_column: str | None

    def shortlist(self, partition: Any, number: int) -> _Part:
        doubts: list[str] = []
        if len(partition) == 0:
            return _Part({}, 0, False, doubts)
        query = replace(self.query, id_column=self.id_column)
        with self._connected(f"partition {number}") as core:
            fields = find_fields(list(partition.columns), self.id_column)
            plans = _with_decimals(partition, [fields["x"], fields["y"], fields["cost"]])
            survivors = core.shortlist(core.call(None), plans, query, Doubts(doubts.append))
        has_ids = "id" in fields or self.id_column is not None
        return _Part(survivors, len(partition), has_ids, doubts)

    def merge(self, *parts: _Part) -> _Part:
        with self._connected("among the joined shortlists") as core:
            survivors = core.shortlist(core.call(None), _tables(parts), self.query, Doubts())
        count = sum(part.plan_count for part in parts)
        return _Part(survivors, count, any(part.has_ids for part in parts), _doubts(parts))

    def solve(self, *parts: _Part) -> _Solved:
        with self._connected("among the joined shortlists") as core:
            answer = core.solve(core.call(None), _tables(parts), self.query, None)
        count = sum(part.plan_count for part in parts)
        return _Solved(replace(answer, plan_count=count), _doubts(parts))

    @contextmanager
    def _connected(self, place: str) -> Iterator[Core]:
        """Anew for each task, so that a repeated one can reach another replica."""
        try:
            with closing(Core(self.server or LocalServer(self.binary, ()), self.options)) as core:
                yield core
        except InvalidPlans as error:
            raise InvalidPlans(f"{place}: {error}") from None
        except Unavailable:
            # Dask would repeat the task at once, and use up its retries in a moment.
            time.sleep(random.uniform(1, 2))
            raise


def _tables(parts: tuple[_Part, ...]) -> list[dict[str, NDArray[Any]]]:
    """Plans without ids are numbered within their part, and get their number in the whole."""
    filled = [part for part in parts if part.plan_count > 0]
    if len({part.has_ids for part in filled}) > 1:
        raise InvalidPlans("only some partitions have an id column; give every plan an id, or none")
    tables = []
    before = 0
    for part in filled:
        table = part.survivors
        tables.append(table if part.has_ids else table | {"id": table["id"] + before})
        before += part.plan_count
    return tables


def _doubts(parts: tuple[_Part, ...]) -> list[str]:
    return list(dict.fromkeys(doubt for part in parts for doubt in part.doubts))


def _with_decimals(partition: Any, labels: list[Any]) -> Any:
    """Dask turns every column of Python objects into text. This turns those of numbers back."""
    texts = [label for label in labels if str(partition[label].dtype).startswith("str")]
    if texts:
        partition = partition.copy(deep=False)
    for label in texts:
        partition[label] = partition[label].astype(object).map(_decimal)
    return partition


def _decimal(text: object) -> object:
    try:
        return Decimal(text) if isinstance(text, str) else text
    except InvalidOperation:
        return text
