"""The client inside someone's service: what only Python has. See also the conformance suite."""

import asyncio
import contextvars
import itertools
import os
import signal
import threading
from decimal import Decimal

import grpc
import numpy as np
import pytest
import scarecrow_client as sc
from support import PAIR, endless, eventually, freeze, python, serving

TENANT = contextvars.ContextVar("tenant")


def test_interceptors_run_in_the_callers_context(server):
    seen = []

    class Blocking(grpc.StreamStreamClientInterceptor):
        def intercept_stream_stream(self, proceed, details, requests):
            assert threading.current_thread() is threading.main_thread()
            seen.append((TENANT.get(), dict(details.metadata)["x-request-id"]))
            return proceed(details, requests)

    class Awaited(grpc.aio.UnaryUnaryClientInterceptor, grpc.aio.StreamStreamClientInterceptor):
        intercept_unary_unary = None

        async def intercept_stream_stream(self, proceed, details, requests):
            seen.append((TENANT.get(), details.metadata["x-request-id"]))
            return await proceed(details, requests)

    async def awaiting():
        async with sc.AsyncClient(server.address, interceptors=[Awaited()]) as client:
            return await client.solve(PAIR, 1, metadata={"x-request-id": "2"})

    TENANT.set("north")
    with sc.Client(server.address, interceptors=[Blocking()]) as client:
        assert client.solve(PAIR, 1, metadata={"x-request-id": "1"}).total_cost == 7
    assert asyncio.run(awaiting()).total_cost == 7
    assert seen == [("north", "1")] * 2 + [("north", "2")] * 2


def test_a_blocking_calls_token_and_interceptors_run_on_its_thread(server):
    threads, codes = [], []

    class Noting(grpc.StreamStreamClientInterceptor):
        def intercept_stream_stream(self, proceed, details, requests):
            rpc = proceed(details, requests)
            for page in rpc:
                threads.append(threading.get_ident())
                yield page
            codes.append(rpc.code())

    def token():
        threads.append(threading.get_ident())
        return "any"

    with sc.Client(server.address, token=token, interceptors=[Noting()]) as client:
        answer = client.solve(itertools.islice(endless(), 7), 1, ties="widest")
    # The limits, a sample, a shortlist and the solve.
    assert (answer.total_cost, codes) == (7, [grpc.StatusCode.OK] * 4)
    assert threads == [threading.get_ident()] * 8


def test_opentelemetry_sees_one_trace(server):
    program = """
import asyncio, sys, itertools, scarecrow_client as sc, support
from opentelemetry import trace
from opentelemetry.instrumentation.grpc import GrpcAioInstrumentorClient, GrpcInstrumentorClient
from opentelemetry.sdk.trace import TracerProvider, export
from opentelemetry.sdk.trace.export.in_memory_span_exporter import InMemorySpanExporter
spans, provider = InMemorySpanExporter(), TracerProvider()
provider.add_span_processor(export.SimpleSpanProcessor(spans))
trace.set_tracer_provider(provider)
GrpcInstrumentorClient().instrument()
GrpcAioInstrumentorClient().instrument()
def stream():
    return itertools.islice(support.endless(), 5)
options = {"segment_bytes": 1 << 20, "ties": "widest"}
with trace.get_tracer("test").start_as_current_span("request"):
    assert sc.Client(sys.argv[1]).solve(stream(), 1, **options).total_cost == 7
    assert asyncio.run(sc.AsyncClient(sys.argv[1]).solve(stream(), 1, **options)).total_cost == 7
names = [span.name.rpartition("/")[2] for span in spans.get_finished_spans()]
traces = {span.context.trace_id for span in spans.get_finished_spans()}
print(len(traces), names.count("SolvePaged"), names.count("Shortlist") >= 2)"""
    assert python(program, server.address) == "1 2 True"


def test_a_lent_channel_stays_open_and_grpcs_options_win(server):
    async def awaiting():
        async with grpc.aio.insecure_channel(server.address) as channel:
            for _ in range(2):
                async with sc.AsyncClient.from_channel(channel) as client:
                    assert (await client.solve(PAIR, 1)).total_cost == 7

    asyncio.run(awaiting())
    with grpc.insecure_channel(server.address) as channel:
        for _ in range(2):
            with sc.Client.from_channel(channel, retries=0) as client:
                assert client.solve(PAIR, 1).total_cost == 7
    small = {"grpc.max_send_message_length": 20}
    with sc.Client(server.address, channel_options=small) as client:
        pytest.raises(sc.ResourceExhausted, client.solve, PAIR, 1)


def test_grpcs_own_list_of_addresses_goes_round_robin(tmp_path):
    with serving(tmp_path) as first, serving(tmp_path) as second:
        with sc.Client(f"ipv4:{first.address},{second.address}") as client:
            assert [client.solve(PAIR, 1).total_cost for _ in range(10)] == [7] * 10
        eventually(lambda: [one.log().count("SolvePaged") for one in (first, second)] == [5, 5])


def test_a_waiting_call_holds_no_thread(tmp_path):
    async def count_threads(server):
        async with sc.AsyncClient(server.address) as client:
            await client.solve(PAIR, 1)
            before = len(os.listdir("/proc/self/task"))
            freeze(server.process)
            calls = asyncio.gather(*(client.solve(PAIR, 1) for _ in range(100)))
            await asyncio.sleep(1)
            added = len(os.listdir("/proc/self/task")) - before
            server.process.send_signal(signal.SIGCONT)
            assert [answer.total_cost for answer in await calls] == [7] * 100
            return added

    with serving(tmp_path) as server:
        assert asyncio.run(count_threads(server)) < 10


def test_an_async_client_serves_one_loop_after_another_and_closing_ends_its_calls(server):
    async def stuck():
        yield PAIR
        await asyncio.Event().wait()

    async def close_during_a_call():
        call = asyncio.create_task(client.solve(stuck(), 1, segment_bytes=0))
        await asyncio.sleep(0.3)
        await client.close()
        await call

    client = sc.AsyncClient(server.address, token=lambda: asyncio.sleep(0, "any"))
    assert [asyncio.run(client.solve(PAIR, 1)).total_cost for _ in range(2)] == [7, 7]
    for call in close_during_a_call(), client.limits():
        with pytest.raises(sc.ScarecrowError, match="^the client is closed$"):
            asyncio.run(call)


@pytest.mark.parametrize(
    "option",
    [
        {"timeout": "5"},
        {"retries": "5"},
        {"token": b"secret"},
        {"metadata": "a: b"},
        {"metadata": {"x-tenant": 7}},
        {"tls_ca": 5},
        {"interceptors": [print]},
        {"segment_bytes": 1.5},
    ],
)
def test_an_option_of_the_wrong_type_is_named(option):
    with pytest.raises(TypeError, match=f"{min(option)}|x-tenant"):
        sc.Client("localhost:1", **option)


def test_a_closed_client_says_so(client):
    client.close()
    with pytest.raises(sc.ScarecrowError, match="^the client is closed$"):
        client.solve(PAIR, 1)


def test_answers_are_short_to_show_and_easy_to_build(client, large):
    assert len(repr(client.solve(large.columns, **large.options, prices=True))) < 600
    assert len(repr(client.sweep(large.columns))) < 300
    assert sc.Answer(7, [1, 2], 2).to_json() == client.solve(PAIR, 1).to_json()


@pytest.mark.parametrize(
    "costs",
    [
        [1.15, 4],
        np.array([1.15, 4.0]),
        np.array([1.15, 4.0], "f4"),
        ["1.150", " 4"],
        [Decimal("1.15"), Decimal("4.000")],
    ],
)
def test_costs_with_decimals_are_exact(client, costs):
    answer = client.solve(PAIR | {"cost": costs}, 1, cost_decimals=2)
    assert answer.total_cost == 515 and '"cost_decimals":2' in answer.to_json()


@pytest.mark.parametrize(
    ("cost", "cause"),
    [
        (0.1 + 0.2, "at most 2 decimals"),
        ("1.155", "at most 2 decimals"),
        (Decimal("1." + "0" * 40 + "1"), "at most 2 decimals"),
        (21474836.48, "between 0 and 21474836.47"),
        (float("inf"), "between"),
        (float("nan"), "missing"),
        ("1,5", "a number"),
        (True, "a number"),
    ],
)
def test_a_finer_cost_is_refused(client, cost, cause):
    with pytest.raises(sc.InvalidPlans, match=f"^plan 2: cost .*{cause}"):
        client.solve(PAIR | {"cost": [1.5, cost]}, 1, cost_decimals=2)


@pytest.mark.parametrize("name", [str, lambda number: 3 * number, lambda number: number << 40])
def test_one_repeat_is_found_among_many_ids(client, name):
    count = 1_200_000
    ids = list(map(name, np.random.default_rng(1).permutation(count).tolist()))
    ids[-2] = ids[4]
    plans = {field: np.resize(column, count) for field, column in PAIR.items()} | {"id": ids}
    for given in plans, iter([plans]):
        with pytest.raises(sc.InvalidPlans, match=f"^plan {count - 1}: .* the id of plan 5;"):
            client.solve(given, 1, ties="widest")
