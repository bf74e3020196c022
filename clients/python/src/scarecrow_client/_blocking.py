"""Calls that block their caller's thread.

A KeyboardInterrupt inside gRPC can leave one of its locks held for good. So the caller's thread
never enters gRPC, and waits only on queues that are written in C. For the same reason it starts
threads through `_thread`: `Thread.start` waits on a condition, which is written in Python.
"""

import _thread
import contextvars
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import grpc

from . import _runtime
from ._call import GET_LIMITS, Call, Requests, Target, Work
from ._channel import Route
from ._errors import Failure, ScarecrowError, failure_of
from ._headers import Headers
from ._replicas import PROBE_SECONDS, Replica

_T = TypeVar("_T")

_REQUESTS_AHEAD = 2
_CLOSING_SECONDS = 0.5


def finish(work: Work[_T]) -> _T:
    """Runs a coroutine that never suspends."""
    try:
        work.send(None)
    except StopIteration as end:
        result: _T = end.value
        return result
    raise RuntimeError("a blocking call was suspended")


def open_channel(route: Route) -> grpc.Channel:
    if route.tls is None:
        return grpc.insecure_channel(route.target, route.settings, route.compression)
    credentials = route.tls.credentials
    return grpc.secure_channel(route.target, credentials, route.settings, route.compression)


def retire_channel(channel: grpc.Channel) -> None:
    _thread.start_new_thread(channel.close, ())


def close_channels(channels: Iterable[grpc.Channel]) -> None:
    """On threads, since gRPC waits for a frozen server to take what was written."""
    threads = [threading.Thread(target=channel.close, daemon=True) for channel in channels]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(_CLOSING_SECONDS)


def _start_thread(function: Callable[[], object]) -> None:
    """In the caller's context, which a channel's own instrumentation may read."""
    _thread.start_new_thread(contextvars.copy_context().run, (function,))


class BlockingCall(Call):
    can_await = False

    def __init__(self, interceptors: Sequence[Any], *arguments: Any) -> None:
        super().__init__(*arguments)
        self._interceptors = interceptors
        # It ends a pause. Unlike an event, a queue is safe from a KeyboardInterrupt.
        self._aborts: SimpleQueue[None] = SimpleQueue()
        self._under_way: _Attempt | None = None

    def abort(self, error: BaseException) -> None:
        self._aborted_by = self._aborted_by or error
        self._aborts.put(None)
        if self._under_way is not None:
            self._under_way.cancel()

    async def _await_token(self, token: Any) -> object:
        getattr(token, "close", lambda: None)()
        raise TypeError("an async function for the token needs AsyncClient")

    async def _attempt(self, target: Target, requests: Requests) -> list[bytes] | Failure:
        attempt: Any = _Attempt(target.channel, requests, self.time_left)
        self._under_way = attempt
        # On the wire, every kind of method is a stream each way.
        start: Any = grpc.intercept_channel(attempt, *self._interceptors).stream_stream(
            target.method
        )
        try:
            return list(start(attempt.requests, timeout=self.time_left(), metadata=target.headers))
        except grpc.RpcError as error:
            return failure_of(error.code(), error.details(), error.trailing_metadata())

    def _start_probe(self, replica: Replica, headers: Headers) -> None:
        def probe() -> None:
            _runtime.probes.add(probe)
            code = grpc.StatusCode.CANCELLED
            link = self._replicas.begin(replica)
            try:
                link.channel.unary_unary(GET_LIMITS)(b"", timeout=PROBE_SECONDS, metadata=headers)
                code = grpc.StatusCode.OK
            except grpc.RpcError as error:
                code = error.code()
            except ValueError:
                pass  # The client has been closed.
            finally:
                self._replicas.end(replica, link, code)
                _runtime.probes.discard(probe)

        _thread.start_new_thread(probe, ())

    async def _pause(self, seconds: float) -> None:
        with suppress(Empty):
            self._aborts.get(timeout=seconds)

    async def compute(self, function: Callable[[], _T]) -> _T:
        return function()

    async def draw(self, function: Callable[[], _T]) -> _T:
        return function()

    def end_drawing(self) -> None:
        pass

    async def beside(self, background: Work[None], foreground: Work[_T]) -> _T:
        ended: SimpleQueue[None] = SimpleQueue()

        def run_background() -> None:
            try:
                finish(background)
            except BaseException as error:
                self.abort(error)
            ended.put(None)

        try:
            _start_thread(run_background)
            result = await foreground
            ended.get()
        except BaseException:
            self.abort(ScarecrowError("the call has ended"))
            raise
        if self._aborted_by is not None:
            raise self._aborted_by
        return result


class _Ended:
    """An RPC that has ended, as an interceptor expects it. It gives its pages or its error."""

    def __init__(self, rpc: Any, pages: list[bytes], error: Exception | None) -> None:
        self._rpc = rpc
        self._pages = iter(pages)
        self._error = error

    def __iter__(self) -> "_Ended":
        return self

    def __next__(self) -> bytes:
        if (page := next(self._pages, None)) is None:
            raise self._error or StopIteration
        return page

    def __getattr__(self, name: str) -> Any:
        return getattr(self._rpc, name)


class _Attempt:
    """One RPC, on a thread of its own. It stands in for the channel, so that the interceptors
    before it run on the caller's thread."""

    def __init__(
        self, channel: grpc.Channel, source: Requests, time_left: Callable[[], float | None]
    ) -> None:
        self._channel = channel
        self._source = source
        self._time_left = time_left
        self._requests: SimpleQueue[bytes | None] = SimpleQueue()
        self.requests = iter(self._take, None)
        # None makes room for a request. The last event is the outcome.
        self._events: SimpleQueue[_Ended | None] = SimpleQueue()
        self._rpc: Any = None
        self._is_cancelled = False
        self._has_ended = False

    def stream_stream(self, method: str, *_: object, **__: object) -> Callable[..., _Ended]:
        return partial(self._run, method)

    def _run(self, method: str, requests: Iterator[bytes], **settings: Any) -> _Ended:
        """gRPC would draw the requests on a thread of its own, and hide what they raise. So they
        are drawn here, and handed over."""
        outcome = None
        try:
            _start_thread(partial(self._drive, method, requests, settings))
            count = 0
            while outcome is None:
                request = finish(self._source.next())
                self._requests.put(request)
                count += 1
                if request is None:
                    break
                if count > _REQUESTS_AHEAD:
                    outcome = self._next_event()
            while outcome is None:
                outcome = self._next_event()
        except BaseException:
            self.cancel()
            raise
        return outcome

    def cancel(self) -> None:
        self._is_cancelled = True
        self._events.put(None)
        if not self._has_ended:
            _thread.start_new_thread(self._cancel_rpc, ())

    def _cancel_rpc(self) -> None:
        if hasattr(self._rpc, "cancel"):
            self._rpc.cancel()
        elif self._rpc is not None:
            # Instrumentation has hidden the RPC behind an iterator. `_take` then raises, and so
            # makes gRPC cancel it.
            self._requests.put(b"")

    def _next_event(self) -> _Ended | None:
        while True:
            with suppress(Empty):
                return self._events.get(timeout=self._time_left())

    def _take(self) -> bytes | None:
        self._events.put(None)
        request = self._requests.get()
        if self._is_cancelled and self._rpc is not None and not hasattr(self._rpc, "cancel"):
            raise ScarecrowError("the call is cancelled")
        return request

    def _drive(self, method: str, requests: Iterator[bytes], settings: dict[str, Any]) -> None:
        _runtime.under_way.add(self)
        try:
            # Instrumented channels lack some of gRPC's later arguments.
            given = {name: value for name, value in settings.items() if value is not None}
            start: Any = self._channel.stream_stream(method)
            self._rpc = start(requests, **given)
            if self._is_cancelled:
                self._cancel_rpc()
            outcome = _Ended(self._rpc, list(self._rpc), None)
        except Exception as error:
            outcome = _Ended(self._rpc, [], error)
        self._has_ended = True
        _runtime.under_way.discard(self)
        # Only now: before the call has ended, this would pass half the requests off as all.
        self._requests.put(None)
        self._events.put(outcome)
