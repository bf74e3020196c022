"""A network before the real server, which fails as a case says. It never closes a connection.

rate            the bytes that it carries to the server in a second
loses_after     the connections that are open go silent once it has carried so many bytes
freezes_after   so do all later ones, as with a frozen host, whose system still accepts them
thaws_after     the seconds after which a frozen link carries on
"""

import asyncio
import socket
from contextlib import ExitStack, contextmanager, suppress


class Link:
    def __init__(self, rules, real):
        self.rules, self.real = rules, real
        self.carried = 0
        self.carried_before_thaw = None
        self.is_running = asyncio.Event()
        self.is_running.set()
        self.has_failed = False
        self.gates = []
        self.fail_if_due()

    def fail_if_due(self):
        limit = self.rules.get("freezes_after", self.rules.get("loses_after"))
        if self.has_failed or limit is None or self.carried < limit:
            return
        self.has_failed = True
        for gate in [self.is_running] if "freezes_after" in self.rules else self.gates:
            gate.clear()

    def thaw(self):
        self.carried_before_thaw = self.carried_before_thaw or self.carried + 1
        self.is_running.set()

    async def serve(self, reader, writer):
        if "thaws_after" in self.rules:
            asyncio.get_running_loop().call_later(self.rules["thaws_after"], self.thaw)
        self.gates.append(gate := asyncio.Event())
        gate.set()
        with suppress(OSError, asyncio.CancelledError):
            await self.is_running.wait()
            far_reader, far_writer = await asyncio.open_connection(*self.real.split(":"))
            await asyncio.gather(
                self.carry(reader, far_writer, gate, is_upload=True),
                self.carry(far_reader, writer, gate, is_upload=False),
            )

    async def carry(self, reader, writer, gate, is_upload):
        while True:
            data = await reader.read(4096)
            await gate.wait()
            await self.is_running.wait()
            if not data:
                return writer.write_eof()
            writer.write(data)
            await writer.drain()
            if is_upload:
                self.carried += len(data)
                self.fail_if_due()
                await asyncio.sleep(len(data) / self.rules.get("rate", float("inf")))


@contextmanager
def unreachable(port):
    """Fills the backlog of `port`. The system then drops what knocks there, as a lost host does."""
    port.listen(0)
    with ExitStack() as stack:
        for _ in range(3):
            filler = stack.enter_context(socket.socket())
            filler.setblocking(False)
            filler.connect_ex(port.getsockname())
        yield
