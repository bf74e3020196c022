"""Sets up the servers, names and certificates of a case, for one client."""

import asyncio
import itertools
import os
import socket
import ssl
import subprocess
import tempfile
from contextlib import AsyncExitStack, contextmanager
from pathlib import Path

import grpc
from links import Link, unreachable
from scripted import Replica

SCARECROW = os.environ["SCARECROW"]
NAME = "solver.invalid"


@contextmanager
def serving(*flags):
    """The real server, and its address. It drops the lines of its log that nobody reads."""
    with subprocess.Popen([SCARECROW, "serve", *flags], stderr=-1, text=True) as server:
        try:
            yield server.stderr.readline().split("address=")[1].split()[0]
        finally:
            server.kill()


def make_certificates(folder):
    for name in "server", "client", "stranger":
        request = f"openssl req -x509 -newkey rsa:2048 -nodes -subj /CN={name}"
        request += f" -out {folder}/{name}.pem -keyout {folder}/{name}.key"
        request += " -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
        subprocess.run(request.split(), check=True, capture_output=True)


class Stage(AsyncExitStack):
    """It notes the calls with plans that its scripted replicas have `seen`."""

    def __init__(self, case, client):
        super().__init__()
        self.case, self.shared = case, Path(case["file"]).parent
        self.seen, self.links = [], []
        self.tokens = itertools.cycle(case["client"].get("tokens", [""]))
        self.token_file = self.shared / f"{client}.token"
        self.token_file.write_text(next(self.tokens))
        self.folder = self.shared / f"{client}-folder"
        if case.get("folder") != "missing":
            self.folder.mkdir()
        self.hosts = self.shared / f"{client}.hosts"
        self.variables = {
            "TMPDIR": str(self.folder),
            "JAVA_TOOL_OPTIONS": f"-Djava.io.tmpdir={self.folder}",
        }

    def on_call(self, call):
        self.seen.append(call)
        # A file without a name is private, and is gone however its process ends.
        call.named_files = list(self.folder.glob("*"))
        self.token_file.write_text(next(self.tokens))
        if self.case.get("name") == "vanishing" and NAME in self.hosts.read_text():
            self.hosts.write_text("127.0.0.1 localhost\n")
            # A change shows only in the file's time, which counts in seconds.
            os.utime(self.hosts, (0, 0))

    def tls_files(self):
        """Those of the client."""
        tls = self.case.get("tls", {})
        files = {"ca": f"{tls['trusts']}.pem"} if "trusts" in tls else {}
        if "shows" in tls:
            files |= {"cert": f"{tls['shows']}.pem", "key": f"{tls['shows']}.key"}
        return {part: str(self.shared / name) for part, name in files.items()} or None

    async def addresses(self):
        """Starts the servers. Clients that shared one would compete for its memory."""
        scripts = self.case.get("replicas", [[]])
        flags = [*self.case.get("server", []), *self.tls_flags() * (scripts == ["real"])]
        if "socket" in self.case:
            path = Path(self.enter_context(tempfile.TemporaryDirectory()), "a b%41#c?d%")
            self.enter_context(serving(f"--listen=unix:{path}", *flags))
            return [f"{self.case['socket']}{path}"]
        real = self.enter_context(serving("--listen=127.0.0.1:0", *flags))
        ports = self.ports(len(scripts))
        addresses = [
            await self.start(number, script, port, real)
            for number, (script, port) in enumerate(zip(scripts, ports, strict=True))
        ]
        if "name" in self.case:
            addresses = [self.name(ports)]
        return [form.format(*addresses) for form in self.case.get("addresses", [])] or addresses

    def tls_flags(self):
        kind = self.case.get("tls", {}).get("server")
        flags = [f"--tls-cert={self.shared}/server.pem", f"--tls-key={self.shared}/server.key"]
        flags += [f"--tls-client-ca={self.shared}/client.pem"] * (kind == "mutual")
        return flags if kind else []

    def ports(self, count):
        """Sockets that do not listen yet. Those of a name differ only in their hosts."""
        ports = [self.enter_context(socket.socket()) for _ in range(count)]
        for index, port in enumerate(ports):
            if "name" in self.case:
                port.bind((f"127.0.0.{index + 2}", ports[0].getsockname()[1]))
            else:
                port.bind(("127.0.0.1", 0))
        return ports

    def name(self, ports):
        name = "stack_" * (self.case["name"] == "underscored") + NAME
        self.hosts.write_text("".join(f"{port.getsockname()[0]} {name}\n" for port in ports))
        self.variables |= {"LD_PRELOAD": "libnss_wrapper.so", "NSS_WRAPPER_HOSTS": str(self.hosts)}
        # These make every client ask the C library, and ask it each time.
        self.variables |= {"GRPC_DNS_RESOLVER": "native", "GODEBUG": "netdns=cgo"}
        self.variables["JAVA_TOOL_OPTIONS"] += " -Dsun.net.inetaddr.ttl=0"
        return f"{name}:{ports[0].getsockname()[1]}"

    async def start(self, number, script, port, real):
        if script == "real":
            return real
        if script == "unreachable":
            self.enter_context(unreachable(port))
        elif isinstance(script, dict):
            self.links.append(link := Link(script, real))
            self.callback((await asyncio.start_server(link.serve, sock=port)).close)
        elif script != "down":
            replica = Replica(number, script, grpc.insecure_channel(real), self.on_call)
            server = await asyncio.start_server(replica.serve, sock=port, ssl=self.tls_context())
            self.callback(server.close)
        return "{}:{}".format(*port.getsockname())

    def tls_context(self):
        if not self.tls_flags():
            return None
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self.shared / "server.pem", self.shared / "server.key")
        context.set_alpn_protocols(["h2"])
        return context
