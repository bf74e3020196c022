"""Input that could be misread in silence, and processes in which a call could hang."""

import pickle

import numpy as np
import pytest
import scarecrow_client as sc
from support import PAIR, SCARECROW, ids, python, scarecrow, warned

ROWS = [dict(zip(PAIR, values, strict=True)) for values in zip(*PAIR.values(), strict=True)]


@pytest.mark.parametrize("name", ["plan_id", "Plan ID", "planId"])
def test_ids_under_another_name(client, name):
    plans = PAIR | {name: [20, 10]}
    with warned("id_column"):
        assert ids(client.solve([plans, plans], 2)) == [1, 2, 3, 4]
    with warned():
        assert ids(client.solve(plans, 1, id_column=name)) == [20, 10]
        assert ids(client.solve(PAIR | {"grid": [1, 1], "PAID": [1, 1]}, 1)) == [1, 2]
    with pytest.raises(sc.InvalidPlans, match="no column or index named 'key'"):
        client.solve(plans, 1, id_column="key")


def test_float32_that_may_be_rounded(client):
    with warned("id has float32"):
        client.solve(PAIR | {"id": np.array([1, 2**24], dtype=np.float32)}, 1)
    with warned("x has float32"):
        client.solve(PAIR | {"x": [np.float32(-(2**24))] * 2}, 1)
    with warned():
        client.solve(PAIR | {"x": np.array([2**24 - 1] * 2, dtype=np.float32)}, 1)


def test_a_source_that_is_used_up(client):
    source = iter([PAIR])
    with warned():
        assert client.solve(source, 1).total_cost == 7
    with warned("gave no plans"):
        assert client.solve(source, 1).total_cost is None


def test_rows_and_units(client):
    with warned():
        assert client.solve(ROWS, 1).total_cost == 7
        assert client.solve(iter([*ROWS, PAIR] * 20_000), 2).total_cost == 14
        units = dict(zip(["Direction", "X (m)", "y [m]", "Cost ($)"], PAIR.values(), strict=True))
        assert client.solve(units, 1).total_cost == 7
    with pytest.raises(sc.InvalidPlans, match="plan 3: .*cost"):
        client.solve([*ROWS, {"direction": 1, "x": 0, "y": 0}], 1)


@pytest.mark.parametrize(("coverage", "verdict"), [(1, "optimal"), (2, "infeasible")])
@pytest.mark.parametrize("names", [[2**62 + 1, 5], ["007", "b"]])
def test_verify_reads_the_json(client, tmp_path, coverage, verdict, names):
    plans, saved = tmp_path / "plans.csv", tmp_path / "answer.json"
    plans.write_text("id,direction,x,y,cost\n{},1,5,0,3\n{},2,5,0,4\n".format(*names))
    saved.write_text(client.solve(PAIR | {"id": names}, coverage, certificate=True).to_json())
    assert scarecrow("verify", plans, saved, "-k", coverage).startswith(verdict)


def test_a_pickled_client_calls_the_same_server(client):
    with pickle.loads(pickle.dumps(client)) as copy:
        assert copy.solve(PAIR, 1).total_cost == 7
    with sc.Client.local(SCARECROW) as local:
        with pickle.loads(pickle.dumps(local)) as copy:
            assert copy.solve(PAIR, 1).total_cost == 7
        assert local.solve(PAIR, 1).total_cost == 7


def test_a_client_works_after_any_interrupt(server):
    program = """
import random, signal, sys, scarecrow_client, support
client = scarecrow_client.Client(sys.argv[1])
signal.signal(signal.SIGALRM, signal.default_int_handler)
for _ in range(150):
    try:
        signal.setitimer(signal.ITIMER_REAL, random.uniform(0.0001, 0.02))
        client.solve(support.endless(), 1, ties="widest")
    except KeyboardInterrupt:
        assert client.solve(support.PAIR, 1, timeout=5).total_cost == 7
print("done")"""
    assert python(program, server.address) == "done"


def test_a_child_forked_during_a_call_fails_at_once_with_the_cure(server):
    program = """
import os, sys, threading, scarecrow_client, support
client = scarecrow_client.Client(sys.argv[1])
begun, forked = threading.Event(), threading.Event()
def slowly():
    yield from [support.PAIR] * 5
    begun.set()
    forked.wait()
thread = threading.Thread(target=client.solve, args=[slowly(), 1], kwargs={"segment_bytes": 0})
thread.start()
begun.wait()
if os.fork() == 0:
    try:
        client.solve(support.PAIR, 1)
    except scarecrow_client.ScarecrowError as error:
        print(error, flush=True)
    os._exit(0)
os.wait()
forked.set()"""
    assert "spawn" in python(program, server.address)


@pytest.mark.parametrize("name", ["a,b", "a#b", "a?b", "a%20b"])
def test_a_local_server_starts_in_any_temporary_folder(tmp_path_factory, name):
    folder = tmp_path_factory.getbasetemp() / name
    folder.mkdir()
    program = """
import os, scarecrow_client, support
client = scarecrow_client.Client.local(support.SCARECROW)
server = open(f"/proc/self/task/{os.getpid()}/children").read().strip()
grandchildren = open(f"/proc/{server}/task/{server}/children").read()
print(client.solve(support.PAIR, 1).total_cost, grandchildren)"""
    assert python(program, TMPDIR=str(folder)) == "7"
    assert not list(folder.iterdir())


def test_without_unix_sockets_a_local_server_wants_its_token(monkeypatch):
    monkeypatch.delattr("socket.AF_UNIX")
    with sc.Client.local(SCARECROW) as client:
        assert client.solve(PAIR, 1).total_cost == 7
        with sc.Client(client._core._address) as stranger, pytest.raises(sc.Unauthenticated):
            stranger.solve(PAIR, 1)


@pytest.mark.parametrize("lingering_seconds", ["0", "0.5"])
def test_an_idle_async_client_works_in_a_forked_child(server, lingering_seconds):
    """On a busy machine, a pool's thread may still hold the ended call at the fork."""
    program = """
import asyncio, os, sys, time, scarecrow_client, support
from concurrent.futures.thread import _WorkItem
run = _WorkItem.run
_WorkItem.run = lambda *item: (run(*item), time.sleep(float(sys.argv[2])))
client = scarecrow_client.AsyncClient(sys.argv[1], timeout=20)
def solve():
    print(asyncio.run(client.solve(support.PAIR, 1)).total_cost, flush=True)
solve()
if os.fork() == 0:
    solve()
    os._exit(0)
os.wait()
solve()"""
    assert python(program, server.address, lingering_seconds).split() == ["7"] * 3
