"""The servers that a client takes in turn.

Each address has a channel of its own, since gRPC's balancer cannot keep a retry away from the
replica that has just failed. Among the addresses of one name, gRPC goes round robin.
"""

import time
from itertools import count

# For this long after it has failed, a replica is taken only if no other is left.
_AVOIDED_SECONDS = 5


class Replicas:
    """They go by their indexes. No lock is needed, and so an interrupt can leave none held."""

    def __init__(self, number: int) -> None:
        self._avoided_until = [0.0] * number
        self._turns = count()

    def next_round(self) -> list[int]:
        """All of them, in the order in which to try them."""
        now = time.monotonic()
        sound = [index for index, until in enumerate(self._avoided_until) if until <= now]
        avoided = [index for index in range(len(self._avoided_until)) if index not in sound]
        turn = next(self._turns) % max(len(sound), 1)
        return sound[turn:] + sound[:turn] + avoided

    def note_failure(self, index: int) -> None:
        self._avoided_until[index] = time.monotonic() + _AVOIDED_SECONDS
