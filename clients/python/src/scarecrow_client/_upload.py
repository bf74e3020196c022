"""Brings the caller's plans to a server, and tells which of them its reply means."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _own_ids, _shortlist
from ._batch import MAX_PLAN_BYTES
from ._call import Call
from ._errors import InvalidPlans
from ._feed import Feed, Load
from ._methods import Method, Page, checked_numbers
from ._own_ids import IntegerIds, TextIds
from ._query import Query
from ._reading import Reading
from ._segments import NO_SEGMENTS, Segments
from ._sources import Source

# Up to this size, checking ids takes less time than starting a thread.
_MAX_INLINE_PLANS = 1 << 13


class Named(NamedTuple):
    """Some of the caller's plans."""

    ids: NDArray[Any]
    numbers: NDArray[np.int64] | None
    """From 1. They are unknown if the server has answered with ids."""


class Upload:
    def __init__(self, call: Call, source: Source, query: Query, chunk_plans: int) -> None:
        self._call = call
        self._source = source
        self._query = query
        self.schema = source.schema
        self._is_segmented = source.held is None and query.segment_bytes > 0
        # A segment may be a batch too long, so batches are a small part of one.
        most = max(query.segment_bytes // (4 * MAX_PLAN_BYTES), 1)
        self._chunk_plans = min(chunk_plans, most) if self._is_segmented else chunk_plans
        self._reading = Reading(call, source, query, self._chunk_plans)
        self._left = _shortlist.EMPTY
        self._held_ids: IntegerIds | TextIds | None = None

    def close(self) -> None:
        self._reading.close()
        if self._held_ids:
            self._held_ids.close()

    @property
    def count(self) -> int:
        return self._reading.count

    async def send(self, method: Method[Page], header: Callable[[int | None], bytes]) -> list[Page]:
        tables = [table for table in self._source.held or [] if table.count]
        if not tables or any(table.ids is None for table in tables):
            try:
                return await self._send(method, header)
            except InvalidPlans as error:
                # All else has been checked here, so what the server refuses is a repeat.
                if error._is_from_server and self._reading.sends_ids:
                    self.schema.add_cure(error)
                raise
        bad_ids: InvalidPlans | None = None

        def check_ids() -> None:
            nonlocal bad_ids
            try:
                self._held_ids = _own_ids.of_tables(tables, self._query.trust_ids)
            except InvalidPlans as error:
                # It waits for the call, so that the same plans always give the same error.
                bad_ids = error
                self.schema.add_cure(error)

        if (self._source.count or 0) > _MAX_INLINE_PLANS:
            checking = self._call.compute(check_ids)
            pages = await self._call.beside(checking, self._send(method, header))
        else:
            pages = await self._send(method, header)
            check_ids()
        if bad_ids:
            raise bad_ids
        return pages

    async def _send(
        self, method: Method[Page], header: Callable[[int | None], bytes]
    ) -> list[Page]:
        count = self._source.count
        load = Load([], self._reading, count, NO_SEGMENTS)
        if self._is_segmented:
            segments = Segments(self._call, self._query, self._reading, self._chunk_plans)
            load = await segments.cut_down(count)
            self._left = segments.left
        try:
            feed = Feed(header, load, None if count is None else self._reload)
            return await method.send(self._call, feed)
        except InvalidPlans as error:
            if self._left.dropped and error._is_from_server:
                error.args = (re.sub(r"(?<=plan )\d+", self._renumbered, str(error)),)
            raise

    def _reload(self) -> Load:
        self._reading.close()
        self._left = _shortlist.EMPTY
        self._reading = Reading(self._call, self._source, self._query, self._chunk_plans)
        return Load([], self._reading, self._source.count)

    def _renumbered(self, number: re.Match[str]) -> str:
        return str(self._left.in_whole(np.array([int(number[0])]))[0])

    def named(self, replied: NDArray[np.int64]) -> Named:
        """From the ids in the server's reply."""
        if self._reading.sends_ids:
            return Named(replied, None)
        numbers = self._left.in_whole(checked_numbers(replied, self.count - self._left.dropped))
        own_ids = self._held_ids or self._reading.text_ids
        with self.schema.checking_ids():
            return Named(own_ids.of_plans(numbers) if own_ids else numbers, numbers)

    @property
    def has_ids(self) -> bool:
        return self._held_ids is not None
