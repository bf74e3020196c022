"""Streams that outlive their servers, as real processes. STREAM_PLANS sets a greater length."""

import itertools
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest
from processes import ROOT, SCARECROW, eventually, free_port, replica, run

PLANS = int(os.environ.get("STREAM_PLANS", 10_000_000))
CLIENTS = ["Client", "AsyncClient", "node", "command line"]
SECONDS = 8
# The command line's ids end in the plan's number. Its keys have two more digits in front.
PREFIXES = {"text": '"plan-of-the-stream-"', "keys": "(NR * 37 % 90 + 10)"}


def write(folder, count):
    """Random plans as int32 rows and as text, and what one local solve of them prints."""
    rows, text = folder / f"{count}.bin", folder / f"{count}.txt"
    with open(text, "w") as file:
        command = [SCARECROW, "generate", "uniform", str(count), "-k1000"]
        subprocess.run(command, stdout=file, check=True)
    with open(text) as lines, open(rows, "wb") as file:
        lines.readline()
        while block := "".join(lines.readlines(1 << 24)):
            np.fromstring(block, "<i4", sep=" ").tofile(file)
    return rows, text, run(SCARECROW, "solve", text, "--ids", check=True).stdout.split()


@pytest.fixture(scope="module")
def long(tmp_path_factory):
    return write(tmp_path_factory.mktemp("long"), PLANS)


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    return write(tmp_path_factory.mktemp("short"), PLANS // 10)


def command(client, files, ports, seconds=0, ids="keys"):
    """The source takes at least `seconds` to give its plans. Its `ids` are keys or text."""
    rows, text, _ = files
    addresses = [f"127.0.0.1:{port}" for port in ports]
    options = json.dumps({"addresses": addresses, "ids": ids, "pause": seconds / PLANS})
    if client == "node":
        # Unless its heap is capped, V8 lets garbage pile up to 200 MB, which would hide a leak.
        heap = "--max-old-space-size=32", "--max-semi-space-size=4"
        heap += "--expose-gc", "--single-threaded-gc"
        return ["node", *heap, ROOT / "tests/interop/streaming.cjs", rows, options]
    if client != "command line":
        return [sys.executable, ROOT / "tests/interop/streaming.py", client, rows, options]
    servers = " ".join(f"--server={address}" for address in addresses)
    source = f"split -n 40 --filter 'cat; sleep {seconds / 40}' {text}"
    row = f'$0 " " {PREFIXES[ids]} NR - 1'
    as_table = f'{{ print (NR == 1 ? "direction x y cost id" : {row}) }}'
    return ["sh", "-c", f"{source} | awk '{as_table}' | {SCARECROW} solve -k1000 --ids {servers}"]


def numbers_in(printed, client, ids):
    """The cost, and the numbers of the selected plans."""
    cost, *selected = printed.split()
    prefix = {"keys": 2, "text": len(PREFIXES["text"]) - 2}[ids] * (client == "command line")
    return [cost, *(name[prefix:] for name in selected)]


@pytest.mark.parametrize(
    ("replicas", "ending"), [(1, signal.SIGKILL), (3, signal.SIGTERM)], ids=["killed", "rolled"]
)
def test_a_stream_outlives_its_servers(long, replicas, ending):
    ports = [free_port() for _ in range(replicas)]
    with ExitStack() as stack:

        def start(port):
            flags = "--stall-timeout=2s", "--log-level=warn"
            return stack.enter_context(replica(port, *flags))

        servers = {port: start(port) for port in ports}
        callers = {
            client: subprocess.Popen(command(client, long, ports, SECONDS), stdout=-1, text=True)
            for client in CLIENTS
        }
        restarts = 0
        for port in itertools.cycle(ports):
            time.sleep(3 / replicas)
            if all(caller.poll() is not None for caller in callers.values()):
                break
            servers[port].send_signal(ending)
            servers[port].wait()
            servers[port] = start(port)
            restarts += 1
    assert restarts >= max(replicas, 2)
    for client, caller in callers.items():
        assert numbers_in(caller.communicate()[0], client, "keys") == long[2], client


def test_a_rolling_restart_under_load_fails_no_call(tmp_path):
    ports = [free_port() for _ in range(3)]
    addresses = [f"127.0.0.1:{port}" for port in ports]
    pair = '{"direction": [1, 2], "x": [5, 5], "y": [0, 0], "cost": [3, 4]}'
    stop = tmp_path / "stop"
    python = f"""
import asyncio, os, scarecrow_client as sc
blocking, awaited = (kind({addresses}, retries=0) for kind in (sc.Client, sc.AsyncClient))
async def load(solve):
    while not os.path.exists("{stop}"):
        assert (await solve({pair}, 1)).total_cost == 7
async def main():
    print(flush=True)
    threaded = lambda *call: asyncio.to_thread(blocking.solve, *call)
    await asyncio.gather(*map(load, [awaited.solve, threaded] * 3))
asyncio.run(main())"""
    node = f"""
const client = new (require("{ROOT}/clients/node").Client)({addresses}, {{ retries: 0 }});
async function load() {{
  while (!fs.existsSync("{stop}"))
    assert((await client.solve({pair}, {{ coverage: 1 }})).totalCost === 7n);
}}
console.log();
Promise.all([load(), load(), load()]).then(() => client.close());"""
    with ExitStack() as stack:
        servers = [stack.enter_context(replica(port, "--log-level=warn")) for port in ports]
        programs = [sys.executable, "-c", python], ["node", "-e", node]
        callers = [subprocess.Popen(program, stdout=-1) for program in programs]
        stack.callback(stop.touch)
        assert all(caller.stdout.readline() for caller in callers)
        for server, port in zip(servers, ports, strict=True):
            # gRPC takes up to a second to notice that the last one is back.
            time.sleep(1.5)
            server.terminate()
            server.wait()
            stack.enter_context(replica(port, "--log-level=warn"))
        stop.touch()
        eventually(lambda: all(caller.poll() is not None for caller in callers))
    assert [caller.returncode for caller in callers] == [0, 0]


@pytest.mark.parametrize("ids", ["keys", "text"])
@pytest.mark.parametrize("client", CLIENTS)
def test_memory_does_not_grow_with_the_stream(long, short, client, ids):
    port = free_port()

    def peak_bytes(files):
        ended = run("time", "-f%M", *command(client, files, [port], ids=ids), check=True)
        assert numbers_in(ended.stdout, client, ids) == files[2]
        return 1024 * int(ended.stderr.split()[-1])

    with replica(port, "--log-level=warn"):
        # That is less than half of one id or hash for each further plan.
        assert peak_bytes(long) - peak_bytes(short) < 3 * PLANS
