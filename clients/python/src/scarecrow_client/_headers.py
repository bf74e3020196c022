"""The headers of a call. They are checked here, since gRPC's own refusals name no cause."""

import re
from collections.abc import Mapping

from ._options import Metadata

Headers = tuple[tuple[str, str | bytes], ...]

_NAME = re.compile(r"[0-9a-z_.-]+")
_RESERVED = re.compile(r"grpc-(?!trace-bin|tags-bin).*|content-type|te")


def checked(metadata: Metadata | None) -> Headers:
    pairs = metadata.items() if isinstance(metadata, Mapping) else metadata or ()
    return tuple(_checked(name, value) for name, value in pairs)


def _checked(given: object, value: object) -> tuple[str, str | bytes]:
    name = given.lower() if isinstance(given, str) and given.isascii() else ""
    if not _NAME.fullmatch(name):
        raise ValueError(f"the header name {given!r} must be letters, digits, '-', '_' and '.'")
    if _RESERVED.fullmatch(name):
        raise ValueError(f"the header {name} is gRPC's own")
    if name.endswith("-bin"):
        if not isinstance(value, bytes):
            raise TypeError(f"the header {name} must be bytes, not {type(value).__name__}")
    elif not isinstance(value, str):
        raise TypeError(f"the header {name} must be text, not {type(value).__name__}")
    elif not (value.isascii() and value.isprintable()):
        raise ValueError(f"the header {name} must be one line of printable ASCII")
    return name, value


def of_token(token: object) -> Headers:
    if not isinstance(token, str):
        raise TypeError(f"the token must be text, not {type(token).__name__}")
    token = token.strip()
    if not (token and token.isascii() and token.isprintable()):
        raise ValueError("the token must be one line of printable ASCII")
    return (("authorization", f"Bearer {token}"),)


def merged(defaults: Headers, winners: Headers) -> Headers:
    names = {name for name, _ in winners}
    return (*(header for header in defaults if header[0] not in names), *winners)
