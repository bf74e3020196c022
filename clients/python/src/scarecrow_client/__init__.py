"""A client for Scarecrow: the cheapest half-planes that cover the plane K times.

Start with `Client`, or with `scarecrow_client.dask` for a frame that is spread over a cluster.
"""

from ._answers import Answer, Limits, Shortfall, Sweep, Witness
from ._async_client import AsyncClient, AsyncSolver
from ._client import Client, Solver
from ._errors import (
    DeadlineExceeded,
    InvalidPlans,
    ResourceExhausted,
    ScarecrowError,
    Unauthenticated,
    Unavailable,
)
from ._options import CallOptions, Options, SolveOptions, SweepOptions
from ._sources import AsyncPlans, Plans
from ._warning import ScarecrowWarning

__all__ = [
    "Answer",
    "AsyncClient",
    "AsyncPlans",
    "AsyncSolver",
    "CallOptions",
    "Client",
    "DeadlineExceeded",
    "InvalidPlans",
    "Limits",
    "Options",
    "Plans",
    "ResourceExhausted",
    "ScarecrowError",
    "ScarecrowWarning",
    "Shortfall",
    "SolveOptions",
    "Solver",
    "Sweep",
    "SweepOptions",
    "Unauthenticated",
    "Unavailable",
    "Witness",
]
