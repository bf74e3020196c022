"""Times `solve` on a pandas frame against a raw call with encoded messages: frame.py [BINARY]."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable

import grpc
import numpy as np
import pandas as pd
from scarecrow_client import Client
from scarecrow_client import _messages as pb

COUNT = 2_000_000
CHUNK = 32_768
ROUNDS = 21


def encoded(frame: pd.DataFrame, coverage: int) -> list[bytes]:
    requests = [pb.SolveRequest(header={"required_coverage": coverage, "plan_count": COUNT})]
    for start in range(0, COUNT, CHUNK):
        part = frame[start : start + CHUNK]
        columns = {f"{name}s": part[name].to_numpy("<i4").tobytes() for name in ("x", "y", "cost")}
        columns["directions"] = part["direction"].to_numpy("u1").tobytes()
        requests.append(pb.SolveRequest(columns=columns))
    return [request.SerializeToString() for request in requests]


def median_seconds(calls: dict[str, Callable[[], int | None]]) -> dict[str, float]:
    """In turns, and all must give one cost."""
    seconds: dict[str, list[float]] = {name: [] for name in calls}
    costs = set()
    for _ in range(ROUNDS):
        for name, call in calls.items():
            start = time.perf_counter()
            costs.add(call())
            seconds[name].append(time.perf_counter() - start)
    assert len(costs) == 1
    return {name: statistics.median(times) for name, times in seconds.items()}


def compare(address: str, frame: pd.DataFrame, coverage: int) -> None:
    requests, narrow = encoded(frame, coverage), frame.astype("int32")
    words = frame.assign(
        direction=np.array(["", "west", "east", "south", "north"])[frame.direction]
    )
    with grpc.insecure_channel(address) as channel, Client(address) as client:
        raw: grpc.StreamStreamMultiCallable[bytes, pb.SolveResponse] = channel.stream_stream(
            "/scarecrow.v1.SolverService/SolvePaged", None, pb.SolveResponse.FromString
        )
        medians = median_seconds(
            {
                "raw": lambda: list(raw(iter(requests)))[0].total_cost,
                "int64 columns": lambda: client.solve(frame, coverage).total_cost,
                "int32 columns": lambda: client.solve(narrow, coverage).total_cost,
                "directions as words": lambda: client.solve(words, coverage).total_cost,
            }
        )
    for name, seconds in medians.items():
        print(
            f"K = {coverage:<7} {name:<20} {1000 * seconds:6.1f} ms {seconds / medians['raw']:5.2f}"
        )


def main(binary: str = "scarecrow") -> None:
    text = subprocess.check_output([binary, "generate", "uniform", str(COUNT), "50"])
    numbers = np.array(text.split(), dtype=np.int64)
    frame = pd.DataFrame(numbers[2:].reshape(-1, 4), columns=["direction", "x", "y", "cost"])
    command = [binary, "serve", "--listen=127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            assert server.stderr
            address = server.stderr.readline().split("address=")[1].split()[0]
            for coverage in int(numbers[1]), 1000:
                compare(address, frame, coverage)
        finally:
            server.kill()


if __name__ == "__main__":
    main(*sys.argv[1:])
