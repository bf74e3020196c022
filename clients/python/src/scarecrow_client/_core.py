"""The service's methods, which both clients and the Dask tasks share."""

import os
import threading
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace
from itertools import chain
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _messages as pb
from . import _runtime
from ._answers import Answer, Limits, Shortfall, Sweep, Witness
from ._call import Call
from ._channel import Options, metadata, open_channel
from ._doubts import Doubts
from ._errors import ScarecrowError, ignored
from ._local import LocalServer
from ._prices import Steps
from ._query import Query
from ._upload import Plans, Progress, Upload
from ._values import COST, DIRECTION, ID, X, Y

_Page = TypeVar("_Page", pb.SolveResponse, pb.SweepResponse, pb.ShortlistResponse)

DEFAULT_RETRIES = 5
_SOLVER = "/scarecrow.v1.SolverService/"
_SHORTLIST = "/scarecrow.v1.ShortlistService/Shortlist"
_INFEASIBLE = 2
_CLOSING_SECONDS = 0.5


class Core:
    def __init__(self, server: str | LocalServer, options: Options) -> None:
        self._local = server if isinstance(server, LocalServer) else None
        self._address = server if isinstance(server, str) else server.address
        self._options = options
        if self._local and self._local.token:
            self._options = options | {"token": self._local.token}
        self._metadata = metadata(self._options)
        self._chunk_plans: int | None = None
        self._connect()

    def _connect(self) -> None:
        _runtime.check()
        self._channel = open_channel(self._address, self._options)
        self._process = os.getpid()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy connects anew. One of a local client shares the server, and does not end it."""
        return Core, (self._address, self._options)

    def close(self) -> None:
        if self._process != os.getpid():
            return
        # gRPC waits for a frozen server to take what was written, until a ping fails.
        closing_channel = threading.Thread(target=self._channel.close, daemon=True)
        closing_channel.start()
        closing_channel.join(_CLOSING_SECONDS)
        if self._local:
            self._local.stop()

    def call(self, timeout: float | None) -> Call:
        if self._process != os.getpid():
            self._connect()
        timeout = self._options.get("timeout") if timeout is None else timeout
        return Call(timeout, self._options.get("retries", DEFAULT_RETRIES))

    def limits(self, call: Call) -> Limits:
        start = self._method(_SOLVER + "GetLimits")
        pages = call.retrying(lambda: call.exchange(start, [b""]), lambda: True)
        reply = pb.GetLimitsResponse.FromString(b"".join(pages))
        self._chunk_plans = max(reply.suggested_chunk_plans, 1)
        return Limits(
            reply.version, reply.max_plans, reply.max_message_bytes, reply.suggested_chunk_plans
        )

    def solve(self, call: Call, plans: Plans, query: Query, progress: Progress | None) -> Answer:
        with closing(Upload(plans, query, progress, Doubts())) as upload:
            header = query.solve_request(upload.declared_count)
            pages = self._send(call, _SOLVER + "SolvePaged", header, upload, pb.SolveResponse)
            ids = upload.callers_ids(_joined(page.selected_plan_ids for page in pages))
        if pages[0].status == _INFEASIBLE:
            weakest = pages[0].shortfall
            shortfall = Shortfall(weakest.max_coverage, weakest.x, weakest.y)
            return Answer(None, ids, upload.count, shortfall, None)
        if len(ids) != 2 * int(query.coverage or 0):
            raise ScarecrowError("the server's reply is incomplete")
        points = [Witness(at.x, at.y, at.weight) for page in pages for at in page.certificate]
        answer = Answer(pages[0].total_cost, ids, upload.count, None, points or None)
        return _with_prices(answer, pages) if query.prices else answer

    def sweep(self, call: Call, plans: Plans, query: Query, progress: Progress | None) -> Sweep:
        with closing(Upload(plans, query, progress, Doubts())) as upload:
            header = query.sweep_request(upload.declared_count)
            pages = self._send(call, _SOLVER + "Sweep", header, upload, pb.SweepResponse)
            if query.coverage is not None and pages[0].max_coverage > query.coverage:
                raise ignored("coverage_limit")
            ids = upload.callers_ids(_joined(page.added_plan_ids for page in pages))
        costs = _joined(page.total_costs for page in pages)
        return Sweep(costs, ids, upload.count, pages[0].max_coverage)

    def shortlist(
        self, call: Call, plans: Plans, query: Query, doubts: Doubts
    ) -> dict[str, NDArray[Any]]:
        """The plans that can matter, as a table with ids."""
        with closing(Upload(plans, query, None, doubts)) as upload:
            header = query.solve_request(upload.declared_count)
            pages = self._send(call, _SHORTLIST, header, upload, pb.ShortlistResponse)
            chunks = [chunk for page in pages for chunk in page.chunks]
            table = {
                field.name: np.frombuffer(
                    b"".join(getattr(chunk, f"{field.name}s") for chunk in chunks), field.dtype
                )
                for field in (DIRECTION, X, Y, COST, ID)
            }
            return table | {"id": upload.callers_ids(table["id"])}

    def _send(
        self, call: Call, method: str, header: bytes, upload: Upload, page: type[_Page]
    ) -> list[_Page]:
        chunk_plans = self._chunk_plans or max(self.limits(call).suggested_chunk_plans, 1)
        start = self._method(method)
        encoded = call.retrying(
            lambda: call.exchange(start, chain([header], upload.requests(chunk_plans))),
            lambda: upload.can_restart,
        )
        pages = list(map(page.FromString, encoded))
        if not pages or pages[0].plan_count != upload.count:
            raise ScarecrowError("the server answers for another number of plans than were sent")
        return pages

    def _method(self, path: str) -> Callable[..., Any]:
        """On the wire, every kind of method is a stream each way."""
        return lambda requests, timeout: self._channel.stream_stream(path)(
            requests, timeout=timeout, metadata=self._metadata
        )


def _with_prices(answer: Answer, pages: list[pb.SolveResponse]) -> Answer:
    costs = _joined(page.break_even_costs for page in pages)
    if len(costs) != len(answer.selected_plan_ids):
        raise ignored("want_prices")
    rows = [(at.direction, at.boundary, at.price) for page in pages for at in page.entry_prices]
    steps = Steps(*np.array(rows, dtype=np.int64).reshape(-1, 3).T)
    return replace(answer, break_even_costs=costs, _steps=steps)


def _joined(repeated: Iterable[Iterable[int]]) -> NDArray[np.int64]:
    return np.concatenate([np.array(numbers, dtype=np.int64) for numbers in repeated])
