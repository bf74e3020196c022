"""The service's methods: their paths, and how to read their pages."""

from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _messages as pb
from ._call import GET_LIMITS, Call
from ._errors import ScarecrowError
from ._feed import Feed, Load

Page = TypeVar("Page", pb.SolveResponse, pb.SweepResponse, pb.ShortlistResponse)


class Method(Generic[Page]):
    def __init__(self, path: str, decode: Callable[[bytes], Page]) -> None:
        self._path = f"/scarecrow.v1.{path}"
        self._decode: Callable[[bytes], Page] = decode

    async def send(self, call: Call, header: bytes, load: Load) -> list[Page]:
        replied = await call.exchange(self._path, lambda: Feed(call, header, load))
        pages = list(map(self._decode, replied))
        if not pages or pages[0].plan_count != load.plans:
            raise ScarecrowError("the server answers for another number of plans than were sent")
        return pages


SOLVE = Method("SolverService/SolvePaged", pb.SolveResponse.FromString)
SWEEP = Method("SolverService/Sweep", pb.SweepResponse.FromString)
SHORTLIST = Method("ShortlistService/Shortlist", pb.ShortlistResponse.FromString)


async def get_limits(call: Call) -> pb.GetLimitsResponse:
    # Its one request is the empty message.
    pages = await call.exchange(GET_LIMITS, lambda: Feed(call, b"", Load(0, lambda: iter(()))))
    return pb.GetLimitsResponse.FromString(b"".join(pages))


def joined(repeated: Iterable[Iterable[int]]) -> NDArray[np.int64]:
    return np.concatenate([np.array(numbers, dtype=np.int64) for numbers in repeated])


def selection(pages: list[pb.SolveResponse]) -> NDArray[np.int64]:
    """The places of the selected plans, from a mask or from a list."""
    mask = b"".join(piece for page in pages for piece in page.selected_mask)
    if not mask:
        return joined(page.selected_plan_ids for page in pages)
    bits = np.unpackbits(np.frombuffer(mask, dtype=np.uint8), bitorder="little")
    numbers = np.flatnonzero(bits.view(bool)).astype(np.int64, copy=False)
    numbers += 1
    return numbers


def survivors(pages: list[pb.ShortlistResponse]) -> NDArray[np.int64]:
    """Their places among the plans that were sent."""
    places = shortlisted(pages, "ids", "<i8")
    check_places(places, pages[0].plan_count)
    return places


def shortlisted(pages: list[pb.ShortlistResponse], column: str, dtype: str) -> NDArray[Any]:
    chunks = (chunk for page in pages for chunk in page.chunks)
    return np.frombuffer(b"".join(getattr(chunk, column) for chunk in chunks), dtype)


def check_places(places: NDArray[np.int64], plan_count: int) -> None:
    rise = (places[1:] > places[:-1]).all()
    if len(places) and not (rise and places[0] >= 1 and places[-1] <= plan_count):
        raise ScarecrowError("the reply cannot be trusted: it names a plan that was not sent")
