"""A client for Scarecrow: the cheapest half-planes that cover the plane K times.

Start with `Client`, or with `scarecrow_client.dask` for a frame that is spread over a cluster.
"""

from ._answers import Answer, Limits, Shortfall, Sweep, Witness
from ._async_client import AsyncClient
from ._client import Client
from ._doubts import ScarecrowWarning
from ._errors import (
    DeadlineExceeded,
    InvalidPlans,
    ResourceExhausted,
    ScarecrowError,
    Unauthenticated,
    Unavailable,
)

__all__ = [
    "Answer",
    "AsyncClient",
    "Client",
    "DeadlineExceeded",
    "InvalidPlans",
    "Limits",
    "ResourceExhausted",
    "ScarecrowError",
    "ScarecrowWarning",
    "Shortfall",
    "Sweep",
    "Unauthenticated",
    "Unavailable",
    "Witness",
]
