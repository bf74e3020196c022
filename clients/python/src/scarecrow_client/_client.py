"""The blocking client."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol, cast

import grpc

from ._answers import Answer, Limits, Sweep
from ._blocking import BlockingCall, close_channels, finish, open_channel, retire_channel
from ._core import Core
from ._local import LocalServer
from ._options import CallOptions, LentOptions, Options, SolveOptions, SweepOptions
from ._replicas import Replicas
from ._sources import Plans

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack


class BlockingCore(Core[BlockingCall]):
    def _start_in_process(self) -> None:
        super()._start_in_process()
        self._replicas = Replicas(self._routes, self._lent, open_channel, retire_channel)

    def _new_call(self, *arguments: Any) -> BlockingCall:
        return BlockingCall(self._interceptors, self._replicas, *arguments)

    def close(self) -> None:
        if self._end_calls():
            close_channels(self._replicas.give_up_channels())
            if self._local:
                self._local.stop()


class Solver(Protocol):
    """What `Client` does. Code that takes a `Solver` can be tested with a fake one."""

    def solve(self, plans: Plans, coverage: int, **options: Unpack[SolveOptions]) -> Answer: ...

    def sweep(self, plans: Plans, **options: Unpack[SweepOptions]) -> Sweep: ...

    def limits(self, **options: Unpack[CallOptions]) -> Limits: ...


class Client:
    """Calls a server. Threads may share one, and it can be pickled for other processes."""

    def __init__(
        self, address: str | Sequence[str] = "localhost:50051", **options: Unpack[Options]
    ) -> None:
        """Takes `host:port`, `http://…`, `https://…` or `unix:PATH`, or a list of replicas. It
        connects when first used."""
        self._core = BlockingCore(address, options)

    @classmethod
    def from_channel(cls, channel: grpc.Channel, **options: Unpack[LentOptions]) -> Self:
        """Calls through the caller's `channel`, and leaves it open."""
        if isinstance(channel, grpc.aio.Channel) or not hasattr(channel, "stream_stream"):
            raise TypeError(f"expected a blocking channel of grpc, not {type(channel).__name__}")
        client = cls.__new__(cls)
        client._core = BlockingCore([], cast(Options, options), channel)
        return client

    @classmethod
    def local(
        cls, binary: str | os.PathLike[str] = "scarecrow", *, flags: Sequence[str] = ()
    ) -> Self:
        """Runs `scarecrow serve` with these `flags` for this client alone, until it is closed."""
        client = cls.__new__(cls)
        client._core = BlockingCore(LocalServer(binary, flags), {})
        return client

    def solve(self, plans: Plans, coverage: int, **options: Unpack[SolveOptions]) -> Answer:
        """The cheapest plans that protect every point `coverage` times.

        `plans` is a mapping of arrays; a pandas, Polars, Arrow or DuckDB table; a database's
        cursor; or an iterable of tables, of rows or of lists of rows. It has the columns direction,
        x, y, cost and optionally id. `SolveOptions` describes the options.
        """
        with self._core.call(options, SolveOptions) as call:
            return finish(self._core.solve(call, plans, coverage, options))

    def sweep(self, plans: Plans, **options: Unpack[SweepOptions]) -> Sweep:
        """The optimum for every reachable coverage, or for those up to `coverage_limit`."""
        with self._core.call(options, SweepOptions) as call:
            return finish(self._core.sweep(call, plans, options))

    def limits(self, **options: Unpack[CallOptions]) -> Limits:
        """What the server accepts."""
        with self._core.call(options, CallOptions) as call:
            return finish(self._core.limits(call))

    def close(self) -> None:
        """Cancels the calls under way, and ends a local server."""
        self._core.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
