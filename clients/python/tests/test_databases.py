"""Rows as databases give them. `clients/with-postgres` starts PostgreSQL."""

import asyncio
import os
import sqlite3
import subprocess
import time
from contextlib import closing
from decimal import Decimal
from uuid import UUID

import asyncpg
import duckdb
import mysql.connector
import psycopg
import pyodbc
import pytest
import scarecrow_client as sc
import sqlalchemy
from psycopg import rows as factories
from support import FIELDS, generated, warned

HOST = os.environ["PGHOST"]
QUERY = "SELECT direction, x, y, cost, id FROM plans ORDER BY number"
PAIR = "SELECT 'w' direction, 5 x, 0 y, 3 AS cost UNION ALL SELECT 'e', 5, 0, 4"
# Both tables have the column {0}.
JOIN = f"SELECT * FROM (SELECT 1 AS id, plans.* FROM ({PAIR}) plans) a, (SELECT 9 AS {{0}}) b"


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


@pytest.mark.parametrize("kind", ["sqlite3", "odbc", "duckdb", "psycopg", "psycopg, named"])
def test_a_cursor_that_was_read_in_part_is_refused_until_it_is_executed_anew(client, kind):
    def stop(*_):
        raise TimeoutError

    # Its batches begin alike, so only the cursor can show that it has started again.
    digits = " UNION ALL ".join(f"SELECT {digit} AS n" for digit in range(10))
    tables = ", ".join(f"({digits}) {name}" for name in "abcde")
    many = f"SELECT 1 + a.n % 2 AS direction, 5 AS x, 0 AS y, {{}} AS cost FROM {tables}"
    if kind.startswith("psycopg"):
        connection = psycopg.connect(host=HOST)
    elif kind == "odbc":
        connection = pyodbc.connect("Driver=SQLite3;Database=:memory:")
    else:
        connection = {"sqlite3": sqlite3, "duckdb": duckdb}[kind].connect(":memory:")
    with closing(connection), closing(connection.cursor(*["plans"] * ("named" in kind))) as cursor:
        for cost in 3, 3, 4:
            cursor.execute(many.format(9))
            pytest.raises(TimeoutError, client.solve, cursor, 1, progress=stop)
            with pytest.raises(sc.InvalidPlans, match="execute the query again"):
                client.solve(cursor, 1)
            cursor.execute(many.format(cost))
            answer = client.solve(cursor, 1)
            assert (answer.total_cost, answer.plan_count) == (2 * cost, 100_000)
        pytest.raises(sc.InvalidPlans, client.solve, cursor, 1)
        cursor.execute(many.format(3) + " WHERE a.n < 0")
        with warned("gave no plans"):
            assert client.solve(cursor, 1).plan_count == 0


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
    assert client.solve(connection.execute(PAIR), 1).total_cost == 7
    connection.close()


def test_pyodbc(client):
    with closing(pyodbc.connect("Driver=SQLite3;Database=:memory:")) as connection:
        for rows in connection.execute(PAIR), connection.execute(PAIR).fetchall():
            assert client.solve(rows, 1).total_cost == 7
        with pytest.raises(sc.InvalidPlans, match="both 'cost' and 'cost'"):
            client.solve(connection.execute(JOIN.format("cost")).fetchall(), 1)


@pytest.fixture(scope="module")
def mariadb(tmp_path_factory):
    """The socket of a server without tables."""
    folder = tmp_path_factory.mktemp("mariadb")
    flags = "--no-defaults --skip-networking --skip-grant-tables --user=root --socket=socket"
    with subprocess.Popen(["/usr/sbin/mariadbd", *flags.split(), f"--datadir={folder}"]) as server:
        while not (folder / "socket").exists():
            assert server.poll() is None
            time.sleep(0.05)
        yield str(folder / "socket")
        server.kill()


@pytest.mark.parametrize("options", [{}, {"dictionary": True}, {"buffered": True}])
def test_mysql_connector(client, mariadb, options):
    with mysql.connector.connect(unix_socket=mariadb, collation="utf8mb4_general_ci") as connection:
        cursor = connection.cursor(**options)
        cursor.execute(PAIR)
        assert client.solve(cursor, 1).total_cost == 7


def joins(query):
    """Each way to give the rows of `query` that still shows all their names."""
    for factory in factories.tuple_row, factories.dict_row:
        with psycopg.connect(host=HOST, row_factory=factory) as connection:
            yield connection.execute(query)
    with sqlalchemy.create_engine("postgresql+psycopg://").connect() as connection:
        for form in "mappings", "partitions", "all":
            yield getattr(connection.execute(sqlalchemy.text(query)), form)()
        yield connection.execute(sqlalchemy.text(query)).mappings().all()
        yield connection.execute(sqlalchemy.text(query))

    async def fetch():
        connection = await asyncpg.connect(host=HOST)
        records = await connection.fetch(query)
        await connection.close()
        return records

    yield asyncio.run(fetch())


@pytest.mark.parametrize("name", ["id", "cost", "COST"])
def test_a_join_with_a_name_twice_is_refused(client, name):
    query = JOIN.format(name).replace(f"AS {name}", f'AS "{name}"')
    query = query.replace("AS cost", 'AS "COST"') if name == "COST" else query
    for rows in joins(query):
        with pytest.raises(sc.InvalidPlans, match=f"both '{name}' and '{name}'"):
            client.solve(rows, 1)


def test_other_names_may_repeat(client):
    for rows in joins(f"SELECT *, 1 AS note, 2 AS note FROM ({PAIR}) plans"):
        assert client.solve(rows, 1).total_cost == 7
