"""Plays one case through `Client` or `AsyncClient`. `../README.md` describes what it prints."""

import asyncio
import itertools
import json
import signal
import sys
import time
from contextlib import suppress

import numpy as np
import scarecrow_client as sc

case = json.loads(sys.argv[1])
stream = case.get("stream")
with open(case["file"]) as file:
    names = file.readline().strip().split(",")
is_text = case.get("plans", {}).get("ids") == "text"
kinds = [(name, "O" if is_text and name.endswith("id") else "i8") for name in names]
table = np.loadtxt(case["file"], kinds, delimiter=",", skiprows=1, ndmin=1)
calls = case.get("calls", 1)
clients, replies = [], []


def parts():
    """Each is a table, or the seconds of a pause."""
    for start in range(0, len(table), 1000):
        if stream.get("pauses_at") == start:
            yield stream["for"]
        if stream.get("fails_at") == start:
            raise OSError("the source broke")
        yield table[start : start + 1000]


def blocking_source():
    for part in parts():
        yield part if isinstance(part, np.ndarray) else time.sleep(part) or []


async def async_source():
    for part in parts():
        yield part if isinstance(part, np.ndarray) else await asyncio.sleep(part, [])


def connect(kind):
    options = dict(case["client"])
    if "tokens" in options:
        options["token"] = itertools.cycle(options.pop("tokens")).__next__
    options |= {f"tls_{part}": path for part, path in case.get("tls", {}).items()}
    clients.append(kind(case["addresses"], **options))
    return clients[-1]


def goes_on():
    """What a call may raise without ending the later ones."""
    return suppress(*[sc.ScarecrowError] * ("every" in case))


def call(client, plans):
    options = dict(case["call"])
    if options.pop("no_ids", False):
        options["id_column"] = False
    if options.pop("method") == "sweep":
        return client.sweep(plans, coverage_limit=options.pop("coverage", None), **options)
    return client.solve(plans, **options)


def play_blocking():
    client = connect(sc.Client)
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.alarm(case.get("cancel_after", 0))
    plans = table if stream is None else blocking_source()
    if case.get("after_a_failure"):
        with suppress(sc.Unauthenticated):
            call(client, plans)
    for _ in range(calls):
        with goes_on():
            replies.append(call(connect(sc.Client) if "new_clients" in case else client, plans))
        time.sleep(case.get("every", 0))


async def play_async():
    client = connect(sc.AsyncClient)
    plans = table if stream is None else async_source()
    if case.get("after_a_failure"):
        with suppress(sc.Unauthenticated):
            await call(client, plans)
    for _ in range(calls):
        client = connect(sc.AsyncClient) if "new_clients" in case else client
        with goes_on():
            replies.append(await asyncio.wait_for(call(client, plans), case.get("cancel_after")))
        await asyncio.sleep(case.get("every", 0))


def outcome(play):
    try:
        play()
        reply = replies[-1]
    except (Exception, KeyboardInterrupt) as error:
        code = error.code.value[0] if isinstance(error, sc.ScarecrowError) else None
        return {"error": str(error), "code": code}
    if isinstance(reply, sc.Sweep):
        return vars(reply)
    printed = f"{clients[0]} {clients[0]!r} {vars(clients[0])}"
    more = {"selected_rows": reply.selected_rows, "failures": calls - len(replies)}
    return json.loads(reply.to_json()) | more | {"printed": printed}


def report(play):
    print(json.dumps(outcome(play), default=np.ndarray.tolist), flush=True)


if case["adapter"] == "async":
    loop = asyncio.new_event_loop()
    report(lambda: loop.run_until_complete(play_async()))
    loop.run_until_complete(asyncio.to_thread(sys.stdin.read))
else:
    report(play_blocking)
    sys.stdin.read()
