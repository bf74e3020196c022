"""The one way of plans to a server: read, screen, hold, shortlist, and then solve what is held.

A shortlist stands for all the plans that it was made from, and its screen tells which later ones
can matter. No call is open while a source is read, and no server keeps anything between calls.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import grpc
import numpy as np
from numpy.typing import NDArray

from . import _methods, _own_ids
from ._answers import Limits
from ._batch import PLAN_BYTES, Batch, HalfPlanes
from ._call import Call, Work
from ._errors import InvalidPlans, ScarecrowError
from ._feed import Load
from ._held import Held, Numbers
from ._methods import Method, Page
from ._options import DEFAULT_SEGMENT_BYTES
from ._own_ids import IntegerIds, StreamIds, TextIds
from ._prices import Steps
from ._query import Query
from ._reading import Block, Reading
from ._repeats import refuse_repeats_among
from ._sources import Source

# The first shortlist is due at this many plans, or at `_PLANS_PER_LAYER` times K if that is more.
_FIRST_SHORTLIST_PLANS = 1 << 18
_PLANS_PER_LAYER = 16
# After a shortlist in vain, the next waits for this many times the plans. That one, like the first,
# is asked for only if a sample of one plan in as many has shrunk.
_BACKOFF = 16
# Held plans that are more than a server is sure to take are sent to it on trial, each time that
# they have grown this much. Its refusal then ends a hopeless stream before that fills the disk.
_TRIAL_GROWTH = 4
# A table is worth shortlisting only if it has this many times the plans of the first shortlist.
_MIN_TABLE_SHORTLISTS = 12
# It is sent whole after all if more than one in this many of its plans have been sent.
_TABLE_PLANS_PER_SENT_PLAN = 3
# The plans of several batches are checked together, since each step of numpy's hands the GIL to
# gRPC's threads and has to win it back.
_BATCHES_PER_BLOCK = 4
# Up to this size, checking ids takes less time than starting a thread.
_MAX_INLINE_PLANS = 1 << 13
_CANNOT_SHORTLIST = grpc.StatusCode.UNIMPLEMENTED, grpc.StatusCode.RESOURCE_EXHAUSTED


class Named(NamedTuple):
    """Some of the caller's plans. Without ids, those are the numbers."""

    ids: NDArray[Any]
    numbers: NDArray[np.int64]


class Upload:
    def __init__(self, call: Call, source: Source, query: Query, limits: Limits) -> None:
        self._call = call
        self._source = source
        self._query = query
        self._chunk_plans = chunk_plans = max(limits.suggested_chunk_plans, 1)
        self._max_plans = max(limits.max_plans, 1)
        self.schema = source.schema
        self._first_due = sys.maxsize
        if query.segment_bytes and query.coverage:
            least = min(_FIRST_SHORTLIST_PLANS, query.segment_bytes // PLAN_BYTES)
            self._first_due = max(least, _PLANS_PER_LAYER * query.coverage)
        self._block_plans = min(_BATCHES_PER_BLOCK * chunk_plans, self._first_due)
        self._reading = Reading(source, query, self._block_plans)
        self._held = Held(chunk_plans, query.segment_bytes or DEFAULT_SEGMENT_BYTES)
        self._screen: Steps | None = None
        self._ids: IntegerIds | TextIds | StreamIds | None = None
        # Whether `_ids` has those of the held plans alone.
        self._holds_ids = source.held is None and query.trust_ids
        self._is_held = False
        self.count = 0

    def close(self) -> None:
        self._reading.close()
        self._source.close()
        self._held.close()
        if self._ids:
            self._ids.close()

    @property
    def has_ids(self) -> bool:
        return self._ids is not None

    async def send(self, method: Method[Page], header: Callable[[int], bytes]) -> list[Page]:
        """Returns the pages of the call that gives the answer."""
        source = self._source
        tables = [table for table in source.held or [] if table.count]

        def ask(load: Load) -> Work[list[Page]]:
            return method.send(self._call, header(load.plans), load)

        if source.held is None:
            await self._gather(ask)
        else:
            self.count = source.count or 0
        bad_ids: InvalidPlans | None = None

        def check_ids() -> None:
            nonlocal bad_ids
            try:
                with self.schema.checking_ids():
                    if self._ids:
                        self._ids.refuse_repeats()
                    else:
                        self._ids = _own_ids.of_tables(tables, self._query.trust_ids)
            except InvalidPlans as error:
                # It waits for the call, so that the same plans always give the same error.
                bad_ids = error

        async def call() -> list[Page]:
            if source.held is not None and self.count >= _MIN_TABLE_SHORTLISTS * self._first_due:
                await self._gather(ask)
            load = self._held.load() if self._is_held else Load(self.count, self._whole, self._tell)
            return await ask(load)

        if not self._ids and (not tables or any(table.ids is None for table in tables)):
            return await call()
        if self.count > _MAX_INLINE_PLANS:
            pages = await self._call.beside(self._call.compute(check_ids), call())
        else:
            pages = await call()
            check_ids()
        if bad_ids:
            raise bad_ids
        return pages

    def _whole(self) -> Iterator[Batch]:
        """A table that is itself the held plans, packed as they are sent."""
        for block in Reading(self._source, self._query, self._block_plans).blocks:
            yield from HalfPlanes.of(*block.columns).batches(self._chunk_plans)

    def _tell(self, count: int) -> None:
        if self._query.progress:
            self._query.progress(count, self._source.count)

    async def _gather(self, ask: Callable[[Load], Work[Any]]) -> None:
        """Reads all plans, and holds those that can matter. For a table, it gives up as soon as
        sending that whole is the quicker way."""
        reading = self._reading
        is_table = self._source.held is not None
        is_doubtful = True
        due = min(self._first_due, _TRIAL_GROWTH * self._max_plans)
        sent = 0
        while await reading.read_block(self._call, self._hold):
            self._tell(reading.count)
            if (held := self._held.count) < due or reading.count == self._source.count:
                continue
            if is_table and _TABLE_PLANS_PER_SENT_PLAN * sent > reading.count:
                return
            shortlist = None
            if held >= self._first_due and (not is_doubtful or await self._shortlist(_BACKOFF)):
                shortlist = await self._shortlist(1)
            is_doubtful = shortlist is None
            if shortlist:
                survivors, self._screen = shortlist
                await self._call.compute(partial(self._retain, survivors))
                sent += held
                due = max(self._first_due, 4 * len(survivors))
            elif is_table:
                return
            else:
                if held > self._max_plans:
                    await ask(self._held.load())
                due = min(_BACKOFF * held, _TRIAL_GROWTH * max(held, self._max_plans))
        self.count = reading.count
        self._is_held = True

    def _hold(self, block: Block) -> None:
        rows: NDArray[np.intp] | None = None
        numbers: Numbers = block.numbers
        if self._screen:
            rows, plans = self._screen.passing(block.columns)
            numbers = block.numbers if rows is None else rows + block.numbers.start
        else:
            plans = HalfPlanes.of(*block.columns)
        self._held.add(plans, numbers)
        if block.ids is not None and self._source.held is None:
            with self.schema.checking_ids():
                self._ids = self._ids or _own_ids.of_stream(block.ids, self._query.trust_ids)
                assert isinstance(self._ids, StreamIds)
                self._ids.add(block.ids, block.numbers.start, rows if self._holds_ids else None)

    def _retain(self, places: NDArray[np.int64]) -> None:
        self._held.retain(places)
        if self._holds_ids and isinstance(self._ids, StreamIds):
            self._ids.retain(places)

    async def _shortlist(self, step: int) -> tuple[NDArray[np.int64], Steps | None] | None:
        """The survivors' places and the screen, for one held plan in every `step` and a K as much
        lower. None if more than half survive, or the server cannot tell."""
        load = self._held.load(step)
        coverage = -(-(self._query.coverage or 0) * load.plans // self._held.count)
        header = replace(self._query, coverage=coverage).solve_request(load.plans)
        try:
            pages = await _methods.SHORTLIST.send(self._call, header, load)
        except ScarecrowError as error:
            if error.code not in _CANNOT_SHORTLIST:
                raise
            return None
        survivors = _methods.survivors(pages)
        screen = Steps.of(pages[0].screen) if pages[0].screen else None
        return (survivors, screen) if 2 * len(survivors) <= load.plans else None

    def named(self, places: NDArray[np.int64]) -> Named:
        """The plans at these rising `places` in the call. Trusted ids are checked only here."""
        sent = self._held.count if self._is_held else self.count
        _methods.check_places(places, sent)
        numbers = self._held.numbers_at(places) if sent < self.count else places
        if not self._ids:
            return Named(numbers, numbers)
        ids = self._ids.at(places if self._holds_ids else numbers)
        if self._query.trust_ids:
            with self.schema.checking_ids():
                refuse_repeats_among(numbers, ids)
        return Named(ids, numbers)

    def ids_at(self, places: NDArray[np.int64]) -> NDArray[Any]:
        """Like `named`, for `places` in any order."""
        if not self._ids and (not self._is_held or self._held.count == self.count):
            return places
        order = np.argsort(places)
        rising = self.named(places[order]).ids
        ids = np.empty_like(rising)
        ids[order] = rising
        return ids
