"""Finds out whether a port that gives no answer can ever give one.

gRPC reports a failed TLS handshake as UNAVAILABLE, like a lost server, and only its text differs.
So a connection of our own is opened.
"""

import _thread
import os
import socket
import ssl
import time
from contextlib import suppress
from importlib import resources
from urllib.parse import unquote, urlsplit

from ._channel import Route, Tls

PATIENCE_SECONDS = 2
_STANDING_SECONDS = 1
# HTTP/2's preface, with empty settings.
_HTTP2 = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0"
# A short ClientHello of TLS 1.2. Some servers close on the preface without a word, but answer it.
_TLS_HELLO = bytes.fromhex(
    "16030100430100003f0303"
    + "00" * 32
    + "000004c02bc02f01000012000a000400020017000d0006000404030804"
)
_EXPECTS_TLS = "this port expects TLS; use https://, with tls_ca if its authority is private"
# What the start of an answer shows: an alert or a handshake of TLS, or HTTP/1.
_CAUSES = {
    b"\x15\x03": _EXPECTS_TLS,
    b"\x16\x03": _EXPECTS_TLS,
    b"HT": "this port speaks HTTP/1, not gRPC, or expects https://",
}


class Diagnosis:
    """It runs on a thread of its own, since a name's lookup may block for any time."""

    def __init__(self, route: Route | None) -> None:
        self.cause: str | None = None
        """With its fix, if no call can work."""
        self.ended_at: float | None = None
        _thread.start_new_thread(self._run, (route,))

    def is_stale(self) -> bool:
        return self.ended_at is not None and time.monotonic() > self.ended_at + _STANDING_SECONDS

    def _run(self, route: Route | None) -> None:
        # A port that cannot be reached, or a target that only gRPC can read, shows nothing.
        with suppress(OSError, ValueError):
            if route and (cause := _of_tls(route, route.tls) if route.tls else _of_plain(route)):
                self.cause = f"cannot connect to {route.target}: {cause}"
        self.ended_at = time.monotonic()


def _of_plain(route: Route) -> str | None:
    for greeting in _HTTP2, _TLS_HELLO:
        with _connect(route) as connection, suppress(ConnectionError):
            connection.sendall(greeting)
            if answer := connection.recv(2):
                return _CAUSES.get(answer)
    return None


def _of_tls(route: Route, tls: Tls) -> str | None:
    name = dict(route.settings).get("grpc.ssl_target_name_override") or route.authority
    context = _context(tls)
    host = urlsplit(f"//{name}").hostname
    try:
        with context.wrap_socket(_connect(route), server_hostname=host) as connection:
            # In TLS 1.3, the server judges the client's certificate only after the handshake.
            if tls.identity_files or not tls.has_identity:
                connection.send(_HTTP2)
                connection.recv(1)
    except ssl.SSLCertVerificationError as error:
        fix = "give its authority as tls_ca, and call it by one of its names"
        return f"the server's certificate is not trusted here ({error.verify_message}); {fix}"
    except (ssl.SSLEOFError, ssl.SSLZeroReturnError, ssl.SSLSyscallError):
        return None
    except ssl.SSLError as error:
        return f"the TLS handshake failed ({error.reason})"
    return None


def _context(tls: Tls) -> ssl.SSLContext:
    """It must trust at least what gRPC does, or a passing failure would count as final."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    context.set_alpn_protocols(["h2"])
    if tls.authority:
        context.load_verify_locations(cadata=tls.authority.decode("ascii", "ignore"))
    else:
        context.load_default_certs()
        bundled = resources.files("grpc") / "_cython/_credentials/roots.pem"
        context.load_verify_locations(os.getenv("GRPC_DEFAULT_SSL_ROOTS_FILE_PATH", str(bundled)))
    if tls.identity_files:
        context.load_cert_chain(*tls.identity_files, password="")
    return context


def _connect(route: Route) -> socket.socket:
    if not route.target.startswith("unix:"):
        place = urlsplit(f"//{route.authority}")
        return socket.create_connection((place.hostname, place.port or 443), PATIENCE_SECONDS)
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(PATIENCE_SECONDS)
        connection.connect(unquote(route.target.removeprefix("unix:")))
        return connection.dup()
