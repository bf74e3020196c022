"""What gRPC needs of its process, and does not check: a clean fork, and to know of gevent."""

import os
import sys
import time
from functools import cache

from ._errors import ScarecrowError

under_way: set[object] = set()
"""The attempts that are inside gRPC now."""
probes: set[object] = set()
"""Those on threads. The caller cannot know of them, so a fork waits the few seconds they take."""
_was_forked_in_a_call = False


def _before_fork() -> None:
    earlier = set(probes)
    while earlier & probes:
        time.sleep(0.01)


def _after_fork() -> None:
    global _was_forked_in_a_call
    _was_forked_in_a_call = _was_forked_in_a_call or bool(under_way or probes)
    probes.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_child=_after_fork)


def check() -> None:
    """Call it before each use of gRPC, which would hang where this raises."""
    if _was_forked_in_a_call:
        raise ScarecrowError(
            "this process was forked while a call was under way, and gRPC cannot work in it; "
            'start workers with multiprocessing.get_context("spawn") or "forkserver"'
        )
    monkey = sys.modules.get("gevent.monkey")
    if monkey and monkey.is_module_patched("threading"):
        _yield_to_gevent()


@cache
def _yield_to_gevent() -> None:
    from grpc.experimental.gevent import init_gevent

    init_gevent()
