"""How the caller hears of something harmless."""

import inspect
import warnings


class ScarecrowWarning(UserWarning):
    """The answer is right for the plans that were given, but there were none."""


def warn(text: str) -> None:
    """Blames the first line outside this package."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
        level += 1
    warnings.warn(text, ScarecrowWarning, stacklevel=level)
