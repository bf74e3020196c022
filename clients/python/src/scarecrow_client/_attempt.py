"""One attempt of a call, on a thread of its own.

A KeyboardInterrupt inside gRPC can leave one of its locks held for good. So the caller's thread
never enters gRPC, and waits only on queues that are written in C. For the same reason it starts
threads through `_thread`: `Thread.start` waits on a condition, which is written in Python.
"""

import _thread
from collections.abc import Callable, Iterable
from queue import Empty, SimpleQueue
from typing import Any

import grpc

from . import _runtime
from ._errors import of_status

_REQUESTS_AHEAD = 2


class Failed(Exception):
    """Sets an attempt's own error apart from any that the caller's source raises."""


class Attempt:
    def __init__(self, start: Callable[..., Any], time_left: Callable[[], float | None]) -> None:
        self._start = start
        self._time_left = time_left
        self._requests: SimpleQueue[bytes | None] = SimpleQueue()
        # None makes room for a request. The last event is the reply's pages, or an error.
        self._events: SimpleQueue[list[bytes] | BaseException | None] = SimpleQueue()
        self._rpc: Any = None
        self._is_cancelled = False
        self._has_ended = False

    def run(self, requests: Iterable[bytes]) -> list[bytes]:
        """Sends the `requests`, and returns the reply's pages.

        gRPC would draw the requests on a thread of its own, and hide what they raise. So they are
        drawn here, and handed over.
        """
        timeout = self._time_left()
        outcome = None
        try:
            _thread.start_new_thread(self._drive, (timeout,))
            for count, request in enumerate(requests):
                self._requests.put(request)
                if count >= _REQUESTS_AHEAD and (outcome := self._next_event()) is not None:
                    break
            else:
                self._requests.put(None)
            while outcome is None:
                outcome = self._next_event()
        except BaseException:
            self.cancel()
            raise
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome

    def cancel(self) -> None:
        self._is_cancelled = True
        if self._rpc is not None and not self._has_ended:
            _thread.start_new_thread(self._rpc.cancel, ())

    def _next_event(self) -> list[bytes] | BaseException | None:
        while True:
            try:
                # `time_left` raises once the deadline has passed.
                return self._events.get(timeout=self._time_left())
            except Empty:
                continue

    def _take(self) -> bytes | None:
        self._events.put(None)
        return self._requests.get()

    def _drive(self, timeout: float | None) -> None:
        _runtime.under_way.add(self)
        outcome: list[bytes] | BaseException
        try:
            self._rpc = self._start(iter(self._take, None), timeout=timeout)
            if self._is_cancelled:
                self._rpc.cancel()
            outcome = list(self._rpc)
        except grpc.RpcError as error:
            outcome = Failed(of_status(error.code(), error.details() or error.code().name))
        except Exception as error:
            outcome = error
        self._has_ended = True
        _runtime.under_way.discard(self)
        # Only now: before the call has ended, this would pass half the requests off as all.
        self._requests.put(None)
        self._events.put(outcome)
