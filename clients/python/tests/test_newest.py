"""What needs a recent library, or one that the other tests do without."""

import subprocess
import sys
from uuid import UUID

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support import PAIR, ids, python


def test_arrows_uuids_come_back_as_uuids(client):
    given = [UUID(int=1), UUID(int=2**127)]
    table = pa.table(PAIR | {"id": pa.array([one.bytes for one in given], pa.uuid())})
    for plans in table, table.to_batches(), table.to_pandas(types_mapper=pd.ArrowDtype):
        assert ids(client.solve(plans, 1)) == given


def test_calls_work_under_gevent(server):
    program = """
from gevent import monkey
monkey.patch_all()
import gevent, sys, scarecrow_client, support
client = scarecrow_client.Client(sys.argv[1], timeout=20)
calls = [gevent.spawn(client.solve, [support.PAIR] * 9, 1) for _ in range(3)]
print([call.get().total_cost for call in calls])"""
    assert python(program, server.address) == "[7, 7, 7]"


def test_a_program_frozen_by_pyinstaller(server, tmp_path):
    call = f"scarecrow_client.Client({server.address!r}).solve({PAIR}, 1)"
    (tmp_path / "program.py").write_text(f"import scarecrow_client\nprint({call}.total_cost)")
    freeze = [sys.executable, "-m", "PyInstaller", "--log-level=WARN", "program.py"]
    subprocess.run(freeze, cwd=tmp_path, check=True)
    assert subprocess.check_output(tmp_path / "dist/program/program", text=True) == "7\n"


@pytest.mark.parametrize("dtype", [pl.Int128, pl.Decimal(10, 2)])
def test_numbers_that_numpy_lacks(client, dtype):
    assert client.solve(pl.DataFrame(PAIR).cast(dtype), 1).total_cost == 7
