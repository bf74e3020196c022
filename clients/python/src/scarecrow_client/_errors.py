"""Why a call has no answer."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import grpc
from google.protobuf import duration_pb2, empty_pb2, unknown_fields
from google.protobuf.message import DecodeError


class ScarecrowError(Exception):
    """A failed call. Its text is the server's, if the server has spoken."""

    code: grpc.StatusCode = grpc.StatusCode.UNKNOWN


class InvalidPlans(ScarecrowError, ValueError):
    """A bad value, column or coverage. Plans are numbered from 1."""

    code = grpc.StatusCode.INVALID_ARGUMENT


class ResourceExhausted(ScarecrowError):
    """More plans than this server takes, or can hold."""

    code = grpc.StatusCode.RESOURCE_EXHAUSTED


class Unavailable(ScarecrowError):
    """The server is busy or out of reach. The text tells why there was no further attempt."""

    code = grpc.StatusCode.UNAVAILABLE


class DeadlineExceeded(ScarecrowError):
    """The timeout passed, or the upload stalled."""

    code = grpc.StatusCode.DEADLINE_EXCEEDED


class Unauthenticated(ScarecrowError):
    """The token is missing or wrong."""

    code = grpc.StatusCode.UNAUTHENTICATED


class Closed(ScarecrowError, ValueError):
    """Like a closed file, a closed client raises a ValueError."""

    code = grpc.StatusCode.CANCELLED


# The cures that a refusal for memory may list, as this package words them.
_CURES = {b"tie_break": 'set ties="widest"', b"coverage_limit": "give coverage_limit"}
_KINDS = {
    kind.code: kind
    for kind in (InvalidPlans, ResourceExhausted, Unavailable, DeadlineExceeded, Unauthenticated)
}


def of_status(code: grpc.StatusCode, text: str) -> ScarecrowError:
    error = _KINDS.get(code, ScarecrowError)(text)
    error.code = code
    return error


def not_as_asked() -> ScarecrowError:
    return ScarecrowError("the reply cannot be trusted: it is not what was asked for")


def not_retried(error: ScarecrowError, reason: str) -> ScarecrowError:
    return of_status(error.code, f"{error}; not retried, because {reason}")


class Failure(NamedTuple):
    """How an attempt ended, if not well."""

    error: ScarecrowError
    retry_delay: float
    """The seconds of the server's RetryInfo, or 0."""


def failure_of(code: grpc.StatusCode, text: str | None, trailers: Iterable[Any] | None) -> Failure:
    statuses = [value for name, value in trailers or () if name == "grpc-status-details-bin"]
    text = text or code.name
    retry_delay = 0.0
    with suppress(DecodeError, TypeError):
        for encoded in _values(b"".join(_details(statuses, b"RetryInfo")), 1):
            delay = duration_pb2.Duration.FromString(encoded)
            retry_delay = delay.seconds + delay.nanos / 1e9
        for info in _details(statuses, b"ErrorInfo"):
            text += "".join(f". In this client, {cure}" for cure in _cures(info))
    return Failure(of_status(code, text), retry_delay)


def _cures(info: bytes) -> list[str]:
    entries = _values(info, 3) if _values(info, 2) == [b"scarecrow"] else []
    listed = [
        names for entry in entries if _values(entry, 1) == [b"cures"] for names in _values(entry, 2)
    ]
    return [_CURES[name] for name in b",".join(listed).split(b",") if name in _CURES]


def _details(statuses: list[bytes], kind: bytes) -> Iterator[bytes]:
    """The encoded details of this `kind` in a `google.rpc.Status`."""
    for detail in _values(b"".join(statuses), 3):
        if b"".join(_values(detail, 1)).endswith(b"/google.rpc." + kind):
            yield from _values(detail, 2)


def _values(message: bytes, number: int) -> list[bytes]:
    """Those of one field. Reading Google's messages this way spares a dependency."""
    fields: Any = unknown_fields.UnknownFieldSet(empty_pb2.Empty.FromString(message))
    return [field.data for field in fields if field.field_number == number]
