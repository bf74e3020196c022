"""Input that is taken as it stands, but may not be what the caller meant."""

import inspect
import warnings
from collections.abc import Callable


class ScarecrowWarning(UserWarning):
    """The call goes on, but its answer may not be the one that was wanted."""


def warn(text: str) -> None:
    """Blames the first line outside this package."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
        level += 1
    warnings.warn(text, ScarecrowWarning, stacklevel=level)


class Doubts:
    """Those of one call. Each is told once."""

    def __init__(self, tell: Callable[[str], object] = warn) -> None:
        self._tell = tell
        self._told: set[str] = set()

    def add(self, text: str) -> None:
        if text not in self._told:
            self._told.add(text)
            self._tell(text)
