"""Why a call has no answer."""

import grpc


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
    """The server is busy or out of reach, and the retries are used up."""

    code = grpc.StatusCode.UNAVAILABLE


class DeadlineExceeded(ScarecrowError):
    """The timeout passed, or the upload stalled."""

    code = grpc.StatusCode.DEADLINE_EXCEEDED


class Unauthenticated(ScarecrowError):
    """The token is missing or wrong."""

    code = grpc.StatusCode.UNAUTHENTICATED


_KINDS = {
    kind.code: kind
    for kind in (InvalidPlans, ResourceExhausted, Unavailable, DeadlineExceeded, Unauthenticated)
}


def of_status(code: grpc.StatusCode, text: str) -> ScarecrowError:
    error = _KINDS.get(code, ScarecrowError)(text)
    error.code = code
    return error


def ignored(option: str) -> ScarecrowError:
    """The server has answered as if `option` had not been set."""
    text = f"the server is older than version 0.1.1, and ignored {option}"
    return of_status(grpc.StatusCode.UNIMPLEMENTED, text)
