"""Plays one case through `scarecrow --server`. `../README.md` describes what it prints."""

import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

CODES = {"DeadlineExceeded": 4, "ResourceExhausted": 8, "Unimplemented": 12, "Unavailable": 14}
BAD_INPUT = 2
UNKNOWN, INVALID_ARGUMENT = 2, 3

case = json.loads(sys.argv[1])
client, call, stream = case["client"], case["call"], case.get("stream")
words = [call["method"], "--json"]
words += [f"--retries={client['retries']}"] if "retries" in client else []
words += [f"-k{call['coverage']}"] if "coverage" in call else []
words += [case["file"]] if stream is None else []
words += [f"--server={address}" for address in case["addresses"]]
flags = "certificate", "prices", "trust_ids", "no_ids"
words += [f"--{flag.replace('_', '-')}" for flag in flags if flag in call]
words += [f"--ties={call['ties']}"] if "ties" in call else []
words += [f"--timeout={client['timeout']}s"] if "timeout" in client else []
words += [f"--segment-size={client['segment_bytes']}"] if "segment_bytes" in client else []
words += [f"--token-file={case['token_file']}"] if "tokens" in client else []
words += [f"--tls-{part}={path}" for part, path in case.get("tls", {}).items()]
layers = client.get("metadata", {}), call.get("metadata", {})
headers = {name.lower(): value for layer in layers for name, value in layer.items()}
words += [f"--header={name}: {value}" for name, value in headers.items()]


def feed(pipe):
    with suppress(BrokenPipeError), open(pipe, "w") as sink, open(case["file"]) as lines:
        for index, line in enumerate(lines if stream is not None else [], -1):
            if stream.get("pauses_at") == index:
                sink.flush()
                time.sleep(stream["for"])
            sink.write("the source broke\n" if stream.get("fails_at") == index else line)


def run():
    source, sink = os.pipe()
    threading.Thread(target=feed, args=[sink], daemon=True).start()
    command = [os.environ["SCARECROW"], *words]
    pipes = {"stdin": source, "stdout": -1, "stderr": -1}
    with subprocess.Popen(command, **pipes, text=True, restore_signals=False) as process:
        os.close(source)
        if "cancel_after" in case:
            threading.Timer(case["cancel_after"], process.send_signal, [signal.SIGINT]).start()
        printed, notes = process.communicate()
    if printed:
        return json.loads(printed) | {"notes": notes}
    error = re.split(r"(?m)^error: ", notes)[-1]
    code = INVALID_ARGUMENT if process.returncode == BAD_INPUT else None
    code = CODES["Unavailable"] if error.startswith("cannot connect") else code
    return {"error": error, "code": code or CODES.get(re.match(r"\w*", error)[0], UNKNOWN)}


# A job in the background may ignore SIGINT, and the command would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
outcomes = [run() for _ in range(case.get("calls", 1))]
answers = [outcome for outcome in outcomes if "error" not in outcome]
print(
    json.dumps((answers or outcomes)[-1] | {"failures": len(outcomes) - len(answers)}), flush=True
)
sys.stdin.read()
