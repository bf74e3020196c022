"""One pass over a source, which checks its plans and packs them into batches."""

from collections.abc import Iterable, Iterator

from . import _values as values
from ._batch import Batch, Columns, batches_of
from ._call import Call
from ._errors import InvalidPlans
from ._own_ids import TextIds, starts_with_text
from ._query import Query
from ._sources import Source
from ._tables import Column, Table
from ._warning import warn

# The plans of several batches are checked together, since each step of numpy's hands the GIL to
# gRPC's threads and has to win it back.
_BATCHES_PER_BLOCK = 4


class Reading:
    def __init__(self, call: Call, source: Source, query: Query, chunk_plans: int) -> None:
        self._call = call
        self._source = source
        self._query = query
        self._chunk_plans = chunk_plans
        self._has_ids = False
        self.count = 0
        self.has_ended = False
        self.sends_ids = False
        self.text_ids: TextIds | None = None
        """Those of a stream. The ids of held plans are not read here."""
        self._batches = self._packed(source.tables())
        self._run = call.draw if source.held is None and not source.async_items else call.compute

    def close(self) -> None:
        if self.text_ids:
            self.text_ids.close()

    async def next(self) -> Batch | None:
        while not self.has_ended:
            self._call.time_left()
            if (batch := await self._run(lambda: next(self._batches, None))) is not None:
                if self._query.progress:
                    self._query.progress(self.count, self._source.count)
                return batch
            if (tables := await self._source.next_tables()) is not None:
                self._batches = self._packed(tables)
            else:
                await self._end()
        return None

    async def _end(self) -> None:
        self.has_ended = True
        self._call.end_drawing()
        if self.count == 0 and self._source.count is None:
            warn("the source gave no plans; a reader or stream can be read only once")
        if self.text_ids:
            with self._source.schema.checking_ids():
                await self._call.compute(self.text_ids.refuse_repeats)

    def _packed(self, tables: Iterable[Table]) -> Iterator[Batch]:
        block_plans = _BATCHES_PER_BLOCK * self._chunk_plans
        for table in tables:
            for start in range(0, table.count, block_plans):
                block = self._checked(table.rows(start, start + block_plans))
                for batch in batches_of(block, self._chunk_plans):
                    self.count += batch.count
                    yield batch

    def _checked(self, rows: dict[str, Column]) -> Columns:
        first = self.count + 1
        columns = {"direction": values.directions(rows["direction"], first)}
        for field in (values.X, values.Y):
            columns[field.name] = values.integers(field, rows[field.name], first)
        if self._query.cost_decimals is None:
            columns["cost"] = values.integers(values.COST, rows["cost"], first)
        else:
            columns["cost"] = values.costs(rows["cost"], self._query.cost_decimals, first)
        with self._source.schema.checking_ids():
            return columns | self._checked_ids(rows.get("id"), first)

    def _checked_ids(self, ids: Column | None, first: int) -> Columns:
        """Those that are to be sent."""
        if first == 1 and ids is not None:
            self._has_ids = True
            if self._source.held is None and starts_with_text(ids):
                self.text_ids = TextIds(self._query.trust_ids, are_held=False)
            self.sends_ids = self._source.held is None and self.text_ids is None
        if self._has_ids != (ids is not None):
            raise InvalidPlans(
                f"plan {first}: id is {'missing' if self._has_ids else 'set'}, unlike plan 1; "
                "give every plan an id, or none"
            )
        if self.text_ids:
            self.text_ids.add(ids, first)
        return {"id": values.integers(values.ID, ids, first)} if self.sends_ids else {}
