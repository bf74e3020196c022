"""What is left of consecutive partitions of a frame."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Shortlist(NamedTuple):
    """It stands for all the plans that it was made from, in any instance that contains them."""

    columns: dict[str, NDArray[Any]]
    """The survivors. Only the shortlist of no plans lacks the columns."""
    numbers: NDArray[np.int64]
    """The numbers of the survivors among those plans."""
    plan_count: int

    def narrowed(self, to: "Shortlist") -> "Shortlist":
        """`to` is the shortlist of this one's survivors."""
        return Shortlist(to.columns, self.numbers[to.numbers - 1], self.plan_count)


EMPTY = Shortlist({}, np.zeros(0, dtype=np.int64), 0)


def joined(parts: Sequence[Shortlist]) -> Shortlist:
    counts = np.cumsum([0, *(part.plan_count for part in parts)]).tolist()
    numbers = [part.numbers + before for part, before in zip(parts, counts, strict=False)]
    filled = [part.columns for part in parts if part.columns] or [{}]
    columns = {name: np.concatenate([part[name] for part in filled]) for name in filled[0]}
    return Shortlist(columns, np.concatenate([EMPTY.numbers, *numbers]), counts[-1])
