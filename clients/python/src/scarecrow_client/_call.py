"""One call: its deadline, its attempts, and cancelling it from another thread."""

import random
import re
import threading
import time
from collections.abc import Callable, Iterable
from queue import SimpleQueue
from typing import Any, TypeVar

import grpc

from ._errors import DeadlineExceeded, ScarecrowError, Unavailable, of_status

_T = TypeVar("_T")

_FIRST_PAUSE = 0.5
_MAX_PAUSE = 10.0
_REQUESTS_AHEAD = 2
# gRPC reports these as UNAVAILABLE too, but waiting would not cure them.
_HOPELESS = re.compile(r"certificate|hostname verif|peer name|keepalive|ping timeout", re.I)


class Call:
    def __init__(self, timeout: float | None, retries: int) -> None:
        self._deadline = None if timeout is None else time.monotonic() + timeout
        self._retries_left = retries
        self._pause = _FIRST_PAUSE
        self._cancelled = threading.Event()
        self._rpc: Any = None

    def time_left(self) -> float | None:
        if self._deadline is None:
            return None
        if (left := self._deadline - time.monotonic()) <= 0:
            raise DeadlineExceeded("the deadline has passed")
        # gRPC takes an endless timeout for one that has passed.
        return min(left, 1e7)

    def cancel(self) -> None:
        self._cancelled.set()
        if self._rpc is not None:
            self._rpc.cancel()

    def retrying(self, attempt: Callable[[], _T], can_restart: Callable[[], bool]) -> _T:
        while True:
            try:
                return attempt()
            except _Failed as failed:
                error: ScarecrowError = failed.args[0]
            # Callers that were turned away together must not come back together.
            pause = self._pause * random.uniform(1, 1.5)
            if (
                not isinstance(error, Unavailable)
                or _HOPELESS.search(str(error))
                or self._retries_left <= 0
                or not can_restart()
                or (self._deadline is not None and time.monotonic() + pause >= self._deadline)
                or self._cancelled.wait(pause)
            ):
                raise error
            self._retries_left -= 1
            self._pause = min(2 * self._pause, _MAX_PAUSE)

    def exchange(self, start: Callable[..., Any], requests: Iterable[bytes]) -> list[bytes]:
        """One attempt, for `retrying`: sends the `requests`, and returns the reply's pages.

        gRPC would draw the requests on a thread of its own, and hide what they raise. So they are
        drawn here, and handed over.
        """
        handed: SimpleQueue[bytes | None] = SimpleQueue()
        room = threading.Semaphore(_REQUESTS_AHEAD)

        def take() -> bytes | None:
            room.release()
            return handed.get()

        rpc = self._rpc = start(iter(take, None), timeout=self.time_left())
        try:
            if self._cancelled.is_set():
                rpc.cancel()
            rpc.add_done_callback(lambda _: room.release())
            for request in requests:
                handed.put(request)
                room.acquire()
                if rpc.done():
                    break
            handed.put(None)
            try:
                return list(rpc)
            except grpc.RpcError:
                raise _Failed(of_status(rpc.code(), rpc.details() or rpc.code().name)) from None
        finally:
            # In this order: after a failure, the end of the requests would pass half off as whole.
            rpc.cancel()
            handed.put(None)


class _Failed(Exception):
    """Sets an attempt's own error apart from any that the caller's source raises."""
