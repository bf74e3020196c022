"""Opens a gRPC channel from the caller's options."""

import os
from pathlib import Path
from typing import Literal, TypedDict

import grpc

Pem = bytes | str | os.PathLike[str]
"""PEM, or the path of a file with it."""


class Options(TypedDict, total=False):
    """How to reach a server. Any `tls_` option turns TLS on, as does `https://`."""

    timeout: float | None
    """Seconds for all attempts of a call together. By default there is no limit."""
    retries: int
    """How often to try again if the server is busy or out of reach; 5 by default."""
    token: str | None
    compression: Literal["gzip"] | None
    tls_ca: Pem | None
    """Certificates to trust in place of gRPC's own."""
    tls_cert: Pem | None
    """With `tls_key`, for mutual TLS."""
    tls_key: Pem | None
    tls_server_name: str | None
    """The name to expect, if it is not the address's."""


_SETTINGS: dict[str, int | str] = {
    "grpc.enable_http_proxy": 0,
    # Shorter than the pauses between attempts, each of which then meets a new connection.
    "grpc.initial_reconnect_backoff_ms": 200,
    "grpc.max_reconnect_backoff_ms": 1000,
    "grpc.use_local_subchannel_pool": 1,
    # A frozen server fails its calls. A long solve does not, since it answers pings.
    "grpc.keepalive_time_ms": 15_000,
    "grpc.keepalive_timeout_ms": 45_000,
    "grpc.http2.max_pings_without_data": 0,
    # gRPC's own retries would only hold copies of the requests.
    "grpc.enable_retries": 0,
}


def open_channel(address: str, options: Options) -> grpc.Channel:
    if unknown := options.keys() - Options.__optional_keys__:
        raise TypeError(f"there is no option named {min(unknown)}")
    if options.get("compression") not in (None, "gzip"):
        raise ValueError('compression must be "gzip" or None')
    compression = grpc.Compression.Gzip if options.get("compression") else None
    uses_tls = any(name.startswith("tls_") and value is not None for name, value in options.items())
    if uses_tls and address.startswith("http://"):
        raise ValueError(f"{address} is plaintext, but TLS options are set; use https://")
    target, settings = _target(address), dict(_SETTINGS)
    name = options.get("tls_server_name") or ("localhost" if target.startswith("unix:") else None)
    if name:
        settings["grpc.default_authority"] = settings["grpc.ssl_target_name_override"] = name
    if not uses_tls and not address.startswith("https://"):
        return grpc.insecure_channel(target, list(settings.items()), compression)
    authority = _pem("tls_ca", options.get("tls_ca"))
    key, chain = _pem("tls_key", options.get("tls_key")), _pem("tls_cert", options.get("tls_cert"))
    if (key is None) != (chain is None):
        raise ValueError("tls_cert and tls_key go together")
    credentials = grpc.ssl_channel_credentials(authority, key, chain)
    return grpc.secure_channel(target, credentials, list(settings.items()), compression)


def metadata(options: Options) -> tuple[tuple[str, str], ...]:
    token = options.get("token")
    if token is None:
        return ()
    token = token.strip()
    if not (token and token.isascii() and token.isprintable()):
        raise ValueError("the token must be one line of printable ASCII")
    return (("authorization", f"Bearer {token}"),)


def _target(address: str) -> str:
    scheme, _, rest = address.partition("://")
    if scheme == "unix":
        return f"unix:{rest}"
    if scheme not in ("http", "https"):
        return address
    host = rest.rstrip("/")
    has_port = host.rpartition(":")[2].isdigit()
    return host if has_port else f"{host}:{80 if scheme == 'http' else 443}"


def _pem(option: str, given: Pem | None) -> bytes | None:
    if given is None:
        return None
    if isinstance(given, str) and "-----BEGIN" in given:
        given = given.encode()
    pem = given if isinstance(given, bytes) else Path(given).read_bytes()
    label = "PRIVATE KEY" if option == "tls_key" else "CERTIFICATE"
    if f"{label}-----".encode() not in pem:
        raise ValueError(f"{option} holds no {label} in PEM form")
    return pem
