"""Refuses a source that an earlier call has begun to read. Its leftover rows would get an answer.

An iterator is refused outright. A cursor may have been executed anew, and another iterable may
start again by itself, so those are refused unless they show that they have.
"""

import reprlib
import sys
import weakref
from collections.abc import AsyncIterator, Iterator, Sequence, Set, ValuesView
from contextlib import suppress
from dataclasses import dataclass
from types import MemberDescriptorType
from typing import Any, NamedTuple

from ._errors import InvalidPlans

# DuckDB's cursors show nothing of their position. So a call leaves an empty result with a column of
# this name in place of the one that it has read.
_SPENT = "read_by_scarecrow"
_SUMMARY = reprlib.Repr()
_SUMMARY.maxother = _SUMMARY.maxstring = 2000


class _Position(NamedTuple):
    """What a cursor shows of how far it has been read."""

    rownumber: object
    rowcount: object
    description: object
    """None unless it stays the same object from one look to the next."""

    @classmethod
    def of(cls, cursor: Any) -> "_Position":
        rownumber, rowcount, description, again = (
            getattr(cursor, name, None) for name in (*cls._fields, "description")
        )
        return cls(rownumber, rowcount, description if description is again else None)

    def precedes(self, other: "_Position") -> bool:
        counts = zip(self[:2], other[:2], strict=True)
        return self.description is not other.description or any(
            isinstance(now, int) and isinstance(then, int) and now < then for now, then in counts
        )


@dataclass
class _Trace:
    first_item: str | None = None
    position: _Position | None = None
    has_ended: bool = False


# By the identity of their sources.
_traces: dict[int, _Trace] = {}
# Sources that take no weak reference. Each is held, so that no other gets its identity.
_pinned: dict[int, object] = {}


class Use:
    """One call's reading of a `source`. Make it just before the first item is asked for."""

    def __init__(self, source: Any) -> None:
        self._source = source
        self._is_cursor = hasattr(source, "execute") and hasattr(source, "fetchmany")
        self._trace = _Trace()
        self._earlier = None
        self._is_duckdb = self._is_cursor and hasattr(source, "fetchnumpy")
        if self._is_duckdb and [column[0] for column in source.description or ()] == [_SPENT]:
            raise self._refusal()
        if self._is_duckdb or isinstance(source, Sequence | Set | ValuesView):
            return
        self._earlier = earlier = _traces.get(id(source))
        if earlier is None:
            _remember(source, self._trace)
        elif not self._is_cursor:
            if isinstance(source, Iterator | AsyncIterator):
                raise self._refusal()
        elif earlier.position is None or _Position.of(source).precedes(earlier.position):
            self._begin_anew()
        elif _always_shows_a_new_start(source) and not earlier.has_ended:
            raise self._refusal()

    def _begin_anew(self) -> None:
        self._earlier = None
        _traces[id(self._source)] = self._trace

    def see(self, item: object) -> None:
        if self._is_cursor:
            self._trace.position = _Position.of(self._source)
        if self._trace.first_item is not None:
            return
        needs_summary = self._is_cursor or not isinstance(self._source, Iterator | AsyncIterator)
        self._trace.first_item = _SUMMARY.repr(item) if needs_summary else ""
        if earlier := self._earlier:
            if not earlier.has_ended and earlier.first_item not in (None, self._trace.first_item):
                raise self._refusal()
            self._begin_anew()

    def end(self) -> None:
        """The source has no more."""
        if self._earlier and self._earlier.first_item is not None:
            raise self._refusal()
        self._trace.has_ended = True

    def close(self) -> None:
        if self._is_duckdb:
            with suppress(Exception):
                self._source.execute(f"SELECT NULL AS {_SPENT} WHERE false")

    def _refusal(self) -> InvalidPlans:
        cure = "execute the query again" if self._is_cursor else "give a new one"
        return InvalidPlans(f"an earlier call has read from this source of plans; {cure}")


def _always_shows_a_new_start(cursor: Any) -> bool:
    """By its row number, or as the drivers written in C do, by a new description."""
    is_stored = isinstance(getattr(type(cursor), "description", None), MemberDescriptorType)
    return is_stored or isinstance(getattr(cursor, "rownumber", None), int)


def _remember(source: object, trace: _Trace) -> None:
    for key in list(_pinned):
        # Nothing else refers to a source that only the dict and this argument do.
        if sys.getrefcount(_pinned.get(key)) <= 2:
            _traces.pop(key, None)
            _pinned.pop(key, None)
    _traces[id(source)] = trace
    try:
        weakref.finalize(source, _traces.pop, id(source), None)
    except TypeError:
        _pinned[id(source)] = source
