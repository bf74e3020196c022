"""Times `scarecrow solve` on tables against Polars, which only reads them: tables.py [BINARY]."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import polars as pl

COUNT = 10_000_000
COVERAGE = "1000"
ROUNDS = 5


def solve(binary: str, *arguments: str | Path) -> tuple[float, str, int]:
    """The seconds, the output and the peak bytes. GNU time measures them for this process alone."""
    start = time.perf_counter()
    command = ["time", "-f%M", binary, "solve", "-k", COVERAGE, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return time.perf_counter() - start, done.stdout, 1024 * int(done.stderr)


def compare(binary: str, name: str, path: Path, expected: str, *flags: str) -> None:
    ours, theirs, peak = [], [], 0
    for _ in range(ROUNDS):
        seconds, cost, peak = solve(binary, path, *flags)
        assert cost.replace(".", "") == expected
        ours.append(seconds)
        start = time.perf_counter()
        assert len(pl.read_csv(path, separator=";" if flags else ",")) == COUNT
        theirs.append(time.perf_counter() - start)
    solving, reading = statistics.median(ours), statistics.median(theirs)
    print(f"{name:<24} {solving:.2f} s, Polars {reading:.2f} s: {solving / reading:.2f}", end="")
    print(f"; {peak / COUNT:.1f} bytes a plan")


def main(binary: str = "scarecrow") -> None:
    with tempfile.TemporaryDirectory() as folder:
        contest, table = Path(folder, "plans.txt"), Path(folder, "plans.csv")
        with contest.open("wb") as file:
            subprocess.run(
                [binary, "generate", "uniform", str(COUNT), "-k", COVERAGE], stdout=file, check=True
            )
        seconds, expected, _ = solve(binary, contest)
        print(f"{'contest format':<24} {seconds:.2f} s")
        names = ["direction", "x", "y", "cost"]
        numbers = pl.read_csv(
            contest, separator=" ", skip_lines=1, has_header=False, new_columns=names
        )
        directions = dict(enumerate(["west", "east", "south", "north"], 1))
        words = numbers.with_columns(
            pl.col("direction").replace_strict(directions), id=pl.int_range(COUNT)
        )
        text_ids = words.with_columns(id=pl.format("P-{}", "id"))
        for name, frame in {
            "all numbers": numbers,
            "ids and words": words,
            "text ids": text_ids,
        }.items():
            frame.write_csv(table)
            compare(binary, name, table, expected)
        prices = words.select(
            "id",
            pl.col("cost") / 100,
            -pl.col("y"),
            "x",
            "direction",
            note=pl.lit('by the "old" gate; left'),
        )
        # With y mirrored, South and North change places, and the cost stays.
        prices = prices.with_columns(
            pl.col("direction").replace({"south": "north", "north": "south"})
        )
        prices.write_csv(
            table,
            separator=";",
            line_terminator="\r\n",
            include_bom=True,
            quote_style="non_numeric",
            float_precision=2,
        )
        compare(binary, "prices, quotes and notes", table, expected, "--cost-decimals=2")


if __name__ == "__main__":
    main(*sys.argv[1:])
