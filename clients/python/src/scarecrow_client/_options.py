"""The options of a client and of a call, and the check of their types."""

import os
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, Literal, NamedTuple, TypedDict

import numpy as np

Pem = bytes | str | os.PathLike[str]
"""PEM, or the path of a file with it."""
Metadata = Mapping[str, str | bytes] | Sequence[tuple[str, str | bytes]]
"""Headers. Those whose names end in `-bin` take bytes."""
Progress = Callable[[int, int | None], object]
"""Hears how many plans have been read, and how many there are if that is known."""
Ties = Literal["widest"] | None
"""Which selection to return, where several cost the least."""


class CallOptions(TypedDict, total=False):
    """A client takes these too, as the defaults of its calls."""

    timeout: float | None
    """Seconds for all attempts of a call together. By default there is no limit."""
    metadata: Metadata | None
    """A call's headers are added to the client's, and replace those of the same name."""


class ReadOptions(CallOptions, total=False):
    """A client takes these too."""

    cost_decimals: int | None
    """The most decimals that a cost may have. Results are in units of the last decimal."""
    segment_bytes: int | None
    """The memory for the plans that can still matter, 32 MiB by default. More go to a temporary
    file. With 0, all plans are sent in one call."""


class StreamOptions(ReadOptions, total=False):
    """How plans are read, and what keeps a long stream small."""

    ties: Ties
    """With "widest", the cheapest selection whose plans protect most. Tied plans can then go."""
    trust_ids: bool
    """The ids are unique, so only those that may be returned are kept, and checked."""
    id_column: str | Literal[False] | None
    """The column or index that has the ids. With False, the plans are numbered from 1."""
    progress: Progress | None


class SolveOptions(StreamOptions, total=False):
    """Those of `solve`."""

    certificate: bool
    """Whether to prove the cost least."""
    prices: bool
    """Whether to add `break_even_costs` and `entry_price` to the answer."""


class SweepOptions(StreamOptions, total=False):
    """Those of `sweep`."""

    coverage_limit: int | None
    """The highest coverage that is wanted. Without it, the server must hold all plans."""


class LentOptions(ReadOptions, total=False):
    """Those of a client on the caller's channel."""

    retries: int
    """How often in a row to try again if no replica can answer; 5 by default."""
    token: str | Callable[[], str | Awaitable[str]] | None
    """A function is asked at each attempt. For `AsyncClient`, it may be async."""


class Options(LentOptions, total=False):
    """How to reach a server. Any `tls_` option turns TLS on, as does `https://`."""

    compression: Literal["gzip"] | None
    tls_ca: Pem | None
    """Certificates to trust in place of gRPC's own."""
    tls_cert: Pem | None
    """With `tls_key`, for mutual TLS."""
    tls_key: Pem | None
    tls_server_name: str | None
    """The name to expect, if it is not the address's."""
    channel_options: Mapping[str, int | str] | Sequence[tuple[str, int | str]] | None
    """gRPC's own. They replace the client's settings of the same name."""
    interceptors: Sequence[object] | None
    """Those of `grpc`, or of `grpc.aio` for `AsyncClient`. Every call is a stream each way."""


DEFAULT_RETRIES = 5
DEFAULT_SEGMENT_BYTES = 32 << 20
_MAX_COST_DECIMALS = 9


class _Kind(NamedTuple):
    types: Any
    words: str


_FLAG = _Kind(Integral | np.bool_, "True or False")
_PEM = _Kind(bytes | str | os.PathLike, "PEM or a path")
_PAIRS = _Kind(Mapping | list | tuple, "a mapping of names to values")
_KINDS = {
    "timeout": _Kind(Real, "a number of seconds"),
    "metadata": _PAIRS,
    "cost_decimals": _Kind(Integral, "a whole number"),
    "segment_bytes": _Kind(Integral, "a whole number of bytes"),
    "ties": _Kind(str, '"widest" or None'),
    "trust_ids": _FLAG,
    "id_column": _Kind(str | Integral, "a name or False"),
    "progress": _Kind(Callable, "a function"),
    "certificate": _FLAG,
    "prices": _FLAG,
    "retries": _Kind(Real, "a number"),
    "token": _Kind((str, Callable), "text, or a function that returns it"),
    "tls_ca": _PEM,
    "tls_cert": _PEM,
    "tls_key": _PEM,
    "tls_server_name": _Kind(str, "a name"),
    "channel_options": _PAIRS,
    "interceptors": _Kind(list | tuple, "a list"),
}


def check(options: Mapping[str, Any], known: Iterable[str]) -> None:
    """Errors name the type, and not the value, which may be a secret."""
    if unknown := options.keys() - known:
        raise TypeError(f"there is no option named {min(unknown)} here")
    for name, value in options.items():
        kind = _KINDS.get(name)
        if kind and value is not None and not isinstance(value, kind.types):
            raise TypeError(f"{name} must be {kind.words}, not {type(value).__name__}")
        if kind is _PAIRS and isinstance(value, list | tuple) and not all(map(_is_pair, value)):
            raise TypeError(f"{name} must be {kind.words}, or a list of pairs")
    if options.get("ties") not in (None, "widest"):
        raise ValueError(f'ties must be "widest" or None, not {options["ties"]!r}')
    if options.get("id_column") is True:
        raise ValueError("id_column must be a name or False")
    if options.get("compression") not in (None, "gzip"):
        raise ValueError('compression must be "gzip" or None')
    if not 0 <= (options.get("cost_decimals") or 0) <= _MAX_COST_DECIMALS:
        raise ValueError(f"cost_decimals must be between 0 and {_MAX_COST_DECIMALS}")
    if (options.get("segment_bytes") or 0) < 0:
        raise ValueError("segment_bytes must not be negative")


def _is_pair(item: object) -> bool:
    return isinstance(item, list | tuple) and len(item) == 2
