"""The files in deploy/, in real Envoy and nginx. Only their addresses are changed."""

import getpass
import os
import signal
import socket
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import grpc
import numpy as np
import pytest
from fleet import Fleet, deployment
from processes import (
    ROOT,
    SCARECROW,
    eventually,
    free_port,
    freeze,
    generated,
    replica,
    run,
    serving,
)
from scarecrow_client import Client, ScarecrowError, Unavailable
from scarecrow_client import _messages as pb

CALLERS = 4
CHUNK = pb.SolveRequest(
    columns={
        "directions": b"\1\2" * 16_384,
        "xs": bytes(4 * 32_768),
        "ys": bytes(4 * 32_768),
        "costs": np.arange(1, 32_769, dtype="<i4").tobytes(),
    }
)


@pytest.fixture(scope="module")
def call(tmp_path_factory):
    """A checked call of 2.6 MB: too large for Envoy to retry."""
    path, expected = generated(tmp_path_factory.mktemp("plans"), "by-area", 200_000)
    numbers = np.fromfile(path, dtype=np.int64, sep=" ")
    plans = dict(zip(["direction", "x", "y", "cost"], numbers[2:].reshape(-1, 4).T, strict=True))

    def checked(port):
        with Client(f"127.0.0.1:{port}", retries=0) as client:
            answer = client.solve(plans, numbers[1])
        assert [answer.total_cost, *answer.selected_plan_ids.tolist()] == expected

    return checked


@pytest.fixture
def fleet(tmp_path):
    with ExitStack() as stack:
        yield Fleet(tmp_path, stack)


@contextmanager
def load(one_call):
    """Repeats `one_call` on several threads during the block, and raises what any call raised."""
    stop = threading.Event()

    def caller():
        while not stop.is_set():
            one_call()

    with ThreadPoolExecutor(CALLERS) as pool:
        callers = [pool.submit(caller) for _ in range(CALLERS)]
        try:
            yield
        finally:
            stop.set()
            for finished in callers:
                finished.result()


def test_envoy_loses_no_call_while_replicas_restart_in_turn(fleet, call):
    with load(lambda: call(fleet.port)):
        for host, process in list(fleet.replicas.items()):
            fleet.await_calls(host)
            process.terminate()
            assert process.wait(60) == 0
            fleet.await_calls(fleet.start(host))
    assert fleet.statistic("cluster.replicas.upstream_rq_retry") == 0


def test_envoy_loses_no_call_in_a_rollout_that_replaces_every_replica(fleet, call):
    with load(lambda: call(fleet.port)):
        for host in list(fleet.replicas):
            newest = fleet.start()
            time.sleep(deployment("scarecrow")["minReadySeconds"])
            assert "code=OK" in (fleet.folder / f"{newest}.log").read_text()
            fleet.replicas.pop(host).terminate()
        time.sleep(8)
    assert fleet.statistic("cluster.replicas.upstream_rq_retry") == 0


def test_envoy_ends_a_call_to_a_frozen_replica_and_warns_of_no_setting(fleet):
    def freeze_midway(count, _):
        if count != 5:
            return
        eventually(lambda: fleet.statistic("cluster.replicas.upstream_rq_active") == 1)
        for process in fleet.replicas.values():
            freeze(process)
            fleet.stack.callback(process.send_signal, signal.SIGCONT)

    with Client(f"127.0.0.1:{fleet.port}", retries=0) as client, pytest.raises(Unavailable):
        plans = [{"direction": [1], "x": [0], "y": [0], "cost": [1]}] * 6
        client.solve(plans, 1, timeout=90, progress=freeze_midway)
    assert "deprecated" not in (fleet.folder / "envoy.log").read_text().lower()


def solve_method(channel):
    return channel.stream_unary(
        "/scarecrow.v1.SolverService/Solve",
        pb.SolveRequest.SerializeToString,
        pb.SolveResponse.FromString,
    )


@contextmanager
def open_calls(port, count, chunks):
    """Calls that have each sent `chunks` of 32,768 plans, and that succeed after the block."""
    sent, finish = threading.Semaphore(0), threading.Event()

    def requests():
        yield pb.SolveRequest(header={"required_coverage": 1})
        yield from [CHUNK] * chunks
        sent.release()
        finish.wait()

    with ExitStack() as stack:
        stack.callback(finish.set)
        options = [("grpc.use_local_subchannel_pool", 1)]
        channels = [grpc.insecure_channel(f"127.0.0.1:{port}", options) for _ in range(10)]
        methods = [solve_method(stack.enter_context(channel)) for channel in channels]
        calls = [methods[number % 10].future(requests()) for number in range(count)]
        assert all(sent.acquire(timeout=120) for _ in calls)
        yield
        finish.set()
        assert {call.result(120).total_cost for call in calls} == {3 if chunks else -1}


def test_envoy_holds_70_open_calls_of_17_mb_in_half_its_pod(fleet):
    with open_calls(fleet.port, 70, 40):
        print(f"Envoy's peak: {fleet.envoy_peak_mebibytes()} MiB")
        assert fleet.envoy_peak_mebibytes() < 512


def test_envoy_passes_more_than_1024_calls_at_once(fleet):
    with open_calls(fleet.port, 1300, 0):
        eventually(lambda: fleet.statistic("cluster.replicas.upstream_rq_active") == 1300)


def test_envoys_pre_stop_sends_callers_away_and_waits_for_calls_under_way(fleet, call):
    def refuses_connections():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", fleet.port)) != 0

    with grpc.insecure_channel(f"127.0.0.1:{fleet.port}") as channel:
        limits = channel.unary_unary("/scarecrow.v1.SolverService/GetLimits")
        limits(b"")
        with open_calls(fleet.port, 1, 1):
            pre_stop = subprocess.Popen(fleet.pre_stop_command(), stdout=subprocess.DEVNULL)
            eventually(refuses_connections)
            with pytest.raises(grpc.RpcError):
                for _ in range(100):
                    limits(b"")
                    time.sleep(0.1)
            time.sleep(3)
            assert pre_stop.poll() is None
        assert pre_stop.wait(30) == 0


def test_with_a_replica_killed_retried_calls_succeed(fleet, call):
    failures = []

    def retried():
        for _ in range(20):
            try:
                return call(fleet.port)
            except ScarecrowError as error:
                failures.append(error.code)
                time.sleep(0.25)
        pytest.fail("a call never succeeded")

    victim, _ = fleet.replicas
    with load(retried):
        # A kill may fall between two calls; go on until one has been hit.
        for _ in range(20):
            fleet.await_calls(victim)
            fleet.replicas[victim].kill()
            fleet.replicas[victim].wait()
            time.sleep(2)
            if failures:
                break
            fleet.start(victim)
    # INTERNAL is a stream that Envoy resets because its reply had begun.
    assert failures and set(failures) <= {grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.INTERNAL}


@pytest.fixture
def backend():
    port = free_port()
    with replica(port) as process:
        yield port, process


def running_nginx(folder, port, upstream, **options):
    site = (ROOT / "deploy/nginx.conf").read_text().replace("scarecrow-replicas:50051", upstream)
    site = site.replace("listen 50050", f"listen 127.0.0.1:{port}")
    folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
    paths = "".join(f"{name}_temp_path {name};" for name in folders)
    (folder / "nginx.conf").write_text(
        f"daemon off; user {getpass.getuser()}; pid nginx.pid; error_log stderr; events {{}}\n"
        f"http {{ access_log off; {paths}\n{site}}}"
    )
    return serving(port, "nginx", "-e", "stderr", "-p", folder, "-c", "nginx.conf", **options)


@pytest.fixture
def nginx(tmp_path, backend):
    port = free_port()
    with running_nginx(tmp_path, port, f"127.0.0.1:{backend[0]}"):
        yield port


def test_nginx_finds_moved_replicas_once_it_is_reloaded(tmp_path, backend):
    def is_healthy():
        return run(SCARECROW, "health", f"--server=127.0.0.1:{port}").returncode == 0

    port, hosts = free_port(), tmp_path / "hosts"
    hosts.write_text("127.0.0.1 scarecrow-replicas\n")
    names = os.environ | {"LD_PRELOAD": "libnss_wrapper.so", "NSS_WRAPPER_HOSTS": str(hosts)}
    with (
        running_nginx(tmp_path, port, f"scarecrow-replicas:{backend[0]}", env=names) as proxy,
        replica(backend[0], host="127.0.0.2"),
    ):
        backend[1].terminate()
        backend[1].wait()
        # The file is read again only if its time differs by a whole second.
        time.sleep(1.1)
        hosts.write_text("127.0.0.2 scarecrow-replicas\n")
        assert not is_healthy()
        proxy.send_signal(signal.SIGHUP)
        eventually(is_healthy)


def test_nginx_passes_an_upload_of_50_mb(nginx, tmp_path):
    path, expected = generated(tmp_path, "uniform", 4_000_000)
    outcome = run(SCARECROW, "solve", path, "--ids", f"--server=127.0.0.1:{nginx}", check=True)
    assert list(map(int, outcome.stdout.split())) == expected


def test_nginx_without_a_replica_is_unavailable(nginx, backend):
    backend[1].terminate()
    backend[1].wait()
    server = f"--server=127.0.0.1:{nginx}"
    outcome = run(SCARECROW, "solve", "examples/sample-1.txt", server, "--retries=1")
    assert outcome.returncode == 1
    assert "Unavailable" in outcome.stderr and "HTTP 502" in outcome.stderr


def assert_an_early_error_arrives(port):
    """In rows, which the server judges; the package would refuse the plan itself."""
    first = pb.SolveRequest(header={"required_coverage": 1})
    first.plans.extend([pb.Plan(direction=1), pb.Plan(direction=1, cost=-7)])
    ones = np.ones(32_768, "<i4").tobytes()
    chunk = pb.SolveRequest(
        columns={"directions": b"\1" * 32_768, "xs": ones, "ys": ones, "costs": ones}
    )
    for _ in range(20):
        with grpc.insecure_channel(f"127.0.0.1:{port}") as channel:
            path = "/scarecrow.v1.SolverService/SolvePaged"
            solve = channel.stream_stream(path, pb.SolveRequest.SerializeToString)
            with pytest.raises(grpc.RpcError) as refusal:
                list(solve(iter([first] + [chunk] * 122)))
        assert refusal.value.code() == grpc.StatusCode.INVALID_ARGUMENT
        assert "plan 2: cost is -7" in refusal.value.details()


def test_an_early_error_passes_nginx(nginx):
    assert_an_early_error_arrives(nginx)


def test_an_early_error_passes_envoy(fleet):
    assert_an_early_error_arrives(fleet.port)


class Upload:
    """A call that needs 90 MB of its server. It sends as fast as it may, and never ends."""

    def __init__(self, stack, solve):
        self.sent, end = 0, threading.Event()

        def requests():
            yield pb.SolveRequest(header={"required_coverage": 10**6, "plan_count": 100 * 32_768})
            for self.sent in range(1, 101):
                yield CHUNK
            end.wait()

        self.call = solve.future(requests())
        stack.callback(end.set)
        stack.callback(self.call.cancel)


def await_standstill(uploads):
    before = None
    while before != (before := [upload.sent for upload in uploads]):
        time.sleep(0.7)


def assert_a_neighbour_passes(solve, uploads):
    held_up = [upload for upload in uploads if upload.sent < 100]
    neighbour = [pb.SolveRequest(header={"required_coverage": 1}), CHUNK]
    assert solve(iter(neighbour), timeout=30).total_cost == 3
    assert len(held_up) >= 5 and not any(upload.call.done() for upload in held_up)


@pytest.mark.parametrize("proxy", ["envoy", "nginx"])
def test_calls_that_wait_for_memory_do_not_stall_their_connection(proxy, tmp_path):
    flags = ["--memory-budget=128MiB"]
    with ExitStack() as stack:
        if proxy == "envoy":
            port = Fleet(tmp_path, stack, 1, flags).port
        else:
            port, backend = free_port(), free_port()
            stack.enter_context(replica(backend, *flags))
            stack.enter_context(running_nginx(tmp_path, port, f"127.0.0.1:{backend}"))
        solve = solve_method(stack.enter_context(grpc.insecure_channel(f"127.0.0.1:{port}")))
        holder = Upload(stack, solve)
        eventually(lambda: holder.sent == 100)
        waiting = [Upload(stack, solve) for _ in range(8)]
        await_standstill(waiting)
        assert_a_neighbour_passes(solve, waiting)


def test_calls_to_a_frozen_replica_do_not_stall_their_connection_to_envoy(fleet):
    frozen, _ = fleet.replicas.values()
    channel = fleet.stack.enter_context(grpc.insecure_channel(f"127.0.0.1:{fleet.port}"))
    solve = solve_method(channel)
    freeze(frozen)
    fleet.stack.callback(frozen.send_signal, signal.SIGCONT)
    uploads = [Upload(fleet.stack, solve) for _ in range(24)]
    eventually(lambda: fleet.statistic("cluster.replicas.membership_healthy") == 1)
    await_standstill(uploads)
    assert_a_neighbour_passes(solve, uploads)
