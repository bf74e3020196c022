"""The client for asyncio."""

from __future__ import annotations

import asyncio
import gc
import os
import weakref
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol, cast

from grpc import aio

from ._answers import Answer, Limits, Sweep
from ._awaiting import AwaitedCall, open_channel, retire_channel
from ._core import Core
from ._local import LocalServer
from ._options import CallOptions, LentOptions, Options, SolveOptions, SweepOptions
from ._replicas import Replicas
from ._sources import AsyncPlans

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack

# They check and pack the plans of all calls, which keeps that off the event loop.
_THREADS = 4


class _AwaitedCore(Core[AwaitedCall]):
    def _start_in_process(self) -> None:
        super()._start_in_process()
        self._pool = ThreadPoolExecutor(_THREADS, "scarecrow-client")
        # A channel belongs to one loop, and a client may be made before any runs.
        self._replicas: dict[asyncio.AbstractEventLoop, Replicas] = {}
        _CORES.add(self)

    def drop_idle_channels(self) -> None:
        if self._replicas and not self._calls:
            # A thread may still hold an ended call, and with it the replicas. If that thread were
            # to free their channels, it could hold gRPC's lock during the fork.
            for replicas in self._replicas.values():
                replicas.give_up_channels()
            self._replicas.clear()
            # Ended calls refer to themselves, and keep the thread of `grpc.aio` alive too.
            gc.collect()

    def _new_call(self, *arguments: Any) -> AwaitedCall:
        loop = asyncio.get_running_loop()
        if loop not in self._replicas:
            for ended in [other for other in list(self._replicas) if other.is_closed()]:
                self._replicas.pop(ended, None)
            opener = partial(open_channel, interceptors=self._interceptors)
            self._replicas[loop] = Replicas(self._routes, self._lent, opener, retire_channel)
        return AwaitedCall(self._pool, self._replicas[loop], *arguments)

    async def close(self) -> None:
        if not self._end_calls():
            return
        # The calls end first, and so report the closing and not what it does to their channels.
        await asyncio.sleep(0)
        if replicas := self._replicas.pop(asyncio.get_running_loop(), None):
            for channel in replicas.give_up_channels():
                await channel.close()
        self._replicas.clear()
        self._pool.shutdown(wait=False)
        if self._local:
            await asyncio.to_thread(self._local.stop)


_CORES: weakref.WeakSet[_AwaitedCore] = weakref.WeakSet()


def _before_fork() -> None:
    """`grpc.aio` has a thread while it has a channel, and crashes in a child without it."""
    for core in list(_CORES):
        core.drop_idle_channels()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork)


class AsyncSolver(Protocol):
    """What `AsyncClient` does. Code that takes an `AsyncSolver` can be tested with a fake one."""

    async def solve(
        self, plans: AsyncPlans, coverage: int, **options: Unpack[SolveOptions]
    ) -> Answer: ...

    async def sweep(self, plans: AsyncPlans, **options: Unpack[SweepOptions]) -> Sweep: ...

    async def limits(self, **options: Unpack[CallOptions]) -> Limits: ...


class AsyncClient:
    """Like `Client`. It also takes an async iterable or cursor, and cancelling ends the call."""

    def __init__(
        self, address: str | Sequence[str] = "localhost:50051", **options: Unpack[Options]
    ) -> None:
        """See `Client`."""
        self._core = _AwaitedCore(address, options)

    @classmethod
    def from_channel(cls, channel: aio.Channel, **options: Unpack[LentOptions]) -> Self:
        """Calls through the caller's `channel`, and leaves it open."""
        if not isinstance(channel, aio.Channel):
            raise TypeError(f"expected a channel of grpc.aio, not {type(channel).__name__}")
        client = cls.__new__(cls)
        client._core = _AwaitedCore([], cast(Options, options), channel)
        return client

    @classmethod
    def local(
        cls, binary: str | os.PathLike[str] = "scarecrow", *, flags: Sequence[str] = ()
    ) -> Self:
        """See `Client.local`."""
        client = cls.__new__(cls)
        client._core = _AwaitedCore(LocalServer(binary, flags), {})
        return client

    async def solve(
        self, plans: AsyncPlans, coverage: int, **options: Unpack[SolveOptions]
    ) -> Answer:
        """See `Client.solve`."""
        with self._core.call(options, SolveOptions) as call:
            return await call.run(self._core.solve(call, plans, coverage, options))

    async def sweep(self, plans: AsyncPlans, **options: Unpack[SweepOptions]) -> Sweep:
        """See `Client.sweep`."""
        with self._core.call(options, SweepOptions) as call:
            return await call.run(self._core.sweep(call, plans, options))

    async def limits(self, **options: Unpack[CallOptions]) -> Limits:
        """See `Client.limits`."""
        with self._core.call(options, CallOptions) as call:
            return await call.run(self._core.limits(call))

    async def close(self) -> None:
        """See `Client.close`."""
        await self._core.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
