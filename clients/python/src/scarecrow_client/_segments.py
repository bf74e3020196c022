"""Cuts a long source down a segment at a time, so that no call is long, and any can be repeated.

The survivors of all segments but the last, and then that one, give the answer of the whole. No
server keeps anything between the calls.
"""

import grpc
import numpy as np

from . import _methods, _shortlist
from ._batch import Batch
from ._call import Call
from ._errors import ScarecrowError
from ._feed import Feed, Load
from ._query import Query
from ._reading import Reading
from ._shortlist import Shortlist

# What a survivor takes, with its number.
_SURVIVOR_BYTES = 32

_CANNOT_SHORTLIST = grpc.StatusCode.UNIMPLEMENTED, grpc.StatusCode.RESOURCE_EXHAUSTED

_READ_ONCE = "the source can be read only once, and "
NO_SEGMENTS = _READ_ONCE + "is not sent in segments"
_UNTRUSTED_IDS = _READ_ONCE + (
    "its ids must all reach one server to be checked for repeats. "
    "If they are unique, set trust_ids=True, and it is sent in segments"
)
_NO_LIMIT = _READ_ONCE + (
    "a sweep without a limit needs all its plans in one call. "
    "Give coverage_limit, and it is sent in segments"
)
_NO_SHRINKING = _READ_ONCE + (
    "too many of its plans matter to send it in segments. "
    'If costs tie, set ties="widest"; if the coverage is high, raise segment_bytes'
)
_NO_SHORTLIST = _READ_ONCE + "the server cannot shortlist its segments"


class Segments:
    def __init__(self, call: Call, query: Query, reading: Reading, chunk_plans: int) -> None:
        self._call = call
        self._query = query
        self._reading = reading
        self._chunk_plans = chunk_plans
        self.left = _shortlist.EMPTY
        """What is left of the segments so far."""
        # How many survivors there were when all were last shortlisted together.
        self._merged = 0
        self._obstacle: str | None = None

    async def cut_down(self, declared_count: int | None) -> Load:
        """The plans of the one call that gives the answer."""
        held = await self._filled([])
        if self._reading.sends_ids and not self._query.trust_ids:
            self._obstacle = _UNTRUSTED_IDS
        elif self._query.coverage is None:
            self._obstacle = _NO_LIMIT
        while self._obstacle is None and not self._reading.has_ended:
            # A plan takes more of a server's memory in a shortlist than in a solve. So half a
            # segment finds out whether the source shrinks, and one that does not needs no more
            # than in one call.
            split = len(held) if self.left.plan_count else (len(held) + 1) // 2
            later = held[split:]
            del held[split:]
            await self._call.beside(self._absorb(held), self._filled(later))
            held += later
        count = None if declared_count is None else declared_count - self.left.dropped
        batches = self.left.batches(self._chunk_plans) + held
        return Load(batches, self._reading, count, self._obstacle or "")

    async def _filled(self, segment: list[Batch]) -> list[Batch]:
        """Adds batches to `segment` until it is full, or the source has ended."""
        size = sum(batch.size for batch in segment)
        while size < self._query.segment_bytes and (batch := await self._reading.next()):
            segment.append(batch)
            size += batch.size
        return segment

    async def _absorb(self, segment: list[Batch]) -> None:
        """Takes the survivors of `segment`, and empties it. If it finds an obstacle, `segment` may
        be as it was."""
        is_first = self.left.plan_count == 0
        count = sum(batch.count for batch in segment)
        if is_first and (self._query.coverage or 0) > count // 4:
            self._obstacle = _NO_SHRINKING
            return
        if (survivors := await self._shortlist(segment, count // 2 if is_first else count)) is None:
            return
        self.left = _shortlist.joined([self.left, survivors])
        segment.clear()
        most = self._query.segment_bytes // _SURVIVOR_BYTES
        if is_first:
            self._merged = len(self.left.numbers)
        if is_first or len(self.left.numbers) <= min(most, 2 * self._merged):
            return
        if survivors := await self._shortlist(self.left.batches(self._chunk_plans), most):
            self.left = self.left.narrowed(survivors)
            self._merged = len(self.left.numbers)

    async def _shortlist(self, batches: list[Batch], most: int) -> Shortlist | None:
        """None, with an obstacle, if the server cannot tell it or more than `most` survive."""
        # Trusted ids may repeat, so only numbers tell which plans have survived.
        feed = Feed(self._query.solve_request, Load(batches, with_ids=False))
        try:
            pages = await _methods.SHORTLIST.send(self._call, feed)
        except ScarecrowError as error:
            if error.code not in _CANNOT_SHORTLIST:
                raise
            self._obstacle = _NO_SHORTLIST
            return None
        if sum(len(chunk.directions) for page in pages for chunk in page.chunks) > most:
            self._obstacle = _NO_SHRINKING
            return None
        survivors = _methods.survivors(pages)
        if self._reading.sends_ids:
            ids = []
            before = 0
            for batch in batches:
                ends = np.searchsorted(survivors.numbers, [before, before + batch.count], "right")
                ids.append(batch.columns()["id"][survivors.numbers[slice(*ends)] - before - 1])
                before += batch.count
            survivors.columns["id"] = np.concatenate(ids)
        return survivors
