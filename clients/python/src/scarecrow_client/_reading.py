"""One pass over a source, which checks and numbers its plans."""

from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from numpy.typing import NDArray

from . import _values as values
from ._call import Call
from ._errors import InvalidPlans
from ._query import Query
from ._sources import Source
from ._tables import Column, Table
from ._warning import warn


class Block(NamedTuple):
    """Some plans. Only their ids are still to be checked."""

    columns: list[NDArray[Any]]
    """Direction, x, y and cost."""
    ids: Column | None
    numbers: range


class Reading:
    def __init__(self, source: Source, query: Query, block_plans: int) -> None:
        self._source = source
        self._query = query
        self._block_plans = block_plans
        self._has_ids = False
        self.count = 0
        self.blocks = self._blocks_of(source.tables())

    def close(self) -> None:
        """Lets go of what the source has opened, such as a relation's result."""
        # After a cancel, its thread may still be at work.
        with suppress(ValueError):
            self.blocks.close()

    async def read_block(self, call: Call, take: Callable[[Block], object]) -> bool:
        """Has `take` work on the next block, on the thread that read it. False at the end."""
        source = self._source

        def step() -> bool:
            if block := next(self.blocks, None):
                take(block)
            return block is not None

        run = call.draw if source.held is None and not source.is_async else call.compute
        while True:
            call.time_left()
            if await run(step):
                return True
            if (tables := await source.next_tables()) is None:
                break
            self.blocks = self._blocks_of(tables)
        call.end_drawing()
        if self.count == 0 and source.count is None:
            warn("the source gave no plans; a reader or stream can be read only once")
        return False

    def _blocks_of(self, tables: Iterable[Table]) -> Generator[Block, None, None]:
        for table in tables:
            for start in range(0, table.count, self._block_plans):
                yield self._checked(table.rows(start, start + self._block_plans))

    def _checked(self, rows: dict[str, Column]) -> Block:
        first = self.count + 1
        columns = [values.directions(rows["direction"], first)]
        columns += (values.integers(axis, rows[axis.name], first) for axis in (values.X, values.Y))
        if self._query.cost_decimals is None:
            columns.append(values.integers(values.COST, rows["cost"], first))
        else:
            columns.append(values.costs(rows["cost"], self._query.cost_decimals, first))
        if first == 1:
            self._has_ids = "id" in rows
        elif self._has_ids != ("id" in rows):
            with self._source.schema.checking_ids():
                raise InvalidPlans(
                    f"plan {first}: id is {'missing' if self._has_ids else 'set'}, unlike plan 1; "
                    "give every plan an id, or none"
                )
        self.count += len(columns[0])
        return Block(columns, rows.get("id"), range(first, self.count + 1))
