"""Sends a contest file as numpy columns, the fast way: solve_columns.py FILE [HOST:PORT]."""

import sys
from collections.abc import Iterator

import grpc
import numpy as np
from numpy.typing import NDArray
from scarecrow.v1 import solver_pb2 as pb
from scarecrow.v1.solver_pb2_grpc import SolverServiceStub

CHUNK_PLANS = 32_768
DEADLINE_SECONDS = 600
COLUMNS = {"directions": "u1", "xs": "<i4", "ys": "<i4", "costs": "<i4"}


def narrow(name: str, values: NDArray[np.int64]) -> NDArray[np.generic]:
    """`astype` wraps around silently, and the server could not tell."""
    narrowed = values.astype(COLUMNS[name])
    if (wrapped := np.flatnonzero(narrowed != values)).size:
        raise ValueError(f"plan {wrapped[0] + 1}: {values[wrapped[0]]} does not fit in {name}")
    return narrowed


def solve(address: str, header: pb.SolveHeader, plans: NDArray[np.int64]) -> pb.SolveResponse:
    """`plans` has a row of direction, x, y and cost for each plan."""
    # All checks come first: gRPC would hide an exception raised in the generator.
    columns = {name: narrow(name, values) for name, values in zip(COLUMNS, plans.T, strict=True)}

    def requests() -> Iterator[pb.SolveRequest]:
        yield pb.SolveRequest(header=header)
        for start in range(0, len(plans), CHUNK_PLANS):
            part = slice(start, start + CHUNK_PLANS)
            chunk = {name: column[part].tobytes() for name, column in columns.items()}
            yield pb.SolveRequest(columns=pb.PlanColumns(**chunk))

    reply = pb.SolveResponse()
    with grpc.insecure_channel(address) as channel:
        for page in SolverServiceStub(channel).SolvePaged(requests(), timeout=DEADLINE_SECONDS):
            reply.MergeFrom(page)
    return reply


def main(path: str, address: str = "localhost:50051") -> None:
    try:
        numbers = np.fromfile(path, dtype=np.int64, sep=" ")
        count, coverage = numbers[:2].tolist()
        header = pb.SolveHeader(required_coverage=coverage, plan_count=count)
        reply = solve(address, header, numbers[2:].reshape(-1, 4))
    except grpc.RpcError as error:
        sys.exit(f"{error.code().name}: {error.details()}")
    except (OSError, ValueError) as error:
        sys.exit(f"{path}: {error}")
    print(reply.total_cost)
    print(" ".join(map(str, reply.selected_plan_ids)))


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
