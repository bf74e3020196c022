"""Solves one instance across a Dask cluster. Install it as `scarecrow-client[dask]`.

Each partition is cut down to its shortlist. The shortlists are joined in order, and solved.
Meanwhile the workers compare the hashes of all ids, to find one that two partitions share.
"""

from __future__ import annotations

import random
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from copy import deepcopy
from dataclasses import dataclass, field, replace
from decimal import Decimal, InvalidOperation
from math import isqrt
from typing import TYPE_CHECKING, Any, NamedTuple
from uuid import UUID

import numpy as np
from dask.base import compute
from dask.delayed import delayed
from numpy.typing import NDArray

from . import _own_ids
from ._answers import Answer
from ._blocking import finish
from ._client import BlockingCore
from ._errors import InvalidPlans, Unavailable
from ._local import LocalServer
from ._names import IdColumn, Schema, find
from ._options import DEFAULT_RETRIES, Options, SolveOptions, Ties, check
from ._query import Query
from ._repeats import refuse_repeats, refuse_repeats_among, repeated
from ._shortlist import EMPTY, Shortlist, joined
from ._tables import Table, index_names
from ._values import COVERAGE, whole

if TYPE_CHECKING:
    from dask.dataframe import DataFrame
    from typing_extensions import Unpack

__all__ = ["solve"]

# The number of shortlists that one task joins.
_BRANCHES = 16
# No more hashes that repeat are looked up. So many never collide by chance.
_MAX_SUSPECTS = 1000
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
    id_column: IdColumn = None,
    binary: str = "scarecrow",
    **options: Unpack[Options],
) -> Answer:
    """The answer that `Client.solve` would give for the whole `frame`.

    Every task calls `server` with the `options` of `Client`. Without a server, each runs `binary`
    beside its worker. `retries` is how often Dask repeats a failed task.
    """
    check({"id_column": id_column}, SolveOptions.__optional_keys__)
    schema = Schema(id_column)
    fields = schema.fields(list(frame.columns), [frame.index.name] if frame.index.name else [])
    retries = options.get("retries", DEFAULT_RETRIES)
    options["retries"] = 0
    asked = SolveOptions(certificate=certificate, prices=prices, ties=ties, trust_ids=trust_ids)
    check(asked, SolveOptions.__optional_keys__)
    check(options, Options.__optional_keys__)
    id_type = _type_of_ids(frame, str(fields.get("id", "id")))
    job = _Job(server, binary, options, whole(COVERAGE, coverage), asked, schema, id_type)
    if not any(type(step).__name__ in _UNCHECKED_STEPS for step in frame.expr.walk()):
        # Dask then reads no other column.
        frame = frame[[name for name in frame.columns if name in fields.values()]]
        trust_ids = trust_ids or "id" not in fields
    partitions = frame.to_delayed()  # type: ignore[no-untyped-call]
    parts = [delayed(job.shortlist)(part, number) for number, part in enumerate(partitions)]
    while len(parts) > _BRANCHES:
        groups = (parts[start : start + _BRANCHES] for start in range(0, len(parts), _BRANCHES))
        parts = [delayed(job.merge)(*group) for group in groups]
    shared = [] if trust_ids else _shared_hashes(job, partitions)
    answer: Answer
    answer, *suspects = compute(delayed(job.solve)(*parts), *shared, retries=retries)  # type: ignore[no-untyped-call]
    with schema.checking_ids():
        if suspects and len(wanted := np.sort(np.concatenate(suspects))[:_MAX_SUSPECTS]):
            refuse_repeats(_with_hashes(job, partitions, wanted, retries))
        assert answer.selected_rows is not None, "only an answer that is built by hand has none"
        refuse_repeats_among(answer.selected_rows + 1, answer.selected_plan_ids)
    return answer


def _shared_hashes(job: _Job, partitions: list[Any]) -> list[Any]:
    """A task for each range of hashes, which finds those that several partitions have."""
    count = isqrt(len(partitions))
    split = delayed(job.hashes, nout=count)
    ranges = [split(partition, number, count) for number, partition in enumerate(partitions)]
    return [delayed(_repeated_among)(*parts) for parts in zip(*ranges, strict=True)]


def _repeated_among(*hashes: NDArray[np.uint64]) -> NDArray[np.uint64]:
    return repeated(np.concatenate(hashes))[:_MAX_SUSPECTS]


def _with_hashes(
    job: _Job, partitions: list[Any], wanted: NDArray[np.uint64], retries: int
) -> Iterator[tuple[int, Any]]:
    """Reads the partitions again, for the number and the id of each plan with a `wanted` hash."""
    found = [delayed(job.with_hashes)(partition, wanted) for partition in partitions]
    before = 0
    for count, plans in compute(*found, retries=retries):  # type: ignore[no-untyped-call]
        yield from ((before + number, name) for number, name in plans)
        before += count


class _Part(NamedTuple):
    """What is left of some consecutive partitions."""

    shortlist: Shortlist
    id_column: IdColumn
    """Dask's meta may lack the column that the partitions have their ids in."""


@dataclass(frozen=True)
class _Job:
    """The tasks, and what they all need."""

    server: str | Sequence[str] | None
    binary: str
    # It may hold a token or a key, and Dask logs the tasks that fail.
    options: Options = field(repr=False)
    coverage: int
    asked: SolveOptions
    schema: Schema
    """As Dask's meta has settled it. Each task goes on from a copy."""
    id_type: type | None
    """What the ids were, if Dask has made text of them."""

    def shortlist(self, partition: Any, number: int) -> _Part:
        if len(partition) == 0:
            return _Part(EMPTY, None)
        query = Query.of(self.coverage, self.options, self.asked)
        schema = deepcopy(self.schema)
        with self._connected(f"partition {number}") as core, core.call({}, SolveOptions) as call:
            plans = self._restored(partition, schema, ["x", "y", "cost", "id"])
            return _Part(finish(core.shortlist(call, plans, query, schema)), schema.id_column)

    def hashes(self, partition: Any, number: int, count: int) -> list[NDArray[np.uint64]]:
        """Those of its ids, in `count` ranges."""
        with _named(f"partition {number}"):
            ids = self._ids(partition)
        hashes = np.sort(ids.hashes()) if ids else np.zeros(0, np.uint64)
        starts = np.array([2**64 * index // count for index in range(1, count)], np.uint64)
        return [part.copy() for part in np.split(hashes, np.searchsorted(hashes, starts))]

    def with_hashes(
        self, partition: Any, wanted: NDArray[np.uint64]
    ) -> tuple[int, list[tuple[int, Any]]]:
        ids = self._ids(partition)
        return len(partition), list(ids.with_hashes(wanted)) if ids else []

    def merge(self, *parts: _Part) -> _Part:
        left, id_column = _joined(parts)
        if len(left.numbers):
            query = Query.of(self.coverage, self.asked)
            with self._connected(_JOINED) as core, core.call({}, SolveOptions) as call:
                kept = finish(core.shortlist(call, left.columns, query, Schema(False)))
            if "id" in left.columns:
                kept.columns["id"] = left.columns["id"][kept.numbers - 1]
            left = left.narrowed(kept)
        return _Part(left, id_column)

    def solve(self, *parts: _Part) -> Answer:
        left, id_column = _joined(parts)
        tables = [left.columns] if left.columns else []
        # The survivors' costs are whole units already.
        options: SolveOptions = {**self.asked, "cost_decimals": 0, "id_column": False}
        with self._connected(_JOINED) as core, core.call(options, SolveOptions) as call:
            answer = finish(core.solve(call, tables, self.coverage, options))
        rows = answer.selected_plan_ids - 1
        numbers = left.numbers[rows]
        return replace(
            answer,
            selected_plan_ids=left.columns["id"][rows] if "id" in left.columns else numbers,
            selected_rows=numbers - 1,
            plan_count=left.plan_count,
            _cost_decimals=self.options.get("cost_decimals"),
            _id_column=id_column,
        )

    def _ids(self, partition: Any) -> _own_ids.IntegerIds | _own_ids.TextIds | None:
        if len(partition) == 0:
            return None
        schema = deepcopy(self.schema)
        table = Table(self._restored(partition, schema, ["id"]), schema)
        with schema.checking_ids():
            return None if table.ids is None else _own_ids.of_tables([table], trusted=True)

    def _restored(self, partition: Any, schema: Schema, wanted: list[str]) -> Any:
        """With the `wanted` fields in the types that they had before Dask made text of them."""
        fields = schema.fields(list(partition.columns), index_names(partition))
        types = {"x": Decimal, "y": Decimal, "cost": Decimal, "id": self.id_type}
        restored = {
            fields[name]: kind for name in wanted if name in fields and (kind := types[name])
        }
        if any(label not in partition.columns for label in restored):
            partition = partition.reset_index()
        return _with_types(partition, restored)

    @contextmanager
    def _connected(self, place: str) -> Iterator[BlockingCore]:
        """Anew for each task, so that a repeated one can reach another replica."""
        try:
            with (
                _named(place),
                closing(
                    BlockingCore(self.server or LocalServer(self.binary, ()), self.options)
                ) as core,
            ):
                yield core
        except Unavailable:
            # Dask would repeat the task at once, and use up its retries in a moment.
            time.sleep(random.uniform(1, 2))
            raise


@contextmanager
def _named(place: str) -> Iterator[None]:
    try:
        yield
    except InvalidPlans as error:
        raise InvalidPlans(f"{place}: {error}") from None


def _joined(parts: tuple[_Part, ...]) -> _Part:
    shortlists = [part.shortlist for part in parts]
    if len({"id" in part.columns for part in shortlists if part.columns}) > 1:
        raise InvalidPlans("only some partitions have an id column; give every plan an id, or none")
    kinds = {part.columns["id"].dtype for part in shortlists if "id" in part.columns}
    if len(kinds) > 1:
        raise InvalidPlans("some partitions have text for ids, and others have numbers")
    names = {part.id_column for part in parts if part.shortlist.columns}
    if len(names) > 1:
        raise InvalidPlans("the partitions have their ids in different columns; give id_column")
    return _Part(joined(shortlists), next(iter(names), None))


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
