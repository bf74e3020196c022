"""The blocking client."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ._answers import Answer, Limits, Sweep
from ._channel import Options
from ._core import Core
from ._local import LocalServer
from ._query import Query, Ties
from ._upload import Plans, Progress

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack


class BaseClient:
    """How both clients come to a server."""

    def __init__(self, address: str = "localhost:50051", **options: Unpack[Options]) -> None:
        """Takes `host:port`, `http://…`, `https://…` or `unix:PATH`, and connects when first used.

        The options are `timeout`, `retries`, `token`, `compression`, `tls_ca`, `tls_cert`,
        `tls_key` and `tls_server_name`.
        """
        self._core = Core(address, options)

    @classmethod
    def local(
        cls, binary: str | os.PathLike[str] = "scarecrow", *, flags: Sequence[str] = ()
    ) -> Self:
        """Runs `scarecrow serve` with these `flags` for this client alone, until it is closed."""
        client = cls.__new__(cls)
        client._core = Core(LocalServer(binary, flags), {})
        return client


class Client(BaseClient):
    """Calls a server. Threads may share one, and it can be pickled for other processes."""

    def solve(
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
        """The cheapest plans that protect every point `coverage` times.

        `plans` is a mapping of arrays; a pandas, Polars, Arrow or DuckDB table; or an iterable of
        tables or of dicts. It has the columns direction, x, y, cost and optionally id, for which
        `id_column` may name another column or an index. `progress` hears how many plans have been
        sent, and how many there are if that is known.

        `prices` adds `break_even_costs` and `entry_price` to the answer.

        Two options keep a long stream small. `ties="widest"` takes, of all cheapest selections, the
        one whose plans protect most. `trust_ids` vouches that the ids are unique.
        """
        query = Query(
            coverage=coverage,
            certificate=certificate,
            prices=prices,
            ties=ties,
            trust_ids=trust_ids,
            id_column=id_column,
        )
        return self._core.solve(self._core.call(timeout), plans, query, progress)

    def sweep(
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
        """The optimum for every reachable coverage, or for those up to `coverage_limit`."""
        query = Query(coverage=coverage_limit, ties=ties, trust_ids=trust_ids, id_column=id_column)
        return self._core.sweep(self._core.call(timeout), plans, query, progress)

    def limits(self, *, timeout: float | None = None) -> Limits:
        """What the server accepts."""
        return self._core.limits(self._core.call(timeout))

    def close(self) -> None:
        """Cancels the calls under way, and ends a local server."""
        self._core.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
