"""Tables of pandas, Polars and Arrow."""

import subprocess
import sys
import tracemalloc

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scarecrow_client import Client, InvalidPlans
from support import PAIR, SCARECROW, ids, warned


def to_arrow(frame):
    return pa.table(frame) if hasattr(frame, "__arrow_c_stream__") else frame.to_arrow()


WORDS = np.array(["", "west", "E", "South", "n"])
LIBRARIES = {
    "pandas": lambda columns: pd.DataFrame(columns).set_index(np.arange(len(columns["x"]))[::-1]),
    "pandas, nullable": lambda columns: pd.DataFrame(columns).convert_dtypes(),
    "pandas on Arrow": lambda columns: pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype),
    "pandas, categories": lambda columns: pd.DataFrame(columns).astype("category"),
    "Polars": pl.DataFrame,
    "Polars, categories": lambda columns: pl.DataFrame(columns).cast({pl.String: pl.Categorical}),
    "Arrow": pa.table,
    "Arrow in chunks": lambda columns: pa.Table.from_batches(pa.table(columns).to_batches(7_001)),
    "Arrow from Polars": lambda columns: to_arrow(pl.DataFrame(columns)),
    "Arrow from Polars, categories": lambda columns: to_arrow(
        LIBRARIES["Polars, categories"](columns)
    ),
    "Arrow batches": lambda columns: iter(pa.table(columns).to_batches(60_000)),
    "Arrow dictionaries": lambda columns: pa.table(
        {name: pa.array(column).dictionary_encode() for name, column in columns.items()}
    ),
}


@pytest.fixture(params=LIBRARIES)
def table(request):
    return LIBRARIES[request.param]


def test_a_table_gives_the_proved_answer(client, large, table):
    large.check(client.solve(table(large.columns), **large.options))
    ids = [f"P-{number}" for number in range(1, 200_001)]
    plans = large.columns | {"direction": WORDS[large.columns["direction"]].tolist(), "id": ids}
    large.check(client.solve(table(plans), **large.options), lambda at: [ids[n - 1] for n in at])


@pytest.mark.parametrize(
    ("field", "first"), [("cost", 3), ("direction", "w"), ("direction", 1), ("id", "a"), ("id", 7)]
)
def test_a_null_is_missing(client, table, field, first):
    with pytest.raises(InvalidPlans, match=f"^plan 2: {field} is missing"):
        client.solve(table(PAIR | {field: [first, None]}), 1)


def test_texts_of_any_length_are_told_apart_as_a_list_tells_them(client, table):
    ids = ["a", "a\0", "é", "12345678", "123456789", "12345678" * 9, "12345678" * 9 + "x", "b"]
    words = ["w", " east ", "DIRECTION_WEST", "direction_east", "Ｗ", "e", "west", "2"]
    plans = {name: column * 4 for name, column in PAIR.items()} | {"direction": words, "id": ids}
    assert client.solve(table(plans), 4).selected_plan_ids.tolist() == ids
    for trust_ids in False, True:
        with pytest.raises(InvalidPlans, match="^plan 8: id '1234.* repeats the id of plan 6"):
            client.solve(table(plans | {"id": [*ids[:7], ids[5]]}), 4, trust_ids=trust_ids)
    for word in "west\0", "direction_wesx", "":
        with pytest.raises(InvalidPlans, match="^plan 8: direction is"):
            client.solve(table(plans | {"direction": [*words[:7], word]}), 4)


def test_short_directions_are_told_apart_by_every_byte(client, table):
    words = ["South", "North", "south", "   north    ", "west", "East", "w", "e"]
    plans = {name: column * 4 for name, column in PAIR.items()}
    answer = client.sweep(table(plans | {"direction": words}))
    expected = client.sweep(plans | {"direction": [3, 4, 3, 4, 1, 2, 1, 2]})
    assert answer.added_plan_ids.tolist() == expected.added_plan_ids.tolist()
    assert answer.max_coverage == 4
    for word in "Soutx", "Nouth", "   north   x", "Eas", "w\0":
        with pytest.raises(InvalidPlans, match="^plan 8: direction is"):
            client.solve(table(plans | {"direction": [*words[:7], word]}), 4)


def test_trusted_text_ids_take_no_memory_for_each_plan(client):
    def tables():
        for start in range(0, 4_000_000, 50_000):
            frame = pl.DataFrame({name: np.resize(column, 50_000) for name, column in PAIR.items()})
            yield frame.with_columns(id=pl.format("P-{}", pl.int_range(start, start + 50_000)))

    tracemalloc.start()
    answer = client.solve(tables(), 1, ties="widest", trust_ids=True, segment_bytes=4 << 20)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    # Their hashes alone would take 32 MB.
    assert answer.selected_plan_ids.tolist() == ["P-0", "P-1"] and peak < 28 << 20


def test_large_ids_stay_whole(client, table):
    ids = [2**62 + 1, 2**62 + 2]
    assert client.solve(table(PAIR | {"id": ids}), 1).selected_plan_ids.tolist() == ids


def test_other_columns_may_have_any_name(client, table):
    others = dict.fromkeys(["collect", "npartitions", "column_names", "columns"], [0, 0])
    assert client.solve(table(PAIR | others), 1).total_cost == 7


def test_a_lazy_frame_is_refused(client):
    with pytest.raises(TypeError, match="collected"):
        client.solve(pl.LazyFrame(PAIR), 1)


def test_no_library_of_tables_is_imported():
    program = "import sys, scarecrow_client; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "grpc" in modules and not {"pandas", "polars", "pyarrow", "dask"} & set(modules)


@pytest.mark.parametrize("index", [[20, 10], range(20, 0, -10)])
def test_an_index_of_ids_is_pointed_out_and_can_be_chosen(client, index):
    frame = pd.DataFrame(PAIR, index=pd.Index(index, name="id"))
    with warned("id_column='id'"):
        assert ids(client.solve(frame, 1)) == [1, 2]
    with warned():
        assert ids(client.solve(frame, 1, id_column="id")) == [20, 10]
    # Arrow only describes a range, and keeps the description when the rows are sorted.
    with warned(*["sorted since"] * isinstance(index, range)):
        assert ids(client.solve(pa.Table.from_pandas(frame), 1, id_column="id")) == [20, 10]
    with warned(*["id_column='id'"] * isinstance(index, range)):
        client.solve(pa.Table.from_pandas(frame), 1)


def test_series_whose_indexes_differ(client):
    series = {name: pd.Series(column) for name, column in PAIR.items()}
    with warned():
        client.solve(series, 1)
    with warned("by position"):
        assert client.solve(series | {"cost": series["cost"][::-1]}, 1).total_cost == 7


def test_a_duckdb_relation(client):
    rows = "(20, 'west', 5, 0, 3.00), (10, 'east', 5, 0, 4.00)"
    relation = duckdb.sql(f"from (values {rows}) plans(id, direction, x, y, cost)")
    for _ in range(2):
        answer = client.solve(relation, 1)
        assert (answer.total_cost, ids(answer)) == (7, [20, 10])


def test_a_relation_gives_the_whole_answer_or_an_error():
    connection = duckdb.connect()
    plans = "select 1 + range % 2 as direction, 0 as x, 0 as y, 600000 - range as cost from range"
    relation = connection.sql(f"{plans}(600000)")
    with Client.local(SCARECROW) as client:
        answer = client.solve([relation, connection.sql(f"{plans}(10)")], 1)
        assert (answer.total_cost, answer.plan_count) == (3, 600_010)
        try:
            answer = client.solve(
                relation, 1, progress=lambda *_: connection.sql("select 1").fetchall()
            )
        except (InvalidPlans, duckdb.Error, OSError) as error:
            assert not isinstance(error, InvalidPlans) or "counted at 600000 rows" in str(error)
        else:
            assert (answer.total_cost, answer.plan_count) == (3, 600_000)
