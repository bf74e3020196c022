"""Times frames with decimal costs or ids against the same with plain numbers: frames.py [WORD].

benches/serving.py runs it. With a word, it times only the rows that have it in their name.
"""

import os
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from uuid import UUID

import duckdb
import numpy as np
import pandas as pd
import polars as pl
from scarecrow_client import Answer, Client

COUNT = int(os.environ["PLANS"])
# The second is too high for a shortlist.
COVERAGES = 1000, COUNT // 4
ROUNDS = 9

LIBRARIES: dict[str, Callable[[pl.DataFrame], Any]] = {
    "Polars": lambda frame: frame,
    "Arrow": lambda frame: frame.to_arrow(),
    "pandas": lambda frame: frame.to_arrow().to_pandas(types_mapper=pd.ArrowDtype),
    "DuckDB": lambda frame: duckdb.from_arrow(frame.to_arrow()),
}


def variants(frame: pl.DataFrame) -> Iterator[tuple[str, pl.DataFrame, int | None]]:
    """Each has its name, the same plans in another form, and its `cost_decimals`."""
    for precision, scale in (12, 2), (18, 4), (38, 18):
        costs = pl.col("cost").cast(pl.Decimal(38, scale)) / 100
        name = f"decimal({precision}, {scale}) costs"
        yield name, frame.with_columns(costs.cast(pl.Decimal(precision, scale))), 2
    random = np.random.default_rng(1)
    shuffled = pl.Series(random.permutation(COUNT))
    wide = pl.Series(random.integers(-(2**63), 2**63, COUNT))
    ids = {
        "shuffled ids": shuffled,
        "random 64-bit ids": wide,
        "short text ids": "P-" + shuffled.cast(str),
        "UUIDs as text ids": pl.Series([str(UUID(bytes=random.bytes(16))) for _ in range(COUNT)]),
        "uneven long text ids": "bids/2026/" + shuffled.cast(str) + "/" + (wide // 2**20).cast(str),
    }
    for name, column in ids.items():
        yield name, frame.with_columns(id=column), None


def ratio(ours: Callable[[], Answer], plain: Callable[[], Answer]) -> str:
    def seconds(call: Callable[[], Answer]) -> float:
        start = time.perf_counter()
        answer = call()
        elapsed = time.perf_counter() - start
        assert answer.total_cost == expected
        return elapsed

    expected = plain().total_cost
    rounds = [(seconds(ours), seconds(plain)) for _ in range(ROUNDS)]
    our_seconds, plain_seconds = map(statistics.median, zip(*rounds, strict=True))
    return f"{our_seconds / plain_seconds:6.2f} of {1e3 * plain_seconds:4.0f} ms"


def main(word: str = "") -> None:
    random = np.random.default_rng(1)
    columns = {name: random.integers(10**9, size=COUNT) for name in ("x", "y", "cost")}
    frame = pl.DataFrame({"direction": random.integers(1, 5, COUNT)} | columns)
    print(f"{'':<32}", *(f"{f'K = {coverage}':>17}" for coverage in COVERAGES))
    with Client(os.environ["SERVER"]) as client:
        for kind, variant, decimals in variants(frame):
            for library, convert in LIBRARIES.items():
                if word in (name := f"{library}, {kind}"):
                    ours = partial(client.solve, convert(variant), cost_decimals=decimals)
                    plain = partial(client.solve, convert(frame))
                    ratios = (ratio(partial(ours, k), partial(plain, k)) for k in COVERAGES)
                    print(f"{name:<32}", *ratios, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
