"""What a caller has asked for once: its deadline, its headers, and the attempts of its RPCs.

The package's logic is written once, as coroutines. `AsyncClient` runs them on the event loop. For
`Client`, nothing that they await ever suspends, so they run to their end in one step.
"""

import inspect
import random
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Coroutine
from typing import Any, NamedTuple, Protocol, TypeVar

from grpc import StatusCode

from . import _headers
from ._diagnosis import PATIENCE_SECONDS
from ._errors import DeadlineExceeded, Failure, Unavailable, not_retried
from ._headers import Headers
from ._options import DEFAULT_RETRIES, LentOptions
from ._replicas import Replica, Replicas

_T = TypeVar("_T")
Work = Coroutine[Any, Any, _T]

_FIRST_PAUSE = 0.5
_MAX_PAUSE = 10.0
_POLL_SECONDS = 0.005

GET_LIMITS = "/scarecrow.v1.SolverService/GetLimits"


class Requests(Protocol):
    """The encoded messages of one attempt."""

    async def next(self) -> bytes | None:
        """None after the last."""


class Target(NamedTuple):
    """Where one attempt goes."""

    channel: Any
    method: str
    headers: Headers


class Call(ABC):
    can_await: bool
    """Whether it can read an async source."""

    def __init__(
        self, replicas: Replicas, options: LentOptions, timeout: float | None, headers: Headers
    ) -> None:
        self._replicas = replicas
        self._options = options
        self._deadline = None if timeout is None else time.monotonic() + timeout
        self._headers = headers
        self._aborted_by: BaseException | None = None

    def time_left(self) -> float | None:
        """Raises once the deadline has passed, or the call has been aborted."""
        if self._aborted_by is not None:
            raise self._aborted_by
        if self._deadline is None:
            return None
        if (left := self._deadline - time.monotonic()) <= 0:
            raise DeadlineExceeded("the deadline has passed")
        # gRPC takes an endless timeout for one that has passed.
        return min(left, 1e7)

    async def exchange(self, method: str, requests: Callable[[], Requests]) -> list[bytes]:
        """Sends the `requests`, and returns the reply's pages.

        A round tries each replica once, without a pause. `retries` counts the further rounds.
        """
        allowed = self._options.get("retries")
        retries = 0
        while True:
            # What only prepares a call keeps the turn, so that one call needs only one replica.
            replicas = self._replicas.next_round(passes_turn=method != GET_LIMITS)
            # A client that has been closed has no replicas, and has aborted its calls.
            self.time_left()
            least_pause = 0.0
            for replica in replicas:
                outcome = await self._attempt_at(replica, method, requests)
                if not isinstance(outcome, Failure):
                    return outcome
                self.time_left()
                error = outcome.error
                if not isinstance(error, Unavailable):
                    raise error
                least_pause = max(least_pause, outcome.retry_delay)
            # A server that has asked for a pause can be reached.
            if not least_pause and (cause := await self._hopeless(replicas)):
                raise Unavailable(cause) from error
            if retries >= (DEFAULT_RETRIES if allowed is None else allowed):
                raise not_retried(error, "the retries are used up") if retries else error
            grown = min(_FIRST_PAUSE * 2 ** min(retries, 8), _MAX_PAUSE)
            # Callers that were turned away together must not come back together.
            pause = max(grown, least_pause) + grown * random.random() / 2
            if (left := self.time_left()) is not None and left <= pause:
                raise not_retried(error, "the deadline would pass first")
            await self._pause(min(pause, 1e7))
            retries += 1

    async def _attempt_at(
        self, replica: Replica, method: str, requests: Callable[[], Requests]
    ) -> list[bytes] | Failure:
        headers = await self._ask()
        for due in self._replicas.due_for_probe():
            self._start_probe(due, headers)
        code = StatusCode.CANCELLED
        link = self._replicas.begin(replica)
        try:
            outcome = await self._attempt(Target(link.channel, method, headers), requests())
            code = outcome.error.code if isinstance(outcome, Failure) else StatusCode.OK
            return outcome
        finally:
            if code != StatusCode.OK and self._deadline and self._deadline <= time.monotonic():
                code = StatusCode.DEADLINE_EXCEEDED
            self._replicas.end(replica, link, code)

    async def _hopeless(self, replicas: list[Replica]) -> str | None:
        """Why the first of them can never answer, if none of them can."""
        diagnoses = [replica.diagnose() for replica in replicas]
        end = time.monotonic() + PATIENCE_SECONDS
        while not all(one.ended_at for one in diagnoses) and time.monotonic() < end:
            await self._pause(_POLL_SECONDS)
            self.time_left()
        return diagnoses[0].cause if all(one.cause for one in diagnoses) else None

    async def _ask(self) -> Headers:
        """The headers of one attempt."""
        self.time_left()
        token: object = self._options.get("token")
        if token is None:
            return self._headers
        if callable(token):
            token = token()
        if inspect.isawaitable(token):
            token = await self._await_token(token)
        return _headers.merged(_headers.of_token(token), self._headers)

    @abstractmethod
    async def _await_token(self, token: Any) -> object: ...

    @abstractmethod
    async def _attempt(self, target: Target, requests: Requests) -> list[bytes] | Failure:
        """Sends the `requests`. It raises only what they or `time_left` do."""

    @abstractmethod
    def _start_probe(self, replica: Replica, headers: Headers) -> None:
        """The probe outlives this call."""

    @abstractmethod
    async def _pause(self, seconds: float) -> None: ...

    @abstractmethod
    def abort(self, error: BaseException) -> None:
        """Ends every RPC under way, and makes the call raise `error`. Any thread may do this."""

    @abstractmethod
    async def compute(self, function: Callable[[], _T]) -> _T:
        """For work that takes a moment of a processor."""

    @abstractmethod
    async def draw(self, function: Callable[[], _T]) -> _T:
        """For work that reads the caller's iterator, which may block for any time."""

    @abstractmethod
    def end_drawing(self) -> None:
        """The iterator has ended."""

    @abstractmethod
    async def beside(self, background: Work[None], foreground: Work[_T]) -> _T:
        """Runs both at once. The first failure ends the other."""
