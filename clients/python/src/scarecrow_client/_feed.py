"""The requests of one RPC: a header, batches that are at hand, and then the rest of a source."""

from collections.abc import Callable
from typing import NamedTuple

from ._batch import Batch
from ._reading import Reading

# How much more of a source that can be read only once is kept for another attempt.
MAX_KEPT_BYTES = 16 << 20


class Load(NamedTuple):
    """The plans of one RPC."""

    batches: list[Batch]
    rest: Reading | None = None
    plan_count: int | None = None
    """How many plans there are in all, if `rest` has some and that is known."""
    obstacle: str = ""
    """Why they cannot be sent again once some have been let go, and what would cure that."""
    with_ids: bool = True


class Feed:
    def __init__(
        self,
        header: Callable[[int | None], bytes],
        load: Load,
        reload: Callable[[], Load] | None = None,
    ) -> None:
        """`reload` gives all plans anew, if the source can be read again."""
        self._header = header
        self._reload = reload
        self._take(load)

    def _take(self, load: Load) -> None:
        self._load = load
        self._kept = load.batches
        self._room = 0 if self._reload else MAX_KEPT_BYTES
        self._has_let_go = False
        # The index in `_kept` of the next request, where -1 is the header.
        self._position = -1
        self.count = sum(batch.count for batch in load.batches)
        """How many plans have been at hand so far."""

    def obstacle(self) -> str | None:
        return self._load.obstacle if self._has_let_go and not self._reload else None

    def restart(self) -> None:
        if self._has_let_go and self._reload:
            self._take(self._reload())
        self._position = -1

    async def next(self) -> bytes | None:
        rest = self._load.rest
        if self._position < 0:
            self._position = 0
            return self._header(self.count if not rest or rest.has_ended else self._load.plan_count)
        if self._position == len(self._kept):
            if self._room < 0:
                self._has_let_go = True
                self._kept.clear()
                self._position = 0
            if rest is None or (batch := await rest.next()) is None:
                return None
            self._kept.append(batch)
            self._room -= batch.size
            self.count += batch.count
        self._position += 1
        batch = self._kept[self._position - 1]
        return (batch if self._load.with_ids else batch.without_ids()).request
