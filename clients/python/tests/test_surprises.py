"""Input that could be misread in silence, and processes in which a call could hang."""

import csv
import io
import pickle

import numpy as np
import pytest
import scarecrow_client as sc
from support import PAIR, SCARECROW, ids, python, scarecrow, warned

ROWS = [dict(zip(PAIR, values, strict=True)) for values in zip(*PAIR.values(), strict=True)]


BIDS = {"direction": ["west", "east", "east"], "x": [5] * 3, "y": [0] * 3, "cost": [1, 1, 9]}


@pytest.mark.parametrize("name", ["bid_id", "Bid No", "offerNumber", "KEY", "site-code"])
def test_a_first_column_has_the_ids_if_its_name_says_so(client, name):
    with warned():
        assert ids(client.solve({name: [2, 3, 1]} | BIDS, 1)) == [2, 3]
        assert ids(client.solve({"Unnamed: 0": [0, 1, 2], name: [2, 3, 1]} | BIDS, 1)) == [2, 3]
        assert ids(client.solve(BIDS | {name: [2, 3, 1]}, 1)) == [1, 2]
        assert ids(client.solve({name: [2, 3, 1]} | BIDS, 1, id_column=False)) == [1, 2]


@pytest.mark.parametrize("name", ["plan_id", "Plan ID", "planId"])
def test_ids_under_another_name(client, name):
    plans = {"vendor_id": [1, 1]} | PAIR | {name: [20, 10]}
    assert ids(client.solve(plans, 1)) == [20, 10]
    assert ids(client.solve(plans | {"ID": [5, 6]}, 1)) == [5, 6]
    assert ids(client.solve(plans | {"ID": [5, 6]}, 1, id_column=name)) == [20, 10]
    assert ids(client.solve({"grid": [1, 1], "PAID": [1, 1]} | PAIR, 1)) == [1, 2]
    with pytest.raises(sc.InvalidPlans, match="no column named 'key'.* 'vendor_id', 'direction'"):
        client.solve(plans, 1, id_column="key")
    with pytest.raises(sc.InvalidPlans, match="plan 3: id is missing"):
        client.solve([plans, {"bid_id": [1, 2]} | PAIR], 1)


@pytest.mark.parametrize(
    ("column", "decimals"),
    [
        ({"id": np.array([1, 2**24], "f4")}, None),
        ({"x": [0, np.float32(-(2**24))]}, None),
        ({"y": np.array([0, 2050], "f2")}, None),
        ({"cost": np.array([3, 2**24], "f4")}, 0),
        ({"cost": np.array([3, 200000.01], "f4")}, 2),
    ],
)
def test_a_float_that_may_be_rounded_is_refused(client, column, decimals):
    with pytest.raises(sc.InvalidPlans, match="^plan 2: .* may have been rounded"):
        client.solve(PAIR | column, 1, cost_decimals=decimals)


def test_a_narrow_float_is_taken_while_it_is_exact(client):
    plans = PAIR | {"x": np.array([2**24 - 1] * 2, "f4"), "cost": np.array([0.1, 131071.99], "f4")}
    assert client.solve(plans, 1, cost_decimals=2).total_cost == 13107209


def test_the_tables_of_a_stream_have_the_same_units(client):
    def with_x(name):
        return {name if field == "x" else field: column for field, column in PAIR.items()}

    assert client.solve(iter([with_x("x (m)"), with_x("X [m]")]), 2).total_cost == 14
    for source in list, iter:
        with pytest.raises(sc.InvalidPlans, match=r"'x \(km\)' has another unit than 'x \(m\)'"):
            client.solve(source([with_x("x (m)"), with_x("x (km)")]), 1)


def test_the_rows_of_a_dict_reader(client):
    def solve(text, **options):
        return client.solve(csv.DictReader(io.StringIO(text)), 1, **options)

    header = "\ufeffid,Direction,x,y,cost,note\n"
    answer = solve(header + "007,west, 5,-1.0,3,\n7,2,5,0,4,a\n")
    assert (answer.total_cost, ids(answer)) == (7, ["007", "7"])
    assert solve(header + "1,w,5,0,3.25,\n2,e,5,0,4,\n", cost_decimals=2).total_cost == 725
    for text, cause in [
        (header + "1,w,5,0,1,234,\n", "more cells than the header"),
        (header + "1,w,5,0\n", "plan 1: cost is missing"),
        (header + "1,w,5,,3,\n", "plan 1: y is missing"),
        (header + "1,w,5,0,12.000,\n", "may mark thousands"),
        (header + "1,w,5.5,0,3,\n", "multiply the whole column and round it.* offset"),
        ("direction,x,y,cost,cost\nw,5,0,3,4\n", "both 'cost' and 'cost'"),
    ]:
        with pytest.raises(sc.InvalidPlans, match=cause):
            solve(text)


def test_a_source_that_is_used_up(client):
    # Only the generator takes a weak reference.
    for source in iter([PAIR]), map(dict, [PAIR]), (table for table in [PAIR]):
        with warned():
            assert client.solve(source, 1).total_cost == 7
            assert client.solve(iter([PAIR]), 1).total_cost == 7
        with pytest.raises(sc.InvalidPlans, match="an earlier call has read from this source"):
            client.solve(source, 1)
    with warned("gave no plans"):
        assert client.solve(iter([]), 1).total_cost is None


def test_an_iterable_that_starts_again_can_be_used_again_and_one_that_goes_on_cannot(client):
    class Tables:
        def __init__(self, tables):
            self.tables, self.fails = tables, True

        def __iter__(self):
            for table in self.tables:
                yield table
                if self.fails:
                    self.fails = False
                    raise OSError("the source broke")

    tables = [PAIR, PAIR | {"cost": [30, 40]}]
    again, onward = Tables(tables), Tables(iter(tables))
    for source in again, onward:
        pytest.raises(OSError, client.solve, source, 1)
    assert [client.solve(again, 1).total_cost for _ in range(2)] == [7, 7]
    for _ in range(2):
        with pytest.raises(sc.InvalidPlans, match="an earlier call"):
            client.solve(onward, 1)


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


@pytest.mark.parametrize(
    ("name", "id_column"), [("bid_id", None), ("offer", "offer"), ("id", False)]
)
def test_the_json_records_where_the_ids_came_from(client, tmp_path, name, id_column):
    plans, saved = tmp_path / "plans.csv", tmp_path / "answer.json"
    plans.write_text(f"{name},direction,x,y,cost\n20,1,5,0,3\n10,2,5,0,4\n")
    saved.write_text(client.solve({name: [20, 10]} | PAIR, 1, id_column=id_column).to_json())
    assert scarecrow("verify", plans, saved, "-k", 1).startswith("valid")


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
def wait_midway(sent, _):
    if sent > 200_000:
        begun.set()
        forked.wait()
plans = {name: column * 200_000 for name, column in support.PAIR.items()}
thread = threading.Thread(target=client.solve, args=[plans, 1], kwargs={"progress": wait_midway})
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
