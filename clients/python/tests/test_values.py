"""Columns of every kind give the same answer, or an error that names the plan and the field."""

import tracemalloc
from decimal import Decimal
from itertools import islice
from uuid import uuid4

import numpy as np
import pytest
from scarecrow_client import InvalidPlans
from support import PAIR, endless, in_parts


def test_a_mapping_or_its_parts_give_the_proved_answer(client, large):
    columns = large.columns
    lists = {name: column.tolist() for name, column in columns.items()}
    records = np.rec.fromarrays(list(columns.values()), names=list(columns))
    for plans in columns, lists, records, in_parts(columns, 50_001), list(in_parts(columns, 999)):
        large.check(client.solve(plans, **large.options))


@pytest.mark.parametrize(
    "dtype", ["i1", "u1", ">i2", "<u4", ">i4", ">i8", "u8", "f2", "f4", ">f8", "g", "O"]
)
def test_any_numeric_type_byte_order_or_stride(client, dtype):
    plans = {name: np.array(np.repeat(column, 3), dtype)[::-3] for name, column in PAIR.items()}
    answer = client.solve(plans | {"id": np.array([9, 8], dtype)}, 1)
    assert (answer.total_cost, answer.selected_plan_ids.tolist()) == (7, [9, 8])


@pytest.mark.parametrize(
    "words", [["West", " e "], ["DIRECTION_WEST", "2"], [b"w", b"E"], ["Ｗ", 2], [1.0, 2.0]]
)
def test_names_and_directions_are_forgiving(client, words):
    plans = {"# Direction": words, " X": [5, 5], "Ｙ": [0, 0], "COST ": [3, Decimal(4)], 7: None}
    assert client.solve(plans, 1).total_cost == 7
    assert client.solve(plans | {"# Direction": np.array(words)}, 1).total_cost == 7


@pytest.mark.parametrize(
    ("field", "column", "cause"),
    [
        ("cost", np.array([3, 3.9], "f4"), "3.9, but must be a whole number"),
        ("cost", np.array([3, 2**31], "f4"), "but must be between 0 and 2147483647"),
        ("cost", [3, Decimal("0.1")], "0.1, but must be a whole number"),
        ("cost", [3, -7], "-7, but must be between"),
        ("cost", [3, float("nan")], "missing"),
        ("cost", [3, None], "missing"),
        ("cost", np.ma.array([3, 4], mask=[0, 1]), "missing"),
        ("cost", [3, "4"], "'4', but must be a number"),
        ("cost", [3, True], "True, but must be a number"),
        ("x", np.array([0, 2**32]), "4294967296"),
        ("x", [0, 2**70], "between"),
        ("y", np.array([0, np.inf]), "inf"),
        ("direction", np.array([1, 257]), "257"),
        ("direction", ["w", "up"], "'up'"),
        ("direction", ["w", None], "missing"),
        ("id", np.array([1, 2**63], "u8"), "9223372036854775808"),
        ("id", np.array([1, 2.0**53]), "may have been rounded"),
        ("id", [1, "a"], "must be a number"),
        ("id", ["a", 1], "must be text"),
        ("id", ["a", ""], "missing"),
        ("id", ["a", "a"], "'a' repeats the id of plan 1"),
        ("id", [4, 4], "4 repeats the id of plan 1"),
    ],
)
def test_a_bad_value_is_never_cast(client, field, column, cause):
    with pytest.raises(InvalidPlans, match=f"^plan 2: {field} .*{cause}"):
        client.solve(PAIR | {field: column}, 1)


@pytest.mark.parametrize(
    ("plans", "coverage", "text"),
    [
        (PAIR, 0, "coverage is 0"),
        (PAIR, 1.5, "coverage is 1.5"),
        (PAIR | {"x": [1]}, 1, "x has 1 values"),
        (PAIR | {"X": [1, 2]}, 1, "both 'x' and 'X'"),
        (PAIR | {"x": np.zeros((2, 2))}, 1, "flat array"),
        (PAIR | {"x": np.zeros(2, "m8[s]")}, 1, "plan 1: x .* must be a number"),
        ({"x": [1], "y": [1]}, 1, "no column named direction or cost"),
        ([PAIR, PAIR | {"id": [1, 2]}], 1, "plan 3: id is set"),
        ([PAIR, PAIR | {"y": [0, 0.5]}], 1, "plan 4: y is 0.5"),
    ],
)
def test_a_bad_table_or_coverage(client, plans, coverage, text):
    with pytest.raises(InvalidPlans, match=text):
        client.solve(plans, coverage)


@pytest.mark.parametrize(
    "ids", [["007", "né\n"], [b"a", b"b"], [uuid4(), uuid4()], [2**63 - 1, 1.0]]
)
def test_ids_come_back_as_given(client, ids):
    assert client.solve(PAIR | {"id": ids}, 1).selected_plan_ids.tolist() == ids
    assert set(client.sweep(PAIR | {"id": ids}).added_plan_ids) == set(ids)


def test_text_ids_in_a_stream(client, large):
    plans = large.columns | {"id": np.array([f"P-{number}" for number in range(1, 200_001)])}
    answer = client.solve(in_parts(plans, 70_000), **large.options)
    large.check(answer, lambda numbers: [f"P-{number}" for number in numbers])


def test_no_plans_or_too_few_are_a_shortfall(client):
    for plans, reached in (PAIR, 1), ([], 0), (iter([]), 0), (dict.fromkeys(PAIR, []), 0):
        answer = client.solve(plans, 2, certificate=True)
        assert (answer.total_cost, answer.certificate, len(answer.selected_plan_ids)) == (
            None,
            None,
            0,
        )
        assert answer.shortfall.max_coverage == reached


def test_a_stream_takes_constant_memory_and_reports_progress(client):
    heard = []
    tracemalloc.start()
    options = {"segment_bytes": 4 << 20, "progress": lambda *counts: heard.append(counts)}
    answer = client.solve(islice(endless(), 200), 1, **options)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (answer.total_cost, answer.plan_count) == (7, 10_000_000) and peak < 32 << 20
    assert heard == sorted(heard) and heard[-1] == (10_000_000, None)
