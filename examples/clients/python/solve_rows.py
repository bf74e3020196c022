"""Streams a contest file to a Scarecrow server as rows: solve_rows.py FILE [HOST:PORT]."""

import sys
from collections.abc import Iterator
from itertools import islice
from typing import TextIO, cast

import grpc
from scarecrow.v1 import solver_pb2 as pb
from scarecrow.v1.solver_pb2_grpc import SolverServiceStub

CHUNK_PLANS = 32_768
DEADLINE_SECONDS = 600


def read_requests(file: TextIO) -> Iterator[pb.SolveRequest]:
    numbers = (int(word) for line in file for word in line.split())
    count, coverage = islice(numbers, 2)
    yield pb.SolveRequest(header=pb.SolveHeader(required_coverage=coverage, plan_count=count))
    plans = (
        pb.Plan(direction=cast(pb.Direction, direction), x=x, y=y, cost=cost)
        for direction, x, y, cost in zip(numbers, numbers, numbers, numbers, strict=True)
    )
    while chunk := list(islice(plans, CHUNK_PLANS)):
        yield pb.SolveRequest(plans=chunk)


def solve(address: str, requests: Iterator[pb.SolveRequest]) -> pb.SolveResponse:
    # gRPC draws each request when there is room for it, on a thread of its own. If the
    # generator raises, it cancels the call and hides the cause, so keep that here.
    failures: list[Exception] = []

    def watched() -> Iterator[pb.SolveRequest]:
        try:
            yield from requests
        except Exception as failure:
            failures.append(failure)
            raise

    reply = pb.SolveResponse()
    with grpc.insecure_channel(address) as channel:
        try:
            for page in SolverServiceStub(channel).SolvePaged(watched(), timeout=DEADLINE_SECONDS):
                reply.MergeFrom(page)
        except grpc.RpcError:
            if failures:
                raise failures[0] from None
            raise
    return reply


def main(path: str, address: str = "localhost:50051") -> None:
    try:
        with open(path, encoding="utf-8") as file:
            reply = solve(address, read_requests(file))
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
