"""Prices against their definitions, by solving again."""

import json

import numpy as np
import pytest
from support import FIELDS, scarecrow

PLANS = {
    "direction": ["south", *["north"] * 3],
    "x": [0] * 4,
    "y": [9, 1, 2, 10],
    "cost": [5, 6, 8, 1],
}


def test_the_example_and_its_json(client, tmp_path):
    answer = client.solve(PLANS, 1, prices=True)
    assert answer.break_even_costs.tolist() == [-1, 8]
    assert answer.entry_price("north", 0, 2) == 6
    assert answer.entry_price("n", 0, np.array([9, 10, -(2**31)])).tolist() == [6, 0, 6]
    path = tmp_path / "plans.csv"
    path.write_text(
        "\n".join(",".join(map(str, row)) for row in [FIELDS, *zip(*PLANS.values(), strict=True)])
    )
    assert json.loads(answer.to_json()) == json.loads(scarecrow("solve", path, "-k1", "--prices"))
    for without in client.solve(PLANS, 1), client.solve(PLANS, 2, prices=True):
        assert without.break_even_costs is None
        with pytest.raises(ValueError, match="prices=True"):
            without.entry_price("north", 0, 2)


def test_whole_columns_have_the_prices_that_a_free_plan_shows(client):
    random = np.random.default_rng(1)
    plans, imagined = (
        dict(zip(FIELDS, random.integers([1, -9, -9, 0], [5, 9, 9, 50], (40, 4)).T, strict=True))
        for _ in range(2)
    )
    answer = client.solve(plans, 6, prices=True)
    prices = answer.entry_price(imagined["direction"], imagined["x"], imagined["y"])
    for at, price in enumerate(prices):
        free = {name: column[at : at + 1] for name, column in imagined.items()} | {"cost": [0]}
        assert price == answer.total_cost - client.solve([plans, free], 6).total_cost
    assert len(set(prices)) > 2
