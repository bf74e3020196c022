"""What a call keeps for later, and must not make its memory grow."""

import io
import pickle
import tempfile
import threading
from array import array
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._errors import ScarecrowError

_T = TypeVar("_T")


class TemporaryFile:
    """It is private and has no name, so it goes however the process ends. It is made when first
    written. Where none can be made, memory takes its place."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()
        self._is_closed = False

    def close(self) -> None:
        with self._lock, suppress(OSError):
            self._is_closed = True
            if self._file:
                self._file.close()

    @contextmanager
    def _opened(self) -> Iterator[IO[bytes]]:
        with self._lock:
            # A thread of a call that has ended may still be at work.
            if self._is_closed:
                raise ScarecrowError("the call has ended")
            with suppress(OSError):
                self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            self._file = self._file or io.BytesIO()
            try:
                yield self._file
            except OSError as error:
                place = f"{tempfile.gettempdir()} (TMPDIR)"
                raise ScarecrowError(f"cannot use a temporary file in {place}: {error}") from error

    def append(self, data: bytes | memoryview) -> int:
        """Returns where they start."""
        with self._opened() as file:
            start = file.seek(0, io.SEEK_END)
            file.write(data)
            return start

    def read(self, start: int, end: int) -> bytes:
        with self._opened() as file:
            file.seek(start)
            return file.read(end - start)


class Spool(Generic[_T]):
    """Items that each stand for some plans. The first lie in memory, and the rest in a file."""

    def __init__(self, bytes_in_memory: int) -> None:
        self._room = bytes_in_memory
        self._in_memory: list[_T] = []
        self._file = TemporaryFile()
        self._file_bounds = array("q", [0])
        self.bounds = array("q", [0])
        """Item i has the plans after the first `bounds[i]`, up to `bounds[i + 1]`."""

    def close(self) -> None:
        self._file.close()

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def __getitem__(self, index: int) -> _T:
        if index < len(self._in_memory):
            return self._in_memory[index]
        index -= len(self._in_memory)
        item: _T = pickle.loads(self._file.read(*self._file_bounds[index : index + 2]))
        return item

    def append(self, item: _T, plans: int, size: int) -> None:
        # Python takes some hundred bytes for an item beside its data.
        self._room -= size + 512
        if self._room >= 0 or not self._in_memory:
            self._in_memory.append(item)
        else:
            data = pickle.dumps(item, pickle.HIGHEST_PROTOCOL)
            self._file_bounds.append(self._file.append(data) + len(data))
        self.bounds.append(self.bounds[-1] + plans)

    def find(self, places: NDArray[np.int64]) -> Iterator[tuple[_T, NDArray[np.int64]]]:
        """The items that have the plans at these rising `places`, from 1, and their indexes."""
        cuts = np.searchsorted(places, np.array(self.bounds), "right")
        for index in np.flatnonzero(np.diff(cuts)).tolist():
            yield self[index], places[cuts[index] : cuts[index + 1]] - (self.bounds[index] + 1)
