"""Times each way of holding plans against columns encoded beforehand: callers.py [columns].

benches/serving.py runs it. With the word, it times only columns of 32 bits. Node takes part through
clients/node/benches/callers.mjs, so build that package first.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import grpc
import numpy as np
import polars as pl
from scarecrow_client import Client
from scarecrow_client import _messages as pb

COUNT = int(os.environ["PLANS"])
COVERAGE = 1000
CHUNK = 32_768
ROUNDS = 9
NODE = Path(__file__).parents[2] / "node/benches/callers.mjs"

Timed = Callable[[], tuple[float, int | None]]
"""Makes one call, and returns its seconds and its total cost."""


def timed(call: Callable[[], int | None]) -> Timed:
    def run() -> tuple[float, int | None]:
        start = time.perf_counter()
        cost = call()
        return time.perf_counter() - start, cost

    return run


def as_columns(part: pl.DataFrame) -> pb.SolveRequest:
    columns = {
        f"{name}s": part[name].to_numpy().astype("<i4").tobytes() for name in ("x", "y", "cost")
    }
    return pb.SolveRequest(
        columns=columns | {"directions": part["direction"].to_numpy().astype("u1").tobytes()}
    )


def encoded(
    address: str, frame: pl.DataFrame, encode: Callable[[pl.DataFrame], pb.SolveRequest]
) -> Timed:
    header = pb.SolveRequest(header={"required_coverage": COVERAGE, "plan_count": COUNT})
    requests = [
        request.SerializeToString() for request in (header, *map(encode, frame.iter_slices(CHUNK)))
    ]
    method: grpc.StreamStreamMultiCallable[bytes, pb.SolveResponse] = grpc.insecure_channel(
        address
    ).stream_stream("/scarecrow.v1.SolverService/SolvePaged", None, pb.SolveResponse.FromString)
    return timed(lambda: list(method(iter(requests)))[0].total_cost)


def tables(frame: pl.DataFrame) -> dict[str, Any]:
    names = dict(enumerate(["West", "East", "South", "North"], 1))
    words = frame.with_columns(pl.col("direction").replace_strict(names))
    named = words.with_columns(id=pl.format("P-{}", pl.int_range(COUNT)))
    found = {}
    for kind, table in {"numbers": frame, "words": words, "words, text ids": named}.items():
        found[f"Polars, {kind}"] = table
        found[f"Arrow, {kind}"] = table.to_arrow()
        found[f"pandas, {kind}"] = table.to_pandas()
    return found


@contextmanager
def in_node(address: str, frame: pl.DataFrame, form: str) -> Iterator[Timed]:
    with tempfile.NamedTemporaryFile() as file:
        frame.to_numpy().T.astype("<i4", order="C").tofile(file.name)
        command = ["node", str(NODE), address, file.name, str(COVERAGE), form]
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        ) as node:

            def call() -> tuple[float, int | None]:
                assert node.stdin and node.stdout
                print(file=node.stdin, flush=True)
                seconds, cost = json.loads(node.stdout.readline())
                return seconds, cost

            yield call


def report(calls: dict[str, Timed]) -> None:
    """Takes the calls in rotation. All must give one cost."""
    rounds = [{name: call() for name, call in calls.items()} for _ in range(ROUNDS)]
    assert len({cost for results in rounds for _, cost in results.values()}) == 1
    medians = {name: statistics.median(results[name][0] for results in rounds) for name in calls}
    for name, seconds in medians.items():
        ratio = seconds / medians["encoded columns"]
        print(f"{name:<26} {1e9 * seconds / COUNT:6.1f} ns a plan {ratio:6.2f}")


def compare(frame: pl.DataFrame, is_brief: bool) -> None:
    address, baseline = os.environ["SERVER"], os.environ["BASELINE_SERVER"]
    with Client(address) as client, ExitStack() as stack:

        def solve(table: Any) -> int | None:
            return client.solve(table, COVERAGE).total_cost

        calls = {"encoded columns": encoded(baseline, frame, as_columns)}
        found = {"numpy, 32 bits": {one.name: one.cast(pl.Int32).to_numpy() for one in frame}}
        if not is_brief:
            found |= tables(frame)
            calls["encoded rows"] = encoded(
                baseline, frame, lambda part: pb.SolveRequest(plans=part.to_dicts())
            )
        calls |= {name: timed(partial(solve, table)) for name, table in found.items()}
        for form in ["typed arrays"] if is_brief else ["typed arrays", "objects"]:
            calls[f"Node, {form}"] = stack.enter_context(in_node(address, frame, form))
        report(calls)


def main(only: str = "") -> None:
    random = np.random.default_rng(1)
    columns = {name: random.integers(10**9, size=COUNT) for name in ("x", "y", "cost")}
    frame = pl.DataFrame({"direction": random.integers(1, 5, COUNT)} | columns)
    compare(frame, only == "columns")


if __name__ == "__main__":
    main(*sys.argv[1:])
