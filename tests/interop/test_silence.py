"""What takes a minute of real time to show."""

import signal
import time
from subprocess import PIPE, Popen

from processes import ROOT, SCARECROW, free_port, freeze, replica


def test_a_frozen_server_fails_a_call_within_90_s_but_a_silent_one_does_not():
    def solve(port, *arguments):
        command = [SCARECROW, "solve", f"--server=127.0.0.1:{port}", *arguments]
        return Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE, text=True, cwd=ROOT)

    frozen_port, silent_port = free_port(), free_port()
    with replica(frozen_port) as frozen, replica(silent_port, "--stall-timeout=1h"):
        waiting, midway = (
            solve(port, "-k1", "--segment-size=0") for port in (silent_port, frozen_port)
        )
        for client in (waiting, midway):
            client.stdin.write("direction,x,y,cost\n" + "w,0,0,1\n" * 20_000)
            client.stdin.flush()
        time.sleep(1)
        freeze(frozen)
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
