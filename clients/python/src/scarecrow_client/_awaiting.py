"""Calls on an event loop, through `grpc.aio`. One that waits for the server holds no thread."""

import asyncio
import contextvars
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

import grpc
from grpc import aio

from . import _runtime
from ._call import GET_LIMITS, Call, Requests, Target, Work
from ._channel import Route
from ._errors import Failure, failure_of
from ._headers import Headers
from ._replicas import PROBE_SECONDS, Replica

_T = TypeVar("_T")

# What `grpc.aio` puts in place of the server's status, if that comes during a write.
_FAILED_WRITE = "Internal error from Core"
_MAX_STATUS_SECONDS = 1


class _StreamInterceptor(aio.StreamStreamClientInterceptor):
    """`grpc.aio` uses an interceptor of several kinds for its first kind only."""

    def __init__(self, inner: Any) -> None:
        self._inner = inner

    async def intercept_stream_stream(self, *arguments: Any) -> Any:
        return await self._inner.intercept_stream_stream(*arguments)


def open_channel(route: Route, interceptors: Sequence[Any]) -> aio.Channel:
    wrapped: list[Any] = list(map(_StreamInterceptor, interceptors))
    if route.tls is None:
        return aio.insecure_channel(
            route.target, route.settings, route.compression, interceptors=wrapped
        )
    return aio.secure_channel(
        route.target, route.tls.credentials, route.settings, route.compression, interceptors=wrapped
    )


def retire_channel(channel: aio.Channel) -> None:
    _detach(channel.close())


def _detach(work: Work[None]) -> None:
    """Starts a task that no call waits for."""
    task = asyncio.create_task(work)
    # The set also keeps the task alive, which its loop does not.
    _runtime.under_way.add(task)
    task.add_done_callback(_runtime.under_way.discard)


class AwaitedCall(Call):
    can_await = True

    def __init__(self, pool: Executor, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._pool = pool
        self._loop = asyncio.get_running_loop()
        self._aborted: asyncio.Future[None] = self._loop.create_future()
        self._drawing_thread: Executor | None = None
        self._tasks: set[asyncio.Future[Any]] = set()

    async def run(self, work: Work[_T]) -> _T:
        """Until the deadline. However it ends, it leaves no task behind."""
        task = self._start(work)
        try:
            while not task.done():
                await _first_of(task, self._aborted, timeout=self.time_left())
            return task.result()
        finally:
            for task in self._tasks:
                task.cancel()
            self.end_drawing()

    def _start(self, work: Work[_T]) -> "asyncio.Future[_T]":
        task = self._loop.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._forget)
        return task

    def _forget(self, task: "asyncio.Future[Any]") -> None:
        self._tasks.discard(task)
        # A failure that nobody awaits has lost to an earlier one, and should not be logged.
        if not task.cancelled():
            task.exception()

    def abort(self, error: BaseException) -> None:
        self._aborted_by = self._aborted_by or error
        with suppress(RuntimeError):  # The loop is closed.
            self._loop.call_soon_threadsafe(self._aborted.cancel)

    async def _await_token(self, token: Any) -> object:
        return await token

    async def _attempt(self, target: Target, requests: Requests) -> list[bytes] | Failure:
        # On the wire, every kind of method is a stream each way.
        start: Any = target.channel.stream_stream(target.method)
        rpc = start(timeout=self.time_left(), metadata=aio.Metadata(*target.headers))
        reading = self._start(_Reply(rpc).read())
        writing = self._start(self._write(rpc, requests))
        _runtime.under_way.add(reading)
        try:
            await _first_of(reading, writing)
            if writing.done():
                writing.result()
            return await reading
        finally:
            _runtime.under_way.discard(reading)
            # Never `done_writing` after a failure: that would pass half the plans off as all.
            rpc.cancel()
            writing.cancel()

    async def _write(self, rpc: Any, requests: Requests) -> None:
        while True:
            request = await requests.next()
            try:
                if request is None:
                    await rpc.done_writing()
                    return
                await rpc.write(request)
            except (grpc.RpcError, asyncio.InvalidStateError):
                return  # The RPC has ended, and its reply tells why.

    def _start_probe(self, replica: Replica, headers: Headers) -> None:
        async def probe() -> None:
            code = grpc.StatusCode.CANCELLED
            link = self._replicas.begin(replica)
            try:
                start = link.channel.unary_unary(GET_LIMITS)
                rpc = start(b"", timeout=PROBE_SECONDS, metadata=aio.Metadata(*headers))
                code = await rpc.code()
            except aio.UsageError:
                pass  # The client has been closed.
            finally:
                self._replicas.end(replica, link, code)

        _detach(probe())

    async def _pause(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    async def compute(self, function: Callable[[], _T]) -> _T:
        return await self._on(self._pool, function)

    async def draw(self, function: Callable[[], _T]) -> _T:
        # Not the pool, which sources that block would use up.
        self._drawing_thread = self._drawing_thread or ThreadPoolExecutor(1, "scarecrow-source")
        return await self._on(self._drawing_thread, function)

    def end_drawing(self) -> None:
        if self._drawing_thread:
            self._drawing_thread.shutdown(wait=False)
        self._drawing_thread = None

    async def _on(self, threads: Executor, function: Callable[[], _T]) -> _T:
        return await self._loop.run_in_executor(threads, contextvars.copy_context().run, function)

    async def beside(self, background: Work[None], foreground: Work[_T]) -> _T:
        _, result = await asyncio.gather(self._start(background), self._start(foreground))
        return result


async def _first_of(*futures: "asyncio.Future[Any]", timeout: float | None = None) -> None:
    await asyncio.wait(futures, timeout=timeout, return_when=asyncio.FIRST_COMPLETED)


class _Reply:
    """An RPC's callback runs each time that its status is set. So it sees the server's own, whether
    that comes before a failed write or after it."""

    def __init__(self, rpc: Any) -> None:
        self._rpc = rpc
        self._failure: asyncio.Future[Failure] = asyncio.get_running_loop().create_future()
        rpc.add_done_callback(self._note_status)

    def _note_status(self, rpc: Any) -> None:
        def known(asking: Work[Any]) -> Any:
            try:
                asking.send(None)
            except StopIteration as end:
                return end.value
            except (Exception, asyncio.CancelledError):
                return None  # An interceptor has failed, which `read` finds too.
            asking.close()

        code = known(rpc.code())
        details = known(rpc.details())
        if code and details != _FAILED_WRITE and not self._failure.done():
            self._failure.set_result(failure_of(code, details, known(rpc.trailing_metadata())))

    async def read(self) -> list[bytes] | Failure:
        try:
            return [page async for page in self._rpc]
        except aio.AioRpcError as error:
            if error.details() != _FAILED_WRITE:
                return failure_of(error.code(), error.details(), error.trailing_metadata())
        await _first_of(self._failure, timeout=_MAX_STATUS_SECONDS)
        if self._failure.done():
            return self._failure.result()
        return failure_of(grpc.StatusCode.UNAVAILABLE, "the connection failed", None)
