"""Runs a benchmark of a client beside two servers, which it names in SERVER and BASELINE_SERVER.

SCARECROW is the first server's program, and OTHER_SCARECROW, if it is set, the second's.
"""

import argparse
import os
import re
import socket
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

# What a link may send at once after it has been idle.
BURST_SECONDS = 0.002


def pump(source: socket.socket, sink: socket.socket, bits_per_second: float) -> None:
    free_at = 0.0
    sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    with suppress(OSError):
        while data := source.recv(1 << 18):
            now = time.monotonic()
            free_at = max(free_at, now - BURST_SECONDS) + 8 * len(data) / bits_per_second
            time.sleep(max(free_at - now, 0))
            sink.sendall(data)
        sink.shutdown(socket.SHUT_WR)


def relay_to(address: str, bits_per_second: float) -> str:
    listener = socket.create_server(("127.0.0.1", 0))

    def accept() -> None:
        while near := listener.accept()[0]:
            far = socket.create_connection(("127.0.0.1", int(address.split(":")[1])))
            for ends in (near, far), (far, near):
                threading.Thread(target=pump, args=[*ends, bits_per_second], daemon=True).start()

    threading.Thread(target=accept, daemon=True).start()
    return f"127.0.0.1:{listener.getsockname()[1]}"


@contextmanager
def serving(program: str, gigabits: float | None) -> Iterator[tuple[str, list[str]]]:
    """Its address, and the lines of its log."""
    command = [program, "serve", "--listen=127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            log: IO[str] | None = server.stderr
            assert log
            address = log.readline().split("address=")[1].split()[0]
            lines: list[str] = []
            threading.Thread(target=lambda: lines.extend(log), daemon=True).start()
            yield relay_to(address, 1e9 * gigabits) if gigabits else address, lines
        finally:
            server.kill()
            server.wait()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plans", type=int, default=4_000_000, help="it is passed on as PLANS")
    parser.add_argument("--gigabits", type=float, help="hold each link to so many a second")
    parser.add_argument("command", nargs=argparse.REMAINDER)
    given = parser.parse_args()
    ours = os.environ["SCARECROW"]
    with (
        serving(ours, given.gigabits) as (address, log),
        serving(os.environ.get("OTHER_SCARECROW", ours), given.gigabits) as (baseline, _),
    ):
        variables = {"SERVER": address, "BASELINE_SERVER": baseline, "PLANS": str(given.plans)}
        subprocess.run(given.command, env=os.environ | variables, check=True)
        sent = sum(map(int, re.findall(r"bytes_received=(\d+)", "".join(log))))
        solves = sum("method=SolvePaged" in line for line in log)
        print(f"bytes sent for each plan of a solve: {sent / solves / given.plans:.3f}")


if __name__ == "__main__":
    main()
