"""Solves a contest file with the scarecrow-client package: solve.py FILE [HOST:PORT]."""

import sys

import numpy as np
from scarecrow_client import Client, ScarecrowError


def main(path: str, address: str = "localhost:50051") -> None:
    try:
        numbers = np.fromfile(path, dtype=np.int64, sep=" ")
        count, coverage = numbers[:2].tolist()
        direction, x, y, cost = numbers[2:].reshape(-1, 4).T
        if len(x) != count:
            raise ValueError(f"plan_count is {count}, but the file has {len(x)} plans")
        with Client(address, timeout=600) as client:
            answer = client.solve({"direction": direction, "x": x, "y": y, "cost": cost}, coverage)
    except ScarecrowError as error:
        sys.exit(f"{path}: {error.code.name}: {error}")
    except (OSError, ValueError) as error:
        sys.exit(f"{path}: {error}")
    print(-1 if answer.total_cost is None else answer.total_cost)
    print(" ".join(map(str, answer.selected_plan_ids.tolist())))


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
