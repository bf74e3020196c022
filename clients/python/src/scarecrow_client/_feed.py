"""The requests of one RPC."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from ._batch import Batch
from ._call import Call


class Load(NamedTuple):
    """The plans of one RPC."""

    plans: int
    batches: Callable[[], Iterator[Batch]]
    """Gives them all, for each attempt."""
    on_sent: Callable[[int], object] | None = None
    """Hears how many plans an attempt has sent."""


class Feed:
    def __init__(self, call: Call, header: bytes, load: Load) -> None:
        self._call = call
        self._header = header
        self._load = load
        self._batches = load.batches()
        self._sent: int | None = None

    async def next(self) -> bytes | None:
        if self._sent == self._load.plans:
            return None
        # Protobuf merges by concatenation, so the first request is the header and a batch.
        request = self._header if self._sent is None else b""
        self._sent = self._sent or 0
        if self._load.plans:
            # Only a table that has changed meanwhile ends early, and the server refuses that.
            if (batch := await self._call.compute(lambda: next(self._batches, None))) is None:
                return None
            request += batch.request
            self._sent += batch.plans
            if self._load.on_sent:
                self._load.on_sent(self._sent)
        return request
