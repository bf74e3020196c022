"""One instance on a cluster of two worker processes, read from Parquet."""

from decimal import Decimal
from uuid import UUID

import dask.dataframe as dd
import pandas as pd
import pytest
import scarecrow_client as sc
from dask import delayed
from distributed import Client, LocalCluster
from scarecrow_client.dask import solve
from support import PAIR, SCARECROW, generated, ids, in_parts, relay, serving

COUNT = 600_000


@pytest.fixture(scope="module", autouse=True)
def cluster():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, processes=True, **settings) as cluster, Client(cluster):
        yield


def parquet(folder, columns, rows):
    for number, part in enumerate(in_parts(columns, rows)):
        pd.DataFrame(part).assign(note="ignored").to_parquet(folder / f"{number:03}.parquet")
    return dd.read_parquet(folder / "*.parquet")


@pytest.mark.parametrize("family", ["uniform", "ties", "by-area"])
def test_the_answer_is_the_single_calls_through_a_tree(server, tmp_path, family):
    whole = generated(tmp_path, family, COUNT, "-k", 100)
    frame = parquet(tmp_path, whole.columns, 17_000)
    assert frame.npartitions > 2 * 16
    whole.check(solve(frame, server=server.address, **whole.options))


@pytest.mark.parametrize("name", [lambda number: -3 * number, "P-{}".format])
def test_ids_on_servers_beside_the_workers(tmp_path, name):
    whole = generated(tmp_path, "uniform", COUNT, "-k", 100)
    frame = parquet(tmp_path, whole.columns | {"ID": list(map(name, range(1, COUNT + 1)))}, 150_000)
    whole.check(solve(frame, binary=SCARECROW, **whole.options), lambda at: list(map(name, at)))


def test_the_widest_rule_gives_the_single_calls_answer(server, client, tmp_path):
    columns = generated(tmp_path, "ties", COUNT, "-k", 100).columns
    options = {"coverage": 100, "certificate": True, "ties": "widest", "trust_ids": True}
    answer = solve(parquet(tmp_path, columns, 30_000), server=server.address, **options)
    single = client.solve(columns, **options)
    assert answer.selected_plan_ids.tolist() == single.selected_plan_ids.tolist()
    assert (
        answer.selected_plan_ids.tolist() != client.solve(columns, 100).selected_plan_ids.tolist()
    )
    assert answer.certificate == single.certificate


def test_a_replica_is_killed_midway(tmp_path):
    whole = generated(tmp_path, "uniform", COUNT, "-k", 100)
    frame = parquet(tmp_path, whole.columns, 100_000)
    with serving(tmp_path) as first, serving(tmp_path) as second:

        def balance():
            return first.address if first.process.poll() is None else second.address

        with relay(balance, cut_after=4 << 20, on_cut=first.process.kill) as balancer:
            whole.check(solve(frame, server=balancer.address, **whole.options))
        assert all("method=Shortlist code=OK" in replica.log() for replica in (first, second))


def test_empty_partitions_and_a_shortfall(server, client):
    table = pd.DataFrame({name: column * 3 for name, column in PAIR.items()})
    frame = dd.from_pandas(table, npartitions=6)
    answer = solve(frame[frame.direction == 1], 1, server=server.address)
    single = client.solve(table[table.direction == 1], 1)
    assert (answer.total_cost, answer.plan_count, answer.shortfall) == (None, 3, single.shortfall)


def test_a_bad_value_is_named_with_its_partition(server):
    table = pd.DataFrame({name: column * 2 for name, column in PAIR.items()})
    table.loc[3, "cost"] = -7
    with pytest.raises(sc.InvalidPlans, match="^partition 1: plan 2: cost is -7"):
        solve(dd.from_pandas(table, npartitions=2), 1, server=server.address)


def of_partitions(*partitions):
    meta = pd.DataFrame(PAIR).assign(note="")[:0]
    return dd.from_delayed(list(map(delayed, partitions)), meta=meta, verify_meta=False)


def test_partitions_that_differ_from_the_meta(server):
    plain = pd.DataFrame(PAIR)
    frame = of_partitions(plain.assign(id=[20, 10]), pd.DataFrame(), plain.assign(id=[7, 8]))
    assert ids(solve(frame, 2, server=server.address)) == [20, 10, 7, 8]
    with pytest.raises(sc.InvalidPlans, match="only some partitions"):
        solve(of_partitions(plain.assign(id=[20, 10]), plain), 1, server=server.address, retries=0)


def test_an_index_of_ids_and_decimals_as_text(server):
    costs = [Decimal("3.00"), Decimal("4.00")]
    frame = dd.from_pandas(pd.DataFrame(PAIR | {"cost": costs, "id": [10, 20]}).set_index("id"), 2)
    assert ids(solve(frame, 1, server=server.address, id_column=False)) == [1, 2]
    answer = solve(frame, 1, server=server.address)
    assert (answer.total_cost, ids(answer)) == (7, [10, 20])


@pytest.mark.parametrize("name", [int, "P-{}".format])
@pytest.mark.parametrize("column", ["id", "bid_id"])
def test_an_id_in_two_partitions_is_refused_as_in_one_call(server, client, name, column):
    names = [name(7 if number == 1998 else number) for number in range(2000)]
    table = pd.DataFrame({column: names} | {field: both * 1000 for field, both in PAIR.items()})
    table.loc[[7, 1998], ["direction", "cost"]] = [[1, 1], [1, 500]]
    frame = dd.from_pandas(table, npartitions=20)
    with pytest.raises(sc.InvalidPlans, match="^plan 1999: .* of plan 8;") as single:
        client.solve(table, 1)
    with pytest.raises(sc.InvalidPlans) as spread:
        solve(frame, 1, server=server.address)
    assert str(spread.value) == str(single.value)
    trusted = solve(frame, 1, server=server.address, trust_ids=True)
    assert trusted.to_json() == client.solve(table, 1, trust_ids=True).to_json()


def test_trusted_ids_are_checked_in_the_answer(server):
    frame = dd.from_pandas(pd.DataFrame(PAIR | {"id": [7, 7]}), npartitions=2)
    with pytest.raises(sc.InvalidPlans, match="^plan 2: id 7 repeats"):
        solve(frame, 1, server=server.address, trust_ids=True)


def test_prices_are_those_of_a_single_call(server, client, tmp_path):
    whole = generated(tmp_path, "uniform", 200_000, "-k", 100)
    spread = solve(
        parquet(tmp_path, whole.columns, 10_000), 100, server=server.address, prices=True
    )
    assert spread.to_json() == client.solve(whole.columns, 100, prices=True).to_json()
    assert len(spread.break_even_costs) == 200


@pytest.mark.parametrize(
    "given", [[Decimal(10), Decimal(20)], [UUID(int=1), UUID(int=2)], ["7", "8"]]
)
def test_ids_come_back_as_they_went_in(server, given):
    table = pd.DataFrame(PAIR | {"id": pd.Series(given, dtype=object)})
    for frame in dd.from_pandas(table, 2), dd.from_delayed([delayed(table)], meta=table[:0]):
        assert ids(solve(frame[frame.cost > 0], 1, server=server.address)) == given
    indexed = dd.from_pandas(table.set_index("id"), 1)
    assert ids(solve(indexed, 1, server=server.address, id_column="id")) == given
