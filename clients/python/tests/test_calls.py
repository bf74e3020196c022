"""Connections, failures and retries, through both clients."""

import asyncio
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scarecrow_client as sc
from support import PAIR, SCARECROW, endless, eventually, freeze, in_parts, serving


@pytest.fixture(params=["blocking", "async"])
def solve(request):
    """One call, on a new client. The async one gets an iterator as an async iterator."""

    def blocking(address, plans, settings=None, **options):
        with sc.Client(address, **settings or {}) as client:
            return client.solve(plans, **{"coverage": 1} | options)

    async def awaiting(address, plans, settings=None, **options):
        async def tables():
            for table in plans:
                yield table

        async with sc.AsyncClient(address, **settings or {}) as client:
            source = plans if isinstance(plans, dict) else tables()
            return await client.solve(source, **{"coverage": 1} | options)

    return (
        blocking if request.param == "blocking" else lambda *a, **k: asyncio.run(awaiting(*a, **k))
    )


def test_chunks_fit_the_servers_limit(solve, large, tmp_path):
    heard = []
    with serving(tmp_path, "--max-message-size=64KiB") as server:
        progress = {"progress": lambda *counts: heard.append(counts)}
        large.check(solve(server.address, large.columns, **large.options | progress))
    assert len(heard) > 40 and heard[-1] == (200_000, 200_000)


def test_sweep_and_limits(client, server):
    async def both():
        async with sc.AsyncClient(server.address) as client:
            return await asyncio.gather(client.sweep([PAIR, PAIR]), client.limits())

    for sweep, limits in (client.sweep([PAIR, PAIR]), client.limits()), asyncio.run(both()):
        assert (sweep.total_costs.tolist(), sweep.max_coverage, sweep.plan_count) == ([7, 14], 2, 4)
        assert sorted(sweep.added_plan_ids) == [1, 2, 3, 4] and limits.max_message_bytes == 16 << 20


def test_tied_plans_and_trusted_ids_fit_a_small_server(solve, tmp_path):
    count = 1_000_000
    numbers = np.arange(count)
    plans = {"direction": numbers % 2 + 1, "x": numbers, "y": numbers, "cost": np.ones(count)}
    plans["id"] = numbers * 999_331 % 1_000_003
    with serving(tmp_path, "--memory-budget=8MiB") as server:
        with pytest.raises(sc.ResourceExhausted, match='ties="widest"'):
            solve(server.address, plans)
        answer = solve(server.address, plans, ties="widest", trust_ids=True)
        assert answer.selected_plan_ids.tolist() == plans["id"][[1, -2]].tolist()
        with sc.Client(server.address) as client:
            sweep = client.sweep(plans, coverage_limit=3, ties="widest", trust_ids=True)
        assert (sweep.total_costs.tolist(), sweep.max_coverage) == ([2, 4, 6], 3)
        with pytest.raises(ValueError, match="widest"):
            solve(server.address, PAIR, ties="narrowest")


def test_the_servers_refusal_arrives_during_an_upload_and_ends_an_endless_source(solve, tmp_path):
    with serving(tmp_path, "--max-plans=100000") as server:
        for _ in range(30):
            with pytest.raises(sc.ResourceExhausted, match="--max-plans"):
                solve(server.address, endless(), segment_bytes=0)


@pytest.mark.parametrize("failure", [OSError("disk"), sc.Unavailable("the source's own")])
def test_a_sources_failure_is_raised(solve, large, tmp_path, failure):
    def failing():
        yield from in_parts(large.columns, 10_000)
        raise failure

    with serving(tmp_path) as server:
        with pytest.raises(type(failure)) as raised:
            solve(server.address, failing(), segment_bytes=0)
        assert raised.value is failure
        assert "SolvePaged" not in server.log()


def test_a_bad_plan_late_in_a_table_cancels_the_call(solve, tmp_path):
    plans = {name: np.resize(column, 3_000_000) for name, column in PAIR.items()}
    plans["cost"][-1] = -1
    with serving(tmp_path) as server:
        with pytest.raises(sc.InvalidPlans, match="plan 3000000: cost"):
            solve(server.address, plans, segment_bytes=0)
        eventually(lambda: "method=SolvePaged code=CANCELLED" in server.log())


def test_a_server_that_starts_late_on_a_unix_socket_is_waited_for(solve, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unix")
    with ThreadPoolExecutor() as pool:
        answer = pool.submit(solve, f"unix://{folder}/s", iter([PAIR]))
        threading.Event().wait(1)
        with serving(folder, listen=f"unix:{folder}/s"):
            assert answer.result().total_cost == 7


def test_the_deadline_holds_against_a_frozen_server(solve, tmp_path):
    with serving(tmp_path) as server:

        def freezing():
            freeze(server.process)
            yield from endless()

        # Well before a ping would fail.
        call = ThreadPoolExecutor().submit(solve, server.address, freezing(), timeout=1)
        assert isinstance(call.exception(30), sc.DeadlineExceeded)


def test_cancelling_or_the_deadline_ends_a_call_whose_source_is_stuck(tmp_path):
    async def stuck():
        yield PAIR
        await asyncio.Event().wait()

    async def main(address):
        async with sc.AsyncClient(address) as client:
            with pytest.raises(asyncio.TimeoutError):
                await asyncio.wait_for(client.solve(stuck(), 1, segment_bytes=0), 0.5)
            with pytest.raises(sc.DeadlineExceeded):
                await client.solve(stuck(), 1, timeout=0.5)

    with serving(tmp_path) as server:
        asyncio.run(main(server.address))
    eventually(lambda: not any("scarecrow" in thread.name for thread in threading.enumerate()))


def certificate(folder, name):
    cert, key = folder / f"{name}.pem", folder / f"{name}.key"
    request = (
        f"openssl req -x509 -newkey rsa:2048 -nodes -subj /CN={name} -out {cert} -keyout {key}"
    )
    extensions = f" -addext subjectAltName=DNS:{name} -addext basicConstraints=CA:FALSE"
    subprocess.run((request + extensions).split(), check=True, capture_output=True)
    return cert, key


def test_mutual_tls_a_token_and_compression(solve, large, tmp_path):
    (cert, key), (our_cert, our_key) = (
        certificate(tmp_path, name) for name in ("solver", "caller")
    )
    (tmp_path / "tokens").write_text(token := "a-long-enough-secret\n")
    flags = f"--tls-cert={cert} --tls-key={key} --tls-client-ca={our_cert}"
    flags += f" --token-file={tmp_path}/tokens"
    settings = {"tls_ca": cert, "tls_cert": str(our_cert), "tls_key": our_key.read_bytes()}
    settings |= {"tls_server_name": "solver", "token": token, "compression": "gzip", "retries": 0}
    with serving(tmp_path, *flags.split()) as server:
        large.check(solve(f"https://{server.address}", large.columns, settings, **large.options))
        for change, error in [
            ({"token": "wrong"}, sc.Unauthenticated),
            ({"tls_server_name": "other"}, sc.Unavailable),
            ({"tls_cert": None, "tls_key": None}, sc.Unavailable),
            ({"tls_ca": key}, ValueError),
            ({"tls": True}, TypeError),
        ]:
            with pytest.raises(error):
                solve(server.address, PAIR, settings | change)


def test_a_local_server_is_private_and_ends_with_its_client(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(SCARECROW).parent}:{os.environ['PATH']}")
    monkeypatch.setenv("SCARECROW_TOKEN_FILE", "meant for another server")
    children = Path(f"/proc/self/task/{os.getpid()}/children")
    before = children.read_text()
    with sc.Client.local(flags=["--max-plans=5"]) as client:
        assert (client.solve(PAIR, 1).total_cost, client.limits().max_plans) == (7, 5)
        assert children.read_text() != before
    assert children.read_text() == before
    with pytest.raises(sc.ScarecrowError, match="--nonsense"):
        sc.Client.local(flags=["--nonsense"])
    with pytest.raises(FileNotFoundError, match="cargo install"):
        sc.Client.local("no-such-program")


@pytest.mark.parametrize("ending", ["", "os.kill(os.getpid(), 9)"])
def test_a_local_server_ends_with_its_process(ending):
    program = f"""
import os, scarecrow_client
client = scarecrow_client.Client.local({SCARECROW!r})
print(open(f"/proc/self/task/{{os.getpid()}}/children").read(), flush=True)
{ending}"""
    output = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout
    program_file = Path(f"/proc/{int(output)}/exe")
    eventually(lambda: not program_file.exists())
