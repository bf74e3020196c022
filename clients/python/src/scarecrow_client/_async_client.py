"""The client for asyncio.

Each call runs the blocking core on a thread of its own. That keeps the checking of plans off the
event loop, and avoids `grpc.aio`, which replaces the server's error with INTERNAL if it comes
during a write.
"""

from __future__ import annotations

import asyncio
import contextvars
from collections.abc import AsyncIterable, Callable, Coroutine, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from concurrent.futures import TimeoutError as FutureTimeout
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeVar

from ._answers import Answer, Limits, Sweep
from ._call import Call
from ._client import BaseClient
from ._query import Query, Ties
from ._upload import Plans, Progress

if TYPE_CHECKING:
    from typing_extensions import Self

_T = TypeVar("_T")
_END = object()


class AsyncClient(BaseClient):
    """Like `Client`. It also takes an async iterable of tables, and cancelling ends the call."""

    async def solve(
        self,
        plans: Plans,
        coverage: int,
        *,
        certificate: bool = False,
        prices: bool = False,
        ties: Ties = None,
        trust_ids: bool = False,
        id_column: str | None = None,
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> Answer:
        """See `Client.solve`."""
        query = Query(
            coverage=coverage,
            certificate=certificate,
            prices=prices,
            ties=ties,
            trust_ids=trust_ids,
            id_column=id_column,
        )
        bridge = _Bridge(self._core.call(timeout))
        return await bridge.run(
            self._core.solve, bridge.plans(plans), query, bridge.progress(progress)
        )

    async def sweep(
        self,
        plans: Plans,
        *,
        coverage_limit: int | None = None,
        ties: Ties = None,
        trust_ids: bool = False,
        id_column: str | None = None,
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> Sweep:
        """See `Client.sweep`."""
        query = Query(coverage=coverage_limit, ties=ties, trust_ids=trust_ids, id_column=id_column)
        bridge = _Bridge(self._core.call(timeout))
        return await bridge.run(
            self._core.sweep, bridge.plans(plans), query, bridge.progress(progress)
        )

    async def limits(self, *, timeout: float | None = None) -> Limits:
        """See `Client.limits`."""
        return await _Bridge(self._core.call(timeout)).run(self._core.limits)

    async def close(self) -> None:
        """See `Client.close`."""
        await asyncio.to_thread(self._core.close)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()


class _Bridge:
    """Between the event loop and the thread of one call."""

    def __init__(self, call: Call) -> None:
        self._call, self._loop = call, asyncio.get_running_loop()
        self._awaited: Future[Any] | None = None
        self._has_ended = False

    async def run(self, method: Callable[..., _T], *arguments: object) -> _T:
        # Not the loop's own pool, which long calls would use up.
        thread, context = ThreadPoolExecutor(1, "scarecrow-client"), contextvars.copy_context()
        try:
            return await self._loop.run_in_executor(
                thread, lambda: context.run(method, self._call, *arguments)
            )
        finally:
            self._has_ended = True
            self._call.cancel()
            if self._awaited:
                self._awaited.cancel()
            thread.shutdown(wait=False)

    def plans(self, plans: Plans) -> Plans:
        return self._tables(plans) if isinstance(plans, AsyncIterable) else plans

    def progress(self, callback: Progress | None) -> Progress | None:
        async def report(sent: int, total: int | None) -> None:
            if callback:
                callback(sent, total)

        return (lambda sent, total: self._on_loop(report(sent, total))) if callback else None

    def _tables(self, source: AsyncIterable[Any]) -> Iterator[Any]:
        tables = aiter(source)

        async def draw() -> Any:
            return await anext(tables, _END)

        while (table := self._on_loop(draw())) is not _END:
            yield table

    def _on_loop(self, work: Coroutine[Any, Any, _T]) -> _T:
        awaited = asyncio.run_coroutine_threadsafe(work, self._loop)
        self._awaited = awaited
        if self._has_ended:
            awaited.cancel()
        while not awaited.done():
            # `time_left` raises once the deadline has passed.
            with suppress(FutureTimeout):
                awaited.exception(self._call.time_left())
        return awaited.result()
