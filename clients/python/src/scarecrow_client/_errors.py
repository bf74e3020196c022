"""Why a call has no answer."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import grpc
from google.protobuf import any_pb2, duration_pb2, empty_pb2, unknown_fields, wrappers_pb2
from google.protobuf.message import DecodeError


class ScarecrowError(Exception):
    """A failed call. Its text is the server's, if the server has spoken."""

    code: grpc.StatusCode = grpc.StatusCode.UNKNOWN
    _is_from_server = False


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


_DETAILS_FIELD = 3
# Options as the server's refusals spell them, and as this package does. The command line's flag
# stays behind each, since programs may look for it.
_SPELLINGS = {
    "set trust_ids (": "set trust_ids=True (",
    "tie_break to TIE_BREAK_WIDEST": 'ties="widest"',
}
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
    for theirs, ours in _SPELLINGS.items():
        text = text.replace(theirs, ours)
    error = of_status(code, text)
    error._is_from_server = True
    return Failure(error, _retry_delay(b"".join(statuses)))


def _retry_delay(status: bytes) -> float:
    """Reads a `google.rpc.Status` through messages of the same shape, which spares a dependency."""
    with suppress(DecodeError, TypeError):
        fields: Any = unknown_fields.UnknownFieldSet(empty_pb2.Empty.FromString(status))
        details = [field.data for field in fields if field.field_number == _DETAILS_FIELD]
        for detail in map(any_pb2.Any.FromString, details):
            if detail.type_url.endswith("/google.rpc.RetryInfo"):
                encoded = wrappers_pb2.BytesValue.FromString(detail.value).value
                delay = duration_pb2.Duration.FromString(encoded)
                return delay.seconds + delay.nanos / 1e9
    return 0
