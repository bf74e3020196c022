"""One call: its deadline, its attempts, and cancelling it from another thread."""

import random
import re
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from ._attempt import Attempt, Failed
from ._errors import DeadlineExceeded, ScarecrowError, Unavailable

_T = TypeVar("_T")

_FIRST_PAUSE = 0.5
_MAX_PAUSE = 10.0
# gRPC reports these as UNAVAILABLE too, but waiting would not cure them.
_HOPELESS = re.compile(r"certificate|hostname verif|peer name|keepalive|ping timeout", re.I)


class Call:
    def __init__(self, timeout: float | None, retries: int) -> None:
        self._deadline = None if timeout is None else time.monotonic() + timeout
        self._retries_left = retries
        self._pause = _FIRST_PAUSE
        self._is_cancelled = False
        # It ends a pause. Unlike an event, a queue is safe from a KeyboardInterrupt.
        self._cancels: SimpleQueue[None] = SimpleQueue()
        self._attempt: Attempt | None = None

    def time_left(self) -> float | None:
        if self._deadline is None:
            return None
        if (left := self._deadline - time.monotonic()) <= 0:
            raise DeadlineExceeded("the deadline has passed")
        # gRPC takes an endless timeout for one that has passed.
        return min(left, 1e7)

    def cancel(self) -> None:
        self._is_cancelled = True
        self._cancels.put(None)
        if self._attempt is not None:
            self._attempt.cancel()

    def retrying(self, attempt: Callable[[], _T], can_restart: Callable[[], bool]) -> _T:
        while True:
            try:
                return attempt()
            except Failed as failed:
                error: ScarecrowError = failed.args[0]
            # Callers that were turned away together must not come back together.
            pause = self._pause * random.uniform(1, 1.5)
            if (
                not isinstance(error, Unavailable)
                or _HOPELESS.search(str(error))
                or self._retries_left <= 0
                or not can_restart()
                or (self._deadline is not None and time.monotonic() + pause >= self._deadline)
                or self._is_cancelled_within(pause)
            ):
                raise error
            self._retries_left -= 1
            self._pause = min(2 * self._pause, _MAX_PAUSE)

    def _is_cancelled_within(self, seconds: float) -> bool:
        with suppress(Empty):
            self._cancels.get(timeout=seconds)
        return self._is_cancelled

    def exchange(self, start: Callable[..., Any], requests: Iterable[bytes]) -> list[bytes]:
        """One attempt, for `retrying`: sends the `requests`, and returns the reply's pages."""
        self._attempt = Attempt(start, self.time_left)
        if self._is_cancelled:
            self._attempt.cancel()
        return self._attempt.run(requests)
