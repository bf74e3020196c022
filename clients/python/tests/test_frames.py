"""Tables of pandas, Polars and Arrow."""

import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scarecrow_client import InvalidPlans
from support import PAIR

WORDS = np.array(["", "west", "E", "South", "n"])
LIBRARIES = {
    "pandas": lambda columns: pd.DataFrame(columns).set_index(np.arange(len(columns["x"]))[::-1]),
    "pandas, nullable": lambda columns: pd.DataFrame(columns).convert_dtypes(),
    "pandas on Arrow": lambda columns: pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype),
    "pandas, categories": lambda columns: pd.DataFrame(columns).astype("category"),
    "Polars": pl.DataFrame,
    "Arrow": pa.table,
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


def test_large_ids_stay_whole(client, table):
    ids = [2**62 + 1, 2**62 + 2]
    assert client.solve(table(PAIR | {"id": ids}), 1).selected_plan_ids.tolist() == ids


def test_other_columns_may_have_any_name(client, table):
    others = dict.fromkeys(["collect", "npartitions", "column_names", "columns"], [0, 0])
    assert client.solve(table(PAIR | others), 1).total_cost == 7


@pytest.mark.parametrize("dtype", [pl.Int128, pl.Decimal(10, 2)])
def test_numbers_that_numpy_lacks(client, dtype):
    assert client.solve(pl.DataFrame(PAIR).cast(dtype), 1).total_cost == 7


def test_a_lazy_frame_is_refused(client):
    with pytest.raises(TypeError, match="collected"):
        client.solve(pl.LazyFrame(PAIR), 1)


def test_no_library_of_tables_is_imported():
    program = "import sys, scarecrow_client; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "grpc" in modules and not {"pandas", "polars", "pyarrow", "dask"} & set(modules)
