"""An HTTP/2 server that misbehaves as a script says, and otherwise passes calls on to a real one.

A step is one of these words, or a mapping with one of them as a key:

    answer          passes the call on
    ignore          does so without the given field of the header
    wait            does so after the given number of seconds
    refuse          ends it with a status, by default UNAVAILABLE, and perhaps a `retry_delay`
    cut             closes the connection
    go_away         sends GOAWAY for the call, and then closes the connection
    refuse_stream   resets the stream with REFUSED_STREAM, which says that it was not begun
    stall           never answers
    cut_mid_page    closes the connection within the first page
    reset_mid_page  resets the stream there

`after_bytes` of the upload, a step acts at once; otherwise it acts when the upload has ended. Like
a real server with a short stall timeout, this one ends a call whose upload pauses.
"""

import asyncio
import base64
import itertools
import time
from contextlib import suppress
from dataclasses import dataclass, field

import grpc
import h2.config
import h2.connection
import h2.errors
import h2.events
import h2.exceptions
import h2.settings
from google.protobuf import any_pb2, duration_pb2, wrappers_pb2
from scarecrow_client import _messages as pb

STALL_SECONDS = 2.5
WINDOW_BYTES = 1 << 20
OK = (":status", "200"), ("content-type", "application/grpc")


@dataclass
class Seen:
    """One call."""

    replica: int
    method: str
    headers: dict
    step: dict
    started: float = field(default_factory=time.monotonic)
    ended: float | None = None
    body: bytearray = field(default_factory=bytearray)
    heard: asyncio.Event = field(default_factory=asyncio.Event)
    is_whole: bool = False
    pages: list | None = None
    named_files: list = field(default_factory=list)

    def end(self, _):
        self.ended = time.monotonic()

    def requests(self):
        """Those that have arrived whole."""
        at = 0
        while (end := at + 5 + int.from_bytes(self.body[at + 1 : at + 5], "big")) <= len(self.body):
            yield bytes(self.body[at + 5 : end])
            at = end


def steps(script):
    listed = [step if isinstance(step, dict) else {step: True} for step in script]
    if listed and "again" in listed[-1]:
        return itertools.cycle(listed[:-1])
    return itertools.chain(listed, itertools.repeat({}))


def status(code, text="", retry_delay=None):
    trailers = [("grpc-status", str(code.value[0])), ("grpc-message", text)]
    if retry_delay:
        delay = duration_pb2.Duration()
        delay.FromMilliseconds(int(1000 * retry_delay))
        info = wrappers_pb2.BytesValue(value=delay.SerializeToString()).SerializeToString()
        detail = any_pb2.Any(type_url="type.googleapis.com/google.rpc.RetryInfo", value=info)
        details = bytes([8, code.value[0], 26, detail.ByteSize()]) + detail.SerializeToString()
        trailers.append(("grpc-status-details-bin", base64.b64encode(details).decode()))
    return trailers


def without_field(name, method, first):
    request = (pb.SweepRequest if method == "Sweep" else pb.SolveRequest).FromString(first)
    request.header.ClearField(name)
    return request.SerializeToString()


class Replica:
    def __init__(self, number, script, real, on_call):
        self.is_old = script == "old"
        self.steps = steps([] if self.is_old else script)
        self.number, self.real, self.on_call = number, real, on_call

    async def serve(self, reader, writer):
        with suppress(ConnectionError, h2.exceptions.H2Error):
            await Connection(self, writer).serve(reader)
        writer.close()

    def pass_on(self, path, requests):
        if self.is_old and path.endswith("GetLimits"):
            limits = pb.GetLimitsResponse(version="0.1.2", suggested_chunk_plans=1000)
            return [limits.SerializeToString()], status(grpc.StatusCode.OK)
        try:
            return list(self.real.stream_stream(path)(iter(requests))), status(grpc.StatusCode.OK)
        except grpc.RpcError as error:
            binary = [pair for pair in error.trailing_metadata() if pair[0].endswith("-bin")]
            details = [(name, base64.b64encode(value).decode()) for name, value in binary]
            return [], status(error.code(), error.details()) + details


class Connection:
    def __init__(self, replica, writer):
        self.replica, self.writer = replica, writer
        self.h2 = h2.connection.H2Connection(h2.config.H2Configuration(False, "utf-8"))
        self.calls, self.tasks = {}, {}

    def flush(self):
        if not self.writer.is_closing():
            self.writer.write(self.h2.data_to_send())

    async def serve(self, reader):
        self.h2.initiate_connection()
        self.h2.update_settings({h2.settings.SettingCodes.INITIAL_WINDOW_SIZE: WINDOW_BYTES})
        self.h2.increment_flow_control_window(WINDOW_BYTES)
        self.flush()
        try:
            while data := await reader.read(1 << 16):
                for event in self.h2.receive_data(data):
                    self.handle(event)
                self.flush()
        finally:
            for task in self.tasks.values():
                task.cancel()

    def handle(self, event):
        stream = getattr(event, "stream_id", None)
        if isinstance(event, h2.events.RequestReceived):
            headers = dict(event.headers)
            method = headers[":path"].rpartition("/")[2]
            has_plans = method not in ("GetLimits", "Check")
            step = next(self.replica.steps) if has_plans else {}
            call = self.calls[stream] = Seen(self.replica.number, method, headers, step)
            if has_plans:
                self.replica.on_call(call)
            self.tasks[stream] = asyncio.create_task(self.play(stream, call))
            self.tasks[stream].add_done_callback(call.end)
        elif isinstance(event, h2.events.DataReceived):
            self.h2.acknowledge_received_data(event.flow_controlled_length, stream)
            self.calls[stream].body += event.data
            self.calls[stream].heard.set()
        elif isinstance(event, h2.events.StreamEnded):
            self.calls[stream].is_whole = True
            self.calls[stream].heard.set()
        elif isinstance(event, h2.events.StreamReset) and stream in self.tasks:
            self.tasks[stream].cancel()

    async def play(self, stream, call):
        await self.act(stream, call, call.step)
        self.flush()

    def refuse(self, stream, call, trailers):
        self.h2.send_headers(stream, [*OK, *trailers], end_stream=True)
        if not call.is_whole:
            self.h2.reset_stream(stream)

    async def act(self, stream, call, step):
        while not call.is_whole and len(call.body) < step.get("after_bytes", float("inf")):
            call.heard.clear()
            try:
                await asyncio.wait_for(call.heard.wait(), STALL_SECONDS)
            except TimeoutError:
                return self.refuse(stream, call, status(grpc.StatusCode.ABORTED, "it stalled"))
        if "refuse" in step:
            code = grpc.StatusCode["UNAVAILABLE" if step["refuse"] is True else step["refuse"]]
            return self.refuse(stream, call, status(code, "as scripted", step.get("retry_delay")))
        if "go_away" in step:
            self.h2.close_connection(last_stream_id=max(stream - 2, 0))
            self.flush()
            return self.writer.close()
        if "refuse_stream" in step:
            return self.h2.reset_stream(stream, h2.errors.ErrorCodes.REFUSED_STREAM)
        if "cut" in step:
            return self.writer.transport.abort()
        await asyncio.sleep(3600 if "stall" in step else step.get("wait", 0))
        requests = list(call.requests())
        if "ignore" in step:
            requests[0] = without_field(step["ignore"], call.method, requests[0])
        path = call.headers[":path"]
        call.pages, trailers = await asyncio.to_thread(self.replica.pass_on, path, requests)
        body = b"".join(b"\0" + len(page).to_bytes(4, "big") + page for page in call.pages)
        self.h2.send_headers(stream, OK)
        if "cut_mid_page" in step or "reset_mid_page" in step:
            await self.send(stream, body[: len(body) // 2])
            return (
                self.writer.close() if "cut_mid_page" in step else self.h2.reset_stream(stream, 2)
            )
        await self.send(stream, body)
        self.h2.send_headers(stream, trailers, end_stream=True)

    async def send(self, stream, body):
        while body:
            room = min(self.h2.local_flow_control_window(stream), self.h2.max_outbound_frame_size)
            if room:
                self.h2.send_data(stream, body[:room])
                self.flush()
            body = body[room:]
            await asyncio.sleep(0 if room else 0.005)
