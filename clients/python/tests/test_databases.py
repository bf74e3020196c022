"""Rows as PostgreSQL gives them. `clients/with-postgres` starts it."""

import asyncio
import os
import sqlite3
from decimal import Decimal
from uuid import UUID

import psycopg
import pytest
import scarecrow_client as sc
import sqlalchemy
from psycopg import rows as factories
from support import FIELDS, generated

HOST = os.environ["PGHOST"]
QUERY = "SELECT direction, x, y, cost, id FROM plans ORDER BY number"


def uuids(numbers):
    return [UUID(int=number) for number in numbers]


@pytest.fixture(scope="module")
def plans(tmp_path_factory):
    """Their costs are stored in hundredths, and their ids are UUIDs."""
    plans = generated(tmp_path_factory.mktemp("plans"), "uniform", 40_000, "10")
    columns = "direction int, x bigint, y numeric, cost numeric(12, 2), id uuid, number int"
    with psycopg.connect(host=HOST) as connection:
        connection.execute(f"DROP TABLE IF EXISTS plans; CREATE TABLE plans ({columns})")
        with connection.cursor().copy("COPY plans FROM STDIN") as copy:
            rows = zip(*(plans.columns[name].tolist() for name in FIELDS), strict=True)
            for number, (*place, cost) in enumerate(rows, 1):
                copy.write_row([*place, Decimal(cost) / 100, UUID(int=number), number])
    plans.options["cost_decimals"] = 2
    return plans


@pytest.mark.parametrize("name", ["", "on_the_server"])
@pytest.mark.parametrize("factory", ["tuple_row", "dict_row", "namedtuple_row"])
def test_a_cursor(client, plans, name, factory):
    with psycopg.connect(host=HOST, row_factory=getattr(factories, factory)) as connection:
        cursor = connection.cursor(name)
        plans.check(client.solve(cursor.execute(QUERY), **plans.options), uuids)
        cursor.close()


def test_named_tuples_and_lists_of_rows(client, plans):
    with psycopg.connect(host=HOST, row_factory=factories.namedtuple_row) as connection:
        cursor = connection.execute(QUERY)
        lists = iter(lambda: cursor.fetchmany(999), [])
        for rows in connection.execute(QUERY).fetchall(), lists:
            plans.check(client.solve(rows, **plans.options), uuids)


def test_bare_tuples_are_refused(client, plans):
    with psycopg.connect(host=HOST) as connection:
        rows = connection.execute(QUERY).fetchall()
    for given in rows, iter(rows), [rows]:
        with pytest.raises(TypeError, match="give the cursor itself"):
            client.solve(given, 1)


@pytest.mark.parametrize("form", ["result", "mappings", "partitions", "all"])
def test_sqlalchemy(client, plans, form):
    with sqlalchemy.create_engine("postgresql+psycopg://").connect() as connection:
        result = connection.execute(sqlalchemy.text(QUERY))
        if form == "result":
            plans.check(client.solve(result, **plans.options), uuids)
        else:
            plans.check(client.solve(getattr(result, form)(), **plans.options), uuids)


def test_an_async_cursor(server, plans):
    async def solve():
        connection = await psycopg.AsyncConnection.connect(host=HOST)
        async with connection, sc.AsyncClient(server.address) as client:
            return await client.solve(await connection.execute(QUERY), **plans.options)

    plans.check(asyncio.run(solve()), uuids)


@pytest.mark.parametrize("factory", [None, sqlite3.Row])
def test_sqlite(client, factory):
    connection = sqlite3.connect(":memory:")
    connection.row_factory = factory
    query = "SELECT 'w' direction, 5 x, 0 y, 3 cost UNION SELECT 'e', 5, 0, 4"
    assert client.solve(connection.execute(query), 1).total_cost == 7
    connection.close()
