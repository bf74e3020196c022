"""The files in deploy/, in real Envoy and nginx. Only their addresses are changed."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import grpc
import numpy as np
import pytest
import yaml
from processes import ROOT, SCARECROW, eventually, free_port, generated, replica, run, serving
from scarecrow.v1 import solver_pb2 as pb
from solve_columns import solve

CALLERS = 4


@pytest.fixture(scope="module")
def call(tmp_path_factory):
    """A checked call of 2.6 MB: too large for Envoy to retry."""
    path, expected = generated(tmp_path_factory.mktemp("plans"), "by-area", 200_000)
    numbers = np.fromfile(path, dtype=np.int64, sep=" ")
    header = pb.SolveHeader(plan_count=numbers[0], required_coverage=numbers[1])

    def checked(port):
        reply = solve(f"127.0.0.1:{port}", header, numbers[2:].reshape(-1, 4))
        assert [reply.total_cost, *reply.selected_plan_ids] == expected

    return checked


class Fleet:
    """Two replicas behind Envoy."""

    def __init__(self, folder, stack):
        self.folder, self.stack, self.replicas = folder, stack, {}
        for _ in range(2):
            self.start(free_port())
        self.port = free_port()
        config = yaml.safe_load((ROOT / "deploy/envoy.yaml").read_text())
        (listener,), (cluster,) = config["static_resources"].values()
        listener["address"] = self.address(self.port)
        cluster["load_assignment"]["endpoints"][0]["lb_endpoints"] = [
            {"endpoint": {"address": self.address(port)}} for port in self.replicas
        ]
        (folder / "envoy.yaml").write_text(yaml.safe_dump(config))
        envoy = ["envoy", "-c", folder / "envoy.yaml", "-l", "warn", "--disable-hot-restart"]
        stack.enter_context(serving(self.port, *envoy))

    @staticmethod
    def address(port):
        return {"socket_address": {"address": "127.0.0.1", "port_value": port}}

    def start(self, port):
        log = self.stack.enter_context((self.folder / f"{port}.log").open("w"))
        started = replica(port, "--shutdown-delay=5s", stderr=log)
        self.replicas[port] = self.stack.enter_context(started)

    def await_calls(self, port):
        eventually(lambda: (self.folder / f"{port}.log").read_text().count("code=OK") >= 10)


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
        for port, process in list(fleet.replicas.items()):
            fleet.await_calls(port)
            process.terminate()
            assert process.wait(60) == 0
            fleet.start(port)
            fleet.await_calls(port)


def test_with_a_replica_killed_retried_calls_succeed(fleet, call):
    failures = []

    def retried():
        for _ in range(20):
            try:
                return call(fleet.port)
            except grpc.RpcError as error:
                failures.append(error.code())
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
def nginx(tmp_path):
    with ExitStack() as stack:
        backend = free_port()
        stack.enter_context(replica(backend))
        port = free_port()
        site = (ROOT / "deploy/nginx.conf").read_text()
        site = site.replace("scarecrow-replicas:50051", f"127.0.0.1:{backend}")
        site = site.replace("listen 50050", f"listen 127.0.0.1:{port}")
        folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        paths = "".join(f"{name}_temp_path {name};" for name in folders)
        (tmp_path / "nginx.conf").write_text(
            "daemon off; master_process off; pid nginx.pid; error_log stderr; events {}\n"
            f"http {{ access_log off; {paths}\n{site}}}"
        )
        stack.enter_context(
            serving(port, "nginx", "-e", "stderr", "-p", tmp_path, "-c", "nginx.conf")
        )
        yield port


def test_nginx_passes_an_upload_of_50_mb(nginx, tmp_path):
    path, expected = generated(tmp_path, "uniform", 4_000_000)
    outcome = run(SCARECROW, "solve", path, "--ids", f"--server=127.0.0.1:{nginx}", check=True)
    assert list(map(int, outcome.stdout.split())) == expected


def assert_an_early_error_arrives(port):
    plans = np.ones((4_000_000, 4), dtype=np.int64)
    plans[1, 3] = -7
    for _ in range(20):
        with pytest.raises(grpc.RpcError) as refusal:
            solve(f"127.0.0.1:{port}", pb.SolveHeader(required_coverage=1), plans)
        assert refusal.value.code() == grpc.StatusCode.INVALID_ARGUMENT
        assert "plan 2: cost is -7" in refusal.value.details()


def test_an_early_error_passes_nginx(nginx):
    assert_an_early_error_arrives(nginx)


def test_an_early_error_passes_envoy(fleet):
    assert_an_early_error_arrives(fleet.port)
