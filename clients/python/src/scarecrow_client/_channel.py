"""How to open a gRPC channel to each of the caller's addresses."""

import ipaddress
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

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
    # gRPC repeats an attempt that no server has begun, if it still has all that was sent.
    "grpc.per_rpc_retry_buffer_size": 1 << 20,
}


class Tls(NamedTuple):
    credentials: grpc.ChannelCredentials
    authority: bytes | None
    has_identity: bool
    identity_files: tuple[Path, Path] | None
    """The chain and the key, if they were given as paths. Python's `ssl` takes nothing else."""


class Route(NamedTuple):
    """How to open a channel to one address."""

    target: str
    tls: Tls | None
    settings: list[tuple[str, int | str]]
    compression: grpc.Compression | None
    is_plaintext_unasked: bool
    """It is set for a bare address without TLS, but not for `http://` or a Unix socket."""

    @property
    def authority(self) -> str:
        return re.sub(r"^dns:(///)?(?!\d+$)", "", self.target)


def check_token_may_go(routes: Sequence[Route]) -> None:
    for route in routes:
        if route.is_plaintext_unasked and not _is_loopback(route.authority):
            cures = f"write https://{route.authority} for TLS, or http://{route.authority}"
            raise ValueError(
                f"the token would go to {route.target} in plaintext; {cures} to allow that"
            )


def _is_loopback(authority: str) -> bool:
    host = re.sub(r":\d+$", "", authority).strip("[]").lower()
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def routes(addresses: str | Sequence[str], options: Options) -> list[Route]:
    listed = [addresses] if isinstance(addresses, str) else addresses
    if not isinstance(listed, list | tuple) or not all(isinstance(one, str) for one in listed):
        raise TypeError("the address must be text such as 'host:port', or a list of such")
    if not listed:
        raise ValueError("the list of addresses is empty")
    found = [_route(one, options) for address in listed for one in _split(address)]
    bare = next((route.authority for route in found if route.is_plaintext_unasked), None)
    if bare is not None and any(route.tls for route in found):
        cause = f"{bare} would be called in plaintext, though another address has https://"
        raise ValueError(f"{cause}; write https://{bare}, or http://{bare} to allow that")
    return found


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
    tls = _tls(options) if is_tls else None
    is_unasked = not is_tls and not re.match(r"http://|unix(-abstract)?:", address)
    return Route(target, tls, list(settings.items()), compression, is_unasked)


def _tls(options: Options) -> Tls:
    authority = _pem("tls_ca", options.get("tls_ca"))
    key = _pem("tls_key", options.get("tls_key"))
    chain = _pem("tls_cert", options.get("tls_cert"))
    if (key is None) != (chain is None):
        raise ValueError("tls_cert and tls_key go together")
    chain_file, key_file = _path(options.get("tls_cert")), _path(options.get("tls_key"))
    files = (chain_file, key_file) if chain_file and key_file else None
    return Tls(grpc.ssl_channel_credentials(authority, key, chain), authority, bool(key), files)


def _target(address: str) -> str:
    if address.startswith("unix:"):
        # gRPC reads its target as a URL.
        return f"unix:{quote(os.fsencode(address.removeprefix('unix:').removeprefix('//')))}"
    scheme, _, rest = address.partition("://")
    if scheme not in ("http", "https"):
        return address
    host = rest.rstrip("/")
    has_port = host.rpartition(":")[2].isdigit()
    return host if has_port else f"{host}:{80 if scheme == 'http' else 443}"


def _path(given: Pem | None) -> Path | None:
    is_content = isinstance(given, str) and "-----BEGIN" in given
    return None if given is None or isinstance(given, bytes) or is_content else Path(given)


def _pem(option: str, given: Pem | None) -> bytes | None:
    if given is None:
        return None
    if path := _path(given):
        given = path.read_bytes()
    pem = given if isinstance(given, bytes) else str(given).encode()
    label = "PRIVATE KEY" if option == "tls_key" else "CERTIFICATE"
    if f"{label}-----".encode() not in pem:
        raise ValueError(f"{option} holds no {label} in PEM form")
    return pem
