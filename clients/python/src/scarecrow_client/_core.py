"""A client's work, which both clients and the Dask tasks share."""

import os
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any, Generic, TypeVar

import grpc

from . import _headers, _methods, _runtime
from . import _messages as pb
from ._answers import Answer, Limits, Shortfall, Sweep, Witness
from ._call import Call
from ._channel import check_token_may_go, routes
from ._errors import Closed, not_as_asked, of_status
from ._local import LocalServer
from ._names import Schema
from ._options import CallOptions, LentOptions, Options, SolveOptions, SweepOptions, check
from ._prices import Steps
from ._query import Query
from ._shortlist import Shortlist
from ._sources import AsyncPlans, Source
from ._upload import Upload
from ._values import COVERAGE, whole

_Call = TypeVar("_Call", bound=Call)

_INFEASIBLE = 2
# The first version of the server that takes boundaries.
_OLDEST_SERVER = [0, 2]


class Core(ABC, Generic[_Call]):
    def __init__(
        self, server: str | Sequence[str] | LocalServer, options: Options, lent: Any = None
    ) -> None:
        """`lent` is a channel of the caller's, which takes the place of `server`."""
        check(options, (Options if lent is None else LentOptions).__optional_keys__)
        self._local = server if isinstance(server, LocalServer) else None
        self._address = server.address if isinstance(server, LocalServer) else server
        self._options = options
        if self._local and self._local.token:
            self._options = options | {"token": self._local.token}
        if isinstance(token := self._options.get("token"), str):
            _headers.of_token(token)
        self._headers = _headers.checked(options.get("metadata"))
        self._interceptors = _stream_interceptors(options.get("interceptors") or ())
        self._lent = lent
        self._routes = routes(self._address, options) if lent is None else []
        self._check_token(self._headers)
        self._limits: Limits | None = None
        self._is_closed = False
        self._start_in_process()

    def _check_token(self, headers: _headers.Headers) -> None:
        if self._options.get("token") is not None or "authorization" in dict(headers):
            check_token_may_go(self._routes)

    def _start_in_process(self) -> None:
        _runtime.check()
        self._process = os.getpid()
        self._calls: set[Call] = set()

    @abstractmethod
    def _new_call(self, *arguments: Any) -> _Call: ...

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy connects anew. One of a local client shares the server, and does not end it."""
        if self._lent is not None:
            raise TypeError("a client on the caller's channel cannot be pickled")
        return type(self), (self._address, self._options)

    def _end_calls(self) -> bool:
        """Returns whether the channels and the local server are this process's to end."""
        self._is_closed = True
        if self._process != os.getpid():
            return False
        for call in list(self._calls):
            call.abort(Closed("the client is closed"))
        return True

    @contextmanager
    def call(self, options: CallOptions, kind: Any) -> Iterator[_Call]:
        """`kind` is the type of the `options`."""
        check(options, kind.__optional_keys__)
        if self._is_closed:
            raise Closed("the client is closed")
        if self._process != os.getpid():
            self._start_in_process()
        timeout = options.get("timeout")
        timeout = self._options.get("timeout") if timeout is None else timeout
        headers = _headers.merged(self._headers, _headers.checked(options.get("metadata")))
        if options.get("metadata"):
            self._check_token(headers)
        call = self._new_call(self._options, timeout, headers)
        self._calls.add(call)
        try:
            yield call
        finally:
            self._calls.discard(call)

    async def limits(self, call: Call) -> Limits:
        reply = await _methods.get_limits(call)
        return Limits(
            reply.version, reply.max_plans, reply.max_message_bytes, reply.suggested_chunk_plans
        )

    async def solve(
        self, call: Call, plans: AsyncPlans, coverage: int, options: SolveOptions
    ) -> Answer:
        query = Query.of(whole(COVERAGE, coverage), self._options, options)
        with closing(await self._upload(call, plans, query, Schema(query.id_column))) as upload:
            pages = await upload.send(_methods.SOLVE, query.solve_request)
            return await call.compute(lambda: _answer(pages, upload, query))

    async def sweep(self, call: Call, plans: AsyncPlans, options: SweepOptions) -> Sweep:
        limit = options.get("coverage_limit")
        limit = None if limit is None else whole(COVERAGE._replace(name="coverage_limit"), limit)
        query = Query.of(limit, self._options, options)
        with closing(await self._upload(call, plans, query, Schema(query.id_column))) as upload:
            pages = await upload.send(_methods.SWEEP, query.sweep_request)
            if limit is not None and pages[0].max_coverage > limit:
                raise not_as_asked()
            return await call.compute(lambda: _sweep(pages, upload))

    async def shortlist(self, call: Call, table: Any, query: Query, schema: Schema) -> Shortlist:
        with closing(await self._upload(call, table, query, schema)) as upload:
            pages = await upload.send(_methods.SHORTLIST, query.solve_request)
            ids, numbers = upload.named(_methods.survivors(pages))
            columns = {"direction": _methods.shortlisted(pages, "directions", "u1")}
            columns["x"] = columns["y"] = _methods.shortlisted(pages, "boundaries", "<i4")
            columns["cost"] = _methods.shortlisted(pages, "costs", "<i4")
            return Shortlist(
                columns | ({"id": ids} if upload.has_ids else {}), numbers, upload.count
            )

    async def _upload(self, call: Call, plans: AsyncPlans, query: Query, schema: Schema) -> Upload:
        source = await call.compute(lambda: Source(plans, schema, call.can_await))
        limits = self._limits or await self.limits(call)
        if [int(number) for number in re.findall(r"[0-9]+", limits.version)] < _OLDEST_SERVER:
            cause = f"the server has version {limits.version!r}"
            needed = f"{cause}, but this client needs 0.2.0 or later"
            raise of_status(grpc.StatusCode.UNIMPLEMENTED, needed)
        self._limits = limits
        return Upload(call, source, query, limits)


def _stream_interceptors(given: Sequence[object]) -> list[object]:
    """Those of other kinds would see no call."""
    chosen = [one for one in given if hasattr(one, "intercept_stream_stream")]
    if given and not chosen:
        raise TypeError(
            "none of the interceptors has intercept_stream_stream; "
            "this client makes every call as a stream each way"
        )
    return chosen


def _answer(pages: list[pb.SolveResponse], upload: Upload, query: Query) -> Answer:
    ids, numbers = upload.named(_methods.selection(pages))
    answer = Answer(
        None,
        ids,
        upload.count,
        selected_rows=numbers - 1,
        _cost_decimals=query.cost_decimals,
        _id_column=upload.schema.id_column,
    )
    if pages[0].status == _INFEASIBLE:
        weakest = pages[0].shortfall
        return replace(answer, shortfall=Shortfall(weakest.max_coverage, weakest.x, weakest.y))
    points = [Witness(at.x, at.y, at.weight) for page in pages for at in page.certificate]
    if len(ids) != 2 * (query.coverage or 0) or (query.certificate and not points):
        raise not_as_asked()
    answer = replace(answer, total_cost=pages[0].total_cost, certificate=points or None)
    if not query.prices:
        return answer
    costs = _methods.joined(page.break_even_costs for page in pages)
    if len(costs) != len(ids):
        raise not_as_asked()
    steps = Steps.of(step for page in pages for step in page.entry_prices)
    return replace(answer, break_even_costs=costs, _steps=steps)


def _sweep(pages: list[pb.SweepResponse], upload: Upload) -> Sweep:
    ids = upload.ids_at(_methods.joined(page.added_plan_ids for page in pages))
    costs = _methods.joined(page.total_costs for page in pages)
    return Sweep(costs, ids, upload.count, pages[0].max_coverage)
