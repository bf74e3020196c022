"""The service's methods: their paths, and how to read their pages."""

from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _messages as pb
from ._batch import FIELDS
from ._call import Call
from ._errors import ScarecrowError
from ._feed import Feed, Load
from ._shortlist import Shortlist

Page = TypeVar("Page", pb.SolveResponse, pb.SweepResponse, pb.ShortlistResponse)


class Method(Generic[Page]):
    def __init__(self, path: str, decode: Callable[[bytes], Page]) -> None:
        self._path = f"/scarecrow.v1.{path}"
        self._decode: Callable[[bytes], Page] = decode

    async def send(self, call: Call, feed: Feed) -> list[Page]:
        pages = list(map(self._decode, await call.exchange(self._path, feed)))
        if not pages or pages[0].plan_count != feed.count:
            raise ScarecrowError("the server answers for another number of plans than were sent")
        return pages


SOLVE = Method("SolverService/SolvePaged", pb.SolveResponse.FromString)
SWEEP = Method("SolverService/Sweep", pb.SweepResponse.FromString)
SHORTLIST = Method("ShortlistService/Shortlist", pb.ShortlistResponse.FromString)


async def get_limits(call: Call) -> pb.GetLimitsResponse:
    # Its one request is the empty message.
    feed = Feed(lambda _: b"", Load([]))
    pages = await call.exchange("/scarecrow.v1.SolverService/GetLimits", feed)
    return pb.GetLimitsResponse.FromString(b"".join(pages))


def joined(repeated: Iterable[Iterable[int]]) -> NDArray[np.int64]:
    return np.concatenate([np.array(numbers, dtype=np.int64) for numbers in repeated])


def selection(pages: list[pb.SolveResponse]) -> NDArray[np.int64]:
    """The ids or numbers of the selected plans, from a mask or from a list."""
    mask = b"".join(piece for page in pages for piece in page.selected_mask)
    if not mask:
        return joined(page.selected_plan_ids for page in pages)
    bits = np.unpackbits(np.frombuffer(mask, dtype=np.uint8), bitorder="little")
    numbers = np.flatnonzero(bits.view(bool)).astype(np.int64, copy=False)
    numbers += 1
    return numbers


def survivors(pages: list[pb.ShortlistResponse]) -> Shortlist:
    """Of plans that were sent without ids."""
    chunks = [chunk for page in pages for chunk in page.chunks]
    columns: dict[str, NDArray[Any]] = {
        field.name: np.frombuffer(
            b"".join(getattr(chunk, f"{field.name}s") for chunk in chunks), field.dtype
        )
        for field in FIELDS
    }
    numbers = checked_numbers(columns.pop("id"), pages[0].plan_count)
    if not (numbers[1:] > numbers[:-1]).all():
        raise ScarecrowError("the server's shortlist is not in the order of the plans")
    return Shortlist(columns, numbers, pages[0].plan_count)


def checked_numbers(numbers: NDArray[np.int64], plan_count: int) -> NDArray[np.int64]:
    if len(numbers) and not 1 <= numbers.min() <= numbers.max() <= plan_count:
        raise ScarecrowError("the server names a plan that was not sent")
    return numbers
