"""What is left of consecutive plans: of a stream's segments, or of a frame's partitions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._batch import Batch, Columns, batches_of


class Shortlist(NamedTuple):
    """It stands for all the plans that it was made from, in any instance that contains them."""

    columns: Columns
    """The survivors. Only the shortlist of no plans lacks the columns."""
    numbers: NDArray[np.int64]
    """The numbers of the survivors among those plans."""
    plan_count: int

    @property
    def dropped(self) -> int:
        return self.plan_count - len(self.numbers)

    def batches(self, chunk_plans: int) -> list[Batch]:
        return list(batches_of(self.columns, chunk_plans)) if self.columns else []

    def in_whole(self, numbers: NDArray[np.int64]) -> NDArray[np.int64]:
        """From the `numbers` in a call that sends the survivors, and then the plans after them."""
        if not self.dropped:
            return numbers
        whole = numbers + self.dropped
        is_survivor = numbers <= len(self.numbers)
        whole[is_survivor] = self.numbers[numbers[is_survivor] - 1]
        return whole

    def narrowed(self, to: "Shortlist") -> "Shortlist":
        """`to` is the shortlist of this one's survivors."""
        return Shortlist(to.columns, self.in_whole(to.numbers), self.plan_count)


EMPTY = Shortlist({}, np.zeros(0, dtype=np.int64), 0)


def joined(parts: Sequence[Shortlist]) -> Shortlist:
    counts = np.cumsum([0, *(part.plan_count for part in parts)]).tolist()
    numbers = [part.numbers + before for part, before in zip(parts, counts, strict=False)]
    filled = [part.columns for part in parts if part.columns] or [{}]
    columns = {name: np.concatenate([part[name] for part in filled]) for name in filled[0]}
    return Shortlist(columns, np.concatenate([EMPTY.numbers, *numbers]), counts[-1])
