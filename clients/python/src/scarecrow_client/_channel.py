"""How to open a gRPC channel to each of the caller's addresses."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import grpc

from ._options import Options, Pem

_SETTINGS: dict[str, int | str] = {
    "grpc.enable_http_proxy": 0,
    # For a name with several addresses.
    "grpc.lb_policy_name": "round_robin",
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


class Route(NamedTuple):
    """The arguments of gRPC's functions that open a channel."""

    target: str
    credentials: grpc.ChannelCredentials | None
    settings: list[tuple[str, int | str]]
    compression: grpc.Compression | None


def routes(addresses: str | Sequence[str], options: Options) -> list[Route]:
    listed = [addresses] if isinstance(addresses, str) else addresses
    if not isinstance(listed, list | tuple) or not all(isinstance(one, str) for one in listed):
        raise TypeError("the address must be text such as 'host:port', or a list of such")
    if not listed:
        raise ValueError("the list of addresses is empty")
    return [_route(one, options) for address in listed for one in _split(address)]


def _split(address: str) -> list[str]:
    """gRPC would give the whole of `ipv4:a,b` as the authority, which servers refuse."""
    scheme, _, rest = address.partition(":")
    return rest.lstrip("/").split(",") if scheme in ("ipv4", "ipv6") else [address]


def _route(address: str, options: Options) -> Route:
    compression = grpc.Compression.Gzip if options.get("compression") else None
    uses_tls = any(name.startswith("tls_") and value is not None for name, value in options.items())
    if uses_tls and address.startswith("http://"):
        raise ValueError(f"{address} is plaintext, but TLS options are set; use https://")
    target = _target(address)
    settings = dict(_SETTINGS)
    name = options.get("tls_server_name") or ("localhost" if target.startswith("unix:") else None)
    if name:
        settings["grpc.default_authority"] = settings["grpc.ssl_target_name_override"] = name
    settings.update(options.get("channel_options") or {})
    is_tls = uses_tls or address.startswith("https://")
    credentials = _credentials(options) if is_tls else None
    return Route(target, credentials, list(settings.items()), compression)


def _credentials(options: Options) -> grpc.ChannelCredentials:
    authority = _pem("tls_ca", options.get("tls_ca"))
    key = _pem("tls_key", options.get("tls_key"))
    chain = _pem("tls_cert", options.get("tls_cert"))
    if (key is None) != (chain is None):
        raise ValueError("tls_cert and tls_key go together")
    return grpc.ssl_channel_credentials(authority, key, chain)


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
