"""Solves one instance across a Dask cluster. Install it as `scarecrow-client[dask]`.

Each partition is cut down to its shortlist. The shortlists are joined in order, and solved.
"""

from __future__ import annotations

import random
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from dask.delayed import delayed
from numpy.typing import NDArray

from ._answers import Answer
from ._channel import Options
from ._core import DEFAULT_RETRIES, Core
from ._errors import InvalidPlans, Unavailable
from ._local import LocalServer
from ._query import Query, Ties
from ._tables import find_fields
from ._values import COVERAGE, whole

if TYPE_CHECKING:
    from dask.dataframe import DataFrame
    from typing_extensions import Unpack

__all__ = ["solve"]

# So many shortlists meet in one task.
_BRANCHES = 16


def solve(
    frame: DataFrame,
    coverage: int,
    *,
    server: str | None = None,
    certificate: bool = False,
    ties: Ties = None,
    trust_ids: bool = False,
    binary: str = "scarecrow",
    **options: Unpack[Options],
) -> Answer:
    """The answer that `Client.solve` would give for the whole `frame`.

    Every task calls `server` with the `options` of `Client`. Without a server, each runs `binary`
    beside its worker. `retries` is how often Dask repeats a failed task.
    """
    fields = find_fields(frame.columns)
    retries = options.get("retries", DEFAULT_RETRIES)
    options["retries"] = 0
    coverage = whole(COVERAGE, coverage)
    query = Query(coverage=coverage, certificate=certificate, ties=ties, trust_ids=trust_ids)
    job = _Job(server, binary, options, query, "id" in fields)
    partitions = frame[list(fields.values())].to_delayed()
    parts = [delayed(job.shortlist)(part, number) for number, part in enumerate(partitions)]
    while len(parts) > _BRANCHES:
        groups = (parts[start : start + _BRANCHES] for start in range(0, len(parts), _BRANCHES))
        parts = [delayed(job.merge)(*group) for group in groups]
    answer: Answer = delayed(job.solve)(*parts).compute(retries=retries)
    return answer


class _Part(NamedTuple):
    """What is left of some consecutive partitions."""

    survivors: dict[str, NDArray[Any]]
    plan_count: int


@dataclass(frozen=True)
class _Job:
    """The tasks, and what they all need."""

    server: str | None
    binary: str
    # It may hold a token or a key, and Dask logs the tasks that fail.
    options: Options = field(repr=False)
    query: Query
    has_ids: bool

    def shortlist(self, partition: Any, number: int) -> _Part:
        with self._connected(f"partition {number}") as core:
            return _Part(core.shortlist(core.call(None), partition, self.query), len(partition))

    def merge(self, *parts: _Part) -> _Part:
        tables, count = self._joined(parts)
        with self._connected("among the joined shortlists") as core:
            return _Part(core.shortlist(core.call(None), tables, self.query), count)

    def solve(self, *parts: _Part) -> Answer:
        tables, count = self._joined(parts)
        with self._connected("among the joined shortlists") as core:
            answer = core.solve(core.call(None), tables, self.query, None)
        return replace(answer, plan_count=count)

    def _joined(self, parts: tuple[_Part, ...]) -> tuple[list[dict[str, NDArray[Any]]], int]:
        """Plans without ids are numbered within their part, and get their number in the whole."""
        tables, before = [], 0
        for table, count in parts:
            tables.append(table if self.has_ids else table | {"id": table["id"] + before})
            before += count
        return tables, before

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
