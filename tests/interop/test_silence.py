"""What takes a minute of real time to show."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from subprocess import PIPE, Popen

import grpc
from processes import ROOT, SCARECROW, free_port, freeze, replica


@contextmanager
def slow_to_solve(port, seconds):
    """A proxy that answers pings, but is silent for so long before it passes a solve on."""
    channel = grpc.insecure_channel(f"127.0.0.1:{port}")

    class Delaying(grpc.GenericRpcHandler):
        def service(self, call):
            def pass_on(requests, _):
                time.sleep(seconds * ("SolvePaged" in call.method))
                return channel.stream_stream(call.method)(requests)

            return grpc.stream_stream_rpc_method_handler(pass_on)

    any_pings = [("grpc.http2.max_ping_strikes", 0)]
    proxy = grpc.server(ThreadPoolExecutor(), [Delaying()], options=any_pings)
    own_port = proxy.add_insecure_port("127.0.0.1:0")
    proxy.start()
    try:
        yield own_port
    finally:
        proxy.stop(None)


def test_a_frozen_server_fails_a_call_within_90_s_but_a_silent_one_or_a_paused_source_does_not():
    def solve(port, *arguments):
        command = [SCARECROW, "solve", f"--server=127.0.0.1:{port}", *arguments]
        return Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE, text=True, cwd=ROOT)

    frozen_port, sound_port = free_port(), free_port()
    with replica(frozen_port) as frozen, replica(sound_port), slow_to_solve(sound_port, 65) as slow:
        unanswered = solve(slow, "examples/sample-1.txt", "--retries=0")
        waiting, midway = (solve(port, "-k1") for port in (sound_port, frozen_port))
        for client in (waiting, midway):
            client.stdin.write("direction,x,y,cost\n" + "w,0,0,1\n" * 20_000)
            client.stdin.flush()
        time.sleep(1)
        freeze(frozen)
        midway.stdin.close()
        end = time.monotonic() + 90
        try:
            clients = [
                midway,
                solve(frozen_port, "examples/sample-1.txt"),
                solve(frozen_port, "examples/sample-1.txt", "--tls-server-name=localhost"),
            ]
            assert [client.wait(end - time.monotonic()) for client in clients] == [1, 1, 1]
            assert "has not answered a ping" in midway.stderr.read()
        finally:
            frozen.send_signal(signal.SIGCONT)
        time.sleep(5)
        assert waiting.communicate("e,0,0,2\n", timeout=30)[0] == "3\n"
        assert unanswered.communicate(timeout=30)[0] == "99\n"
