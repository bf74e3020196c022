"""The servers that a client takes in turn.

Each address has a channel of its own, since gRPC's balancer cannot keep a retry away from the
replica that has just failed. Among the addresses of one name, gRPC goes round robin.

A replica is *out* from a failure until it answers again. Meanwhile it gets calls only if no other
is left, and a *probe* now and then: a `GetLimits` that no call waits for.
"""

import random
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from grpc import StatusCode

from ._channel import Route
from ._diagnosis import Diagnosis

PROBE_SECONDS = 5
"""The time from a failure to the first probe and between probes, and the time that each gets."""


@dataclass(eq=False)
class Link:
    """A channel, which is closed once neither its replica nor an attempt uses it."""

    channel: Any
    users: int = 1


@dataclass(eq=False)
class Replica:
    route: Route | None
    """A channel that the caller has lent has none."""
    link: Link
    previous: Link | None = None
    """It is kept until the link that took its place has answered."""
    next_probe: float | None = None
    """It is set while the replica is out."""
    diagnosis: Diagnosis | None = None

    def diagnose(self) -> Diagnosis:
        """Calls that fail together share one."""
        if self.diagnosis is None or self.diagnosis.is_stale():
            self.diagnosis = Diagnosis(self.route)
        return self.diagnosis


class Replicas:
    def __init__(
        self,
        routes: Sequence[Route],
        lent: Any,
        open_channel: Callable[[Route], Any],
        retire_channel: Callable[[Any], object],
    ) -> None:
        self._open_channel = open_channel
        self._retire_channel = retire_channel
        self._own_channels: set[Any] = set()
        self._all = [Replica(route, self._open(route)) for route in routes]
        self._all = self._all or [Replica(None, Link(lent))]
        # It is written in C and can be taken again, so an interrupt cannot make it block for good.
        self._lock = threading.RLock()
        # The module's own generator may have been seeded alike in many processes.
        self._turn = random.SystemRandom().randrange(1 << 16)

    def _open(self, route: Route) -> Link:
        link = Link(self._open_channel(route))
        self._own_channels.add(link.channel)
        return link

    def give_up_channels(self) -> set[Any]:
        """Those that were opened here. Whoever still holds this object then holds none of them."""
        with self._lock:
            channels, self._own_channels = self._own_channels, set()
            self._all = []
        return channels

    def next_round(self, *, passes_turn: bool) -> list[Replica]:
        """All of them, in the order in which to try them."""
        with self._lock:
            turn = self._turn
            self._turn += passes_turn
            sound = [one for one in self._all if one.next_probe is None]
            out = [one for one in self._all if one.next_probe is not None]
        return [
            part[(turn + step) % len(part)] for part in (sound, out) for step in range(len(part))
        ]

    def due_for_probe(self) -> list[Replica]:
        """A lone replica needs none, since it gets every call."""
        now = time.monotonic()
        with self._lock:
            due = [one for one in self._all if one.next_probe and one.next_probe <= now]
            for replica in due:
                replica.next_probe = now + PROBE_SECONDS
        return due if len(self._all) > 1 else []

    def begin(self, replica: Replica) -> Link:
        """The link of one attempt or probe, which must be given to `end`."""
        with self._lock:
            replica.link.users += 1
            return replica.link

    def end(self, replica: Replica, link: Link, code: StatusCode) -> None:
        with self._lock:
            if code in (StatusCode.UNAVAILABLE, StatusCode.DEADLINE_EXCEEDED):
                replica.next_probe = replica.next_probe or time.monotonic() + PROBE_SECONDS
                if link is replica.link:
                    self._change_link(replica, is_silent=code == StatusCode.DEADLINE_EXCEEDED)
            elif code != StatusCode.CANCELLED:
                replica.next_probe = None
                if link is replica.link and replica.previous:
                    self._release(replica.previous)
                    replica.previous = None
            self._release(link)

    def _change_link(self, replica: Replica, *, is_silent: bool) -> None:
        """A silent connection may be lost, which a ping would show only in a minute. So later calls
        get a new channel. If that fails too, the old one comes back: it knows the addresses of a
        name whose lookups fail."""
        if replica.previous:
            self._release(replica.link)
            replica.link, replica.previous = replica.previous, None
        elif is_silent and replica.route and replica in self._all:
            replica.link, replica.previous = self._open(replica.route), replica.link

    def _release(self, link: Link) -> None:
        link.users -= 1
        if not link.users and link.channel in self._own_channels:
            self._own_channels.discard(link.channel)
            self._retire_channel(link.channel)
