"""Tables of pandas, Polars and Arrow."""

import subprocess
import sys
import tracemalloc
from decimal import Decimal
from functools import partial

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import dataset, parquet
from scarecrow_client import Client, InvalidPlans, _decimals, _values
from support import PAIR, SCARECROW, ids, in_parts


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


def test_lazy_frames_and_datasets(client, large, tmp_path):
    columns = {"bid_id": -np.arange(1, len(large.columns["x"]) + 1)} | large.columns
    for number, part in enumerate(in_parts(columns, 30_000)):
        parquet.write_table(pa.table(part), tmp_path / f"{number:03}.parquet")
    for plans in pl.scan_parquet(tmp_path / "*.parquet"), dataset.dataset(tmp_path):
        large.check(client.solve(plans, **large.options), lambda at: [-number for number in at])


def test_a_lazy_frame_that_fails_gives_no_answer(client):
    costs = ["3"] * 999_999 + ["three"]
    frame = pl.DataFrame({"cost": costs}).lazy().with_columns(direction=1, x=0, y=0)
    with pytest.raises(pl.exceptions.PolarsError):
        client.solve(frame.cast({"cost": int}), 1)


def test_no_library_of_tables_is_imported():
    program = "import sys, scarecrow_client; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "grpc" in modules and not {"pandas", "polars", "pyarrow", "dask"} & set(modules)


@pytest.mark.parametrize("name", ["id", "bid_id"])
@pytest.mark.parametrize("index", [[20, 10], range(20, 0, -10)])
def test_an_index_has_the_ids_if_its_name_says_so(client, index, name):
    frame = pd.DataFrame(PAIR, index=pd.Index(index, name=name))
    assert ids(client.solve(frame, 1)) == [20, 10]
    assert ids(client.solve(frame.rename_axis("row"), 1)) == [1, 2]
    assert ids(client.solve(frame.rename_axis("row"), 1, id_column="row")) == [20, 10]
    assert ids(client.solve(pa.Table.from_pandas(frame, preserve_index=True), 1)) == [20, 10]
    for plans in frame, pa.Table.from_pandas(frame):
        assert ids(client.solve(plans, 1, id_column=False)) == [1, 2]


def test_an_index_that_arrow_only_describes_is_refused(client):
    frame = pd.DataFrame(PAIR, index=pd.RangeIndex(20, 0, -10, name="id"))
    with pytest.raises(InvalidPlans, match="preserve_index=True"):
        client.solve(pa.Table.from_pandas(frame).take([1, 0]), 1)


def test_series_whose_indexes_differ_are_refused(client):
    series = {name: pd.Series(column) for name, column in PAIR.items()}
    assert client.solve(series, 1).total_cost == 7
    with pytest.raises(InvalidPlans, match="indexes differ"):
        client.solve(series | {"cost": series["cost"][::-1]}, 1)


def test_float32_of_any_library_is_refused_where_it_may_be_rounded(client):
    columns = PAIR | {"cost": np.array([3, 2**24], "f4")}
    for table in pd.DataFrame, pl.DataFrame, pa.table:
        with pytest.raises(InvalidPlans, match="plan 2: cost .* may have been rounded"):
            client.solve(table(columns), 1)


def test_a_relations_names_may_need_quotes(client):
    names = '"Bid ""A"" No", direction, "x (m)", y, cost'
    relation = duckdb.sql(f"from (values (20::hugeint, 1, 5, 0, 3), (10, 2, 5, 0, 4)) t({names})")
    assert ids(client.solve(relation, 1)) == [20, 10]


def test_a_relation_with_a_name_twice_is_refused(client):
    plans = "(select 1 id, 'w' direction, 5 x, 0 y, 3 as cost)"
    joined = duckdb.sql(f"select * from {plans}, (select 2 id, 9 as cost)")
    with pytest.raises(InvalidPlans, match="both 'cost' and 'cost'"):
        client.solve(joined, 1)


@pytest.mark.parametrize("large", [2**127, 2**128 - 1])
def test_an_unsigned_id_of_128_bits_does_not_wrap_around(client, large):
    def relation(second):
        rows = f"('0', 'w'), ('{second}', 'e')"
        columns = "id::uhugeint id, direction, 5 x, 0 y, 3 as cost"
        return duckdb.sql(f"select {columns} from (values {rows}) plans(id, direction)")

    assert ids(client.solve(relation(7), 1)) == [0, 7]
    with pytest.raises(InvalidPlans, match=f"plan 2: id is {large}, but must be between"):
        client.solve(relation(large), 1)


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


def judged(read, column):
    try:
        return read(column).tolist()
    except InvalidPlans as error:
        return str(error)


def decimal_columns(values, precision, scale):
    """Each starts within its buffer."""
    kinds = [pa.decimal256(precision, scale)]
    for name, most in ("decimal32", 9), ("decimal64", 18), ("decimal128", 38):
        # Older versions lack the narrow kinds.
        if precision <= most and hasattr(pa, name):
            kinds.append(getattr(pa, name)(precision, scale))
    for kind in kinds:
        array = pa.array([None, *values], kind)[1:]
        yield from (array, pa.chunked_array([array[:0], array[:1], array[1:]]))
    if precision <= 38:
        yield pl.from_arrow(pa.array(values, pa.decimal128(precision, scale)))


@pytest.mark.parametrize(
    ("precision", "scale"), [(9, 0), (9, 2), (18, 3), (38, 9), (38, 18), (38, 26), (70, 30)]
)
def test_decimal_columns_are_judged_as_their_values_are_one_by_one(precision, scale):
    readers = [partial(_values.costs, decimals=decimals, first=1) for decimals in (0, 2, 4, 9)]
    readers += [partial(_values.integers, field, first=1) for field in (_values.X, _values.ID)]
    wholes = [0, 7, -7, 21_474_836, 2**31 - 1, 2**31, -(2**31), 2**63 - 1, 2**63, 2**64 + 7]
    scaled = [whole * 10**scale // divisor for whole in wholes for divisor in (1, 100)]
    for value in (value + error for value in scaled for error in (0, 1, 2**64, 2**128)):
        if abs(value) < 10**precision:
            values = [Decimal(f"{digits}e-{scale}") for digits in (2 * 10**scale, value)]
            for column in decimal_columns(values, precision, scale):
                given = column.to_list() if isinstance(column, pl.Series) else column.to_pylist()
                for read in readers:
                    assert judged(read, column) == judged(read, given)


@pytest.mark.parametrize("kind", [pa.decimal128(12, 2), pa.decimal128(38, 18)], ids=str)
def test_decimal_costs_give_the_answer_of_their_cents(client, large, kind):
    costs = pa.array([Decimal(int(cents)).scaleb(-2) for cents in large.columns["cost"]], kind)
    assert _decimals.units(costs, 2).tolist() == list(large.columns["cost"])
    plans = pa.table(large.columns | {"cost": costs})
    frames = pl.from_arrow(plans), plans.to_pandas(types_mapper=pd.ArrowDtype)
    expected = client.solve(large.columns, **large.options)
    for given in plans, *frames, duckdb.from_arrow(plans):
        answer = client.solve(given, **large.options, cost_decimals=2)
        assert (answer.total_cost, ids(answer)) == (expected.total_cost, ids(expected))
