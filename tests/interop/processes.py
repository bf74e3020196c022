"""Servers and proxies on loopback, and instances for them."""

import json
import os
import signal
import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[2]
SCARECROW = os.environ["SCARECROW"]
PATIENCE = 120


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def eventually(condition):
    end = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < end, "gave up waiting"
        time.sleep(0.05)


def run(*command, **options):
    return subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=900, cwd=ROOT, **options
    )


@contextmanager
def serving(port, *command, host="127.0.0.1", probe=None, **options):
    """Runs `command` for the block, which starts once a health check passes.

    The check goes through `port`, unless `probe` is another flag for `scarecrow health`.
    """
    probe = probe or f"--server={host}:{port}"
    process = subprocess.Popen(list(map(str, command)), **options)
    try:
        eventually(lambda: run(SCARECROW, "health", probe).returncode == 0)
        yield process
    finally:
        process.terminate()
        process.wait(PATIENCE)


def replica(port, *flags, host="127.0.0.1", **options):
    command = [SCARECROW, "serve", f"--listen={host}:{port}", *flags]
    return serving(port, *command, host=host, **options)


def freeze(process):
    """Its threads run on for a moment after the signal, so this waits until all have stopped."""
    process.send_signal(signal.SIGSTOP)
    os.waitid(os.P_PID, process.pid, os.WSTOPPED)


def generated(folder, family, count):
    """A contest file, and its cost and ids as `scarecrow verify` proves them optimal."""
    path, answer = folder / f"{family}-{count}.txt", folder / "answer.json"
    path.write_text(run(SCARECROW, "generate", family, count, 50, check=True).stdout)
    answer.write_text(run(SCARECROW, "solve", path, "--certificate", check=True).stdout)
    assert run(SCARECROW, "verify", path, answer).stdout.startswith("optimal")
    saved = json.loads(answer.read_text())
    return path, [saved["total_cost"], *saved["selected_plan_ids"]]
