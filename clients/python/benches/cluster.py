"""Solves 200 million plans in Parquet on two Dask workers, and in one call: cluster.py [BINARY]."""

import os
import pickle
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dask.dataframe as dd
import distributed
import numpy as np
import pandas as pd
from scarecrow_client import Client
from scarecrow_client.dask import solve

PARTITIONS, ROWS, COVERAGE = 100, 2_000_000, 1000


def write_partition(path: Path, seed: int) -> None:
    draw = np.random.default_rng(seed).integers
    columns = {name: draw(0, 10**9, ROWS, dtype=np.int32) for name in ("x", "y", "cost")}
    frame = pd.DataFrame(columns).assign(direction=draw(1, 5, ROWS, dtype=np.int8))
    frame.to_parquet(path, use_dictionary=False)


def bytes_received() -> int:
    """On this process's open TCP connections, as the kernel counts them."""
    sockets = subprocess.check_output(
        ["ss", "--tcp", "--info", "--processes", "--oneline"], text=True
    )
    return sum(map(int, re.findall(rf"pid={os.getpid()},.*bytes_received:(\d+)", sockets)))


def main(binary: str = "scarecrow") -> None:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number:03}.parquet") for number in range(PARTITIONS)]
        for seed, path in enumerate(paths):
            write_partition(path, seed)
        print(f"{PARTITIONS * ROWS:,} plans, {sum(path.stat().st_size for path in paths):,} bytes")

        start = time.perf_counter()
        with Client.local(binary) as client:
            single = client.solve(map(pd.read_parquet, paths), COVERAGE, certificate=True)
        print(f"one streamed call: {time.perf_counter() - start:.1f} s")

        cluster = distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        )
        with cluster, distributed.Client(cluster):
            frame = dd.read_parquet(paths)
            received, start = bytes_received(), time.perf_counter()
            answer = solve(frame, COVERAGE, certificate=True, binary=binary)
            print(f"two workers: {time.perf_counter() - start:.1f} s")
            print(f"the driver and its scheduler received {bytes_received() - received:,} bytes")
        print(f"the answer has {len(pickle.dumps(answer)):,}")
        assert (answer.total_cost, answer.certificate) == (single.total_cost, single.certificate)
        assert np.array_equal(answer.selected_plan_ids, single.selected_plan_ids)


if __name__ == "__main__":
    main(*sys.argv[1:])
