"""Solves one instance across a Dask cluster. Install it as `scarecrow-client[dask]`.

Each partition is cut down to its shortlist. The shortlists are joined in order, and solved.
"""

from __future__ import annotations

import random
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, Any, NamedTuple
from uuid import UUID

import numpy as np
from dask.delayed import delayed

from ._answers import Answer
from ._blocking import finish
from ._client import BlockingCore
from ._doubts import Doubts
from ._errors import InvalidPlans, Unavailable
from ._local import LocalServer
from ._names import doubt_about_ids, find, find_fields
from ._options import DEFAULT_RETRIES, Options, SolveOptions, Ties, check
from ._query import Query
from ._shortlist import EMPTY, Shortlist, joined
from ._values import COVERAGE, whole

if TYPE_CHECKING:
    from dask.dataframe import DataFrame
    from typing_extensions import Unpack

__all__ = ["solve"]

# The number of shortlists that one task joins.
_BRANCHES = 16
_JOINED = "among the joined shortlists"
# Steps whose partitions come from the caller's own code, which Dask's meta only describes.
_UNCHECKED_STEPS = {"FromDelayed", "FromMap", "MapPartitions"}


def solve(
    frame: DataFrame,
    coverage: int,
    *,
    server: str | Sequence[str] | None = None,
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
    asked = SolveOptions(certificate=certificate, prices=prices, ties=ties, trust_ids=trust_ids)
    check(asked, SolveOptions.__optional_keys__)
    check(options, Options.__optional_keys__)
    id_type = _type_of_ids(frame, id_column or "id")
    job = _Job(server, binary, options, whole(COVERAGE, coverage), asked, id_column, id_type)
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

    shortlist: Shortlist
    doubts: list[str]
    """A warning on a worker would not reach the caller."""


class _Solved(NamedTuple):
    answer: Answer
    doubts: list[str]


@dataclass(frozen=True)
class _Job:
    """The tasks, and what they all need."""

    server: str | Sequence[str] | None
    binary: str
    # It may hold a token or a key, and Dask logs the tasks that fail.
    options: Options = field(repr=False)
    coverage: int
    asked: SolveOptions
    id_column: str | None
    id_type: type | None
    """What the ids were, if Dask has made text of them."""

    def shortlist(self, partition: Any, number: int) -> _Part:
        doubts: list[str] = []
        if len(partition) == 0:
            return _Part(EMPTY, doubts)
        query = Query.of(self.coverage, self.options, self.asked, {"id_column": self.id_column})
        with self._connected(f"partition {number}") as core, core.call({}, SolveOptions) as call:
            fields = find_fields(list(partition.columns), self.id_column)
            if "id" not in fields and self.id_type and self.id_column:
                partition = partition.reset_index()
                fields = find_fields(list(partition.columns), self.id_column)
            types: dict[Any, type] = {fields[name]: Decimal for name in ("x", "y", "cost")}
            if "id" in fields and self.id_type:
                types[fields["id"]] = self.id_type
            plans = _with_types(partition, types)
            return _Part(finish(core.shortlist(call, plans, query, Doubts(doubts.append))), doubts)

    def merge(self, *parts: _Part) -> _Part:
        left = _joined(parts)
        if len(left.numbers):
            query = Query.of(self.coverage, self.asked)
            with self._connected(_JOINED) as core, core.call({}, SolveOptions) as call:
                left = left.narrowed(finish(core.shortlist(call, left.columns, query, Doubts())))
        return _Part(left, _doubts(parts))

    def solve(self, *parts: _Part) -> _Solved:
        left = _joined(parts)
        tables = [left.columns] if left.columns else []
        # The survivors' costs are whole units already.
        options: SolveOptions = {**self.asked, "cost_decimals": 0}
        with self._connected(_JOINED) as core, core.call(options, SolveOptions) as call:
            answer = finish(core.solve(call, tables, self.coverage, options))
        assert answer.selected_rows is not None, "the ids of a table stay with it"
        numbers = left.in_whole(answer.selected_rows + 1)
        answer = replace(
            answer,
            selected_plan_ids=answer.selected_plan_ids if "id" in left.columns else numbers,
            selected_rows=numbers - 1,
            plan_count=left.plan_count,
            _cost_decimals=self.options.get("cost_decimals"),
        )
        return _Solved(answer, _doubts(parts))

    @contextmanager
    def _connected(self, place: str) -> Iterator[BlockingCore]:
        """Anew for each task, so that a repeated one can reach another replica."""
        try:
            with closing(BlockingCore(self._shuffled_server(), self.options)) as core:
                yield core
        except InvalidPlans as error:
            raise InvalidPlans(f"{place}: {error}") from None
        except Unavailable:
            # Dask would repeat the task at once, and use up its retries in a moment.
            time.sleep(random.uniform(1, 2))
            raise

    def _shuffled_server(self) -> str | Sequence[str] | LocalServer:
        """A new client starts with the first of its replicas, and each task has a new one."""
        if isinstance(self.server, list | tuple):
            return random.sample(self.server, len(self.server))
        return self.server or LocalServer(self.binary, ())


def _joined(parts: tuple[_Part, ...]) -> Shortlist:
    shortlists = [part.shortlist for part in parts]
    if len({"id" in part.columns for part in shortlists if part.columns}) > 1:
        raise InvalidPlans("only some partitions have an id column; give every plan an id, or none")
    kinds = {part.columns["id"].dtype for part in shortlists if "id" in part.columns}
    if len(kinds) > 1:
        raise InvalidPlans("some partitions have text for ids, and others have numbers")
    return joined(shortlists)


def _doubts(parts: tuple[_Part, ...]) -> list[str]:
    return list(dict.fromkeys(doubt for part in parts for doubt in part.doubts))


def _type_of_ids(frame: DataFrame, name: str) -> type | None:
    """Dask turns every column of Python objects into text. This looks at an id from before that."""
    for step in frame.expr.walk():
        if type(step).__name__ == "FromPandas":
            step = step.substitute_parameters({"pyarrow_strings_enabled": False})
        elif type(step).__name__ == "ArrowStringConversion":
            step = step.frame
        else:
            continue
        source = type(frame)(step).reset_index() if step.ndim == 2 else None
        label = None if source is None else find(source.columns, name)
        if source is not None and label is not None and source[label].dtype == object:
            first = source[label].partitions[0].map_partitions(lambda ids: ids[:1]).compute()
            return next(
                (kind for kind in (UUID, Decimal, int) if list(map(type, first)) == [kind]), None
            )
    return None


def _with_types(partition: Any, types: dict[Any, type]) -> Any:
    """Turns the columns that Dask has made text of back into their `types`."""
    texts = [label for label in types if str(partition[label].dtype).startswith("str")]
    if texts:
        partition = partition.copy(deep=False)
    for label in texts:
        values = [_parsed(types[label], text) for text in partition[label]]
        partition[label] = np.fromiter(values, dtype=object, count=len(values))
    return partition


def _parsed(parse: Callable[[str], object], text: object) -> object:
    try:
        return parse(text) if isinstance(text, str) else text
    except (InvalidOperation, ValueError):
        return text
