"""The real server, instances with answers that its checker has proved, and a faulty network."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import threading
import time
import warnings
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import scarecrow_client as sc

SCARECROW = os.environ["SCARECROW"]
FIELDS = ["direction", "x", "y", "cost"]
PAIR = {"direction": [1, 2], "x": [5, 5], "y": [0, 0], "cost": [3, 4]}


def eventually(condition):
    end = time.monotonic() + 60
    while not (outcome := condition()):
        assert time.monotonic() < end, "gave up waiting"
        time.sleep(0.01)
    return outcome


def scarecrow(*words):
    return subprocess.check_output([SCARECROW, *map(str, words)], text=True)


@contextmanager
def serving(folder, *flags, listen="127.0.0.1:0"):
    log = folder / f"{time.monotonic_ns()}.log"
    with open(log, "w") as file:
        process = subprocess.Popen([SCARECROW, "serve", f"--listen={listen}", *flags], stderr=file)
    try:
        eventually(lambda: "ready" in log.read_text())
        address = re.search(r"listening address=(\S+)", log.read_text())[1]
        yield SimpleNamespace(address=address, log=log.read_text, process=process)
    finally:
        process.kill()
        process.wait()


def freeze(process):
    """Its threads run on for a moment after the signal, so this waits until all have stopped."""
    process.send_signal(signal.SIGSTOP)
    os.waitid(os.P_PID, process.pid, os.WSTOPPED)


def generated(folder, family, count, *coverage):
    path, saved = folder / "plans.txt", folder / "answer.json"
    path.write_text(scarecrow("generate", family, count, *coverage))
    saved.write_text(scarecrow("solve", path, "--certificate"))
    assert scarecrow("verify", path, saved).startswith("optimal")
    numbers, answer = np.fromfile(path, dtype=np.int64, sep=" "), json.loads(saved.read_text())

    def check(given, ids=lambda numbers: numbers):
        assert (given.total_cost, given.plan_count) == (answer["total_cost"], count)
        assert given.selected_plan_ids.tolist() == ids(answer["selected_plan_ids"])
        assert [point._asdict() for point in given.certificate] == answer["certificate"]

    columns = dict(zip(FIELDS, numbers[2:].reshape(-1, 4).T, strict=True))
    options = {"coverage": int(numbers[1]), "certificate": True}
    return SimpleNamespace(columns=columns, options=options, check=check)


def in_parts(columns, rows):
    for start in range(0, len(columns["x"]), rows):
        yield {name: column[start : start + rows] for name, column in columns.items()}


def endless():
    while True:
        yield {name: np.resize(column, 50_000) for name, column in PAIR.items()}


@contextmanager
def relay(choose_server, cut_after=float("inf"), on_cut=lambda: None):
    """Leads each connection to `choose_server()`, and cuts once, after `cut_after` bytes in all."""
    link = SimpleNamespace(connections=0, left=cut_after)

    def pump(source, sink):
        with source, suppress(OSError):
            while data := source.recv(1 << 16):
                link.left -= len(data)
                if link.left < 0:
                    link.left = float("inf")
                    on_cut()
                    break
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)

    def accept(listener):
        with suppress(OSError):
            while caller := listener.accept()[0]:
                link.connections += 1
                server = socket.socket()
                server.connect_ex(("127.0.0.1", int(choose_server().split(":")[1])))
                for ends in (caller, server), (server, caller):
                    threading.Thread(target=pump, args=ends, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        link.address = f"127.0.0.1:{listener.getsockname()[1]}"
        threading.Thread(target=accept, args=[listener], daemon=True).start()
        yield link
        listener.shutdown(socket.SHUT_RDWR)


@contextmanager
def warned(*patterns):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    ours = [warning for warning in caught if warning.category is sc.ScarecrowWarning]
    assert len(ours) == len(patterns), [str(warning.message) for warning in ours]
    for warning, pattern in zip(ours, patterns, strict=True):
        assert pattern in str(warning.message)
        assert "scarecrow_client" not in warning.filename


def ids(answer):
    return answer.selected_plan_ids.tolist()


def python(program, *arguments, **variables):
    command = [sys.executable, "-c", program, *arguments]
    settings = {"cwd": Path(__file__).parent, "env": os.environ | variables, "timeout": 100}
    return subprocess.check_output(command, text=True, **settings).strip()
