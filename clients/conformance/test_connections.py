"""How Go and Java reach a real server. The other clients have these tests in their own suites."""

import json
import signal
import subprocess

from test_cases import ADAPTERS, serving

CLIENTS = "go", "java"


def start(client, folder, address, /, **case):
    (file := folder / f"{client}.csv").write_text("direction,x,y,cost\n1,5,0,3\n2,5,0,4\n")
    case |= {"addresses": [address], "file": str(file), "call": {"method": "solve", "coverage": 1}}
    case.setdefault("client", {})
    command = [*ADAPTERS[client], json.dumps(case)]
    return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)


def outcome(adapter):
    return json.loads(adapter.communicate(timeout=120)[0])


def certificate(folder, name):
    cert, key = str(folder / f"{name}.pem"), str(folder / f"{name}.key")
    request = (
        f"openssl req -x509 -newkey rsa:2048 -nodes -subj /CN={name} -out {cert} -keyout {key}"
    )
    extensions = " -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
    subprocess.run((request + extensions).split(), check=True, capture_output=True)
    return cert, key


def test_mutual_tls(tmp_path):
    (cert, key), (our_cert, our_key) = (certificate(tmp_path, name) for name in ("them", "us"))
    flags = f"--tls-cert={cert}", f"--tls-key={key}", f"--tls-client-ca={our_cert}"
    tls = {"ca": cert, "cert": our_cert, "key": our_key}
    with serving("--listen=127.0.0.1:0", *flags) as server:
        for client in CLIENTS:
            address = f"https://{server.address}"
            assert outcome(start(client, tmp_path, address, tls=tls))["total_cost"] == 7
            untrusted = {"tls": tls | {"ca": our_cert}}
            refused = outcome(start(client, tmp_path, address, **untrusted))
            assert refused["code"] == 14 and "retries" not in refused["error"]


def test_a_unix_socket(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unix")
    with serving(f"--listen=unix:{folder}/s"):
        for client in CLIENTS:
            for address in f"unix:{folder}/s", f"unix://{folder}/s":
                assert outcome(start(client, folder, address)).get("total_cost") == 7, client


def test_a_frozen_server_fails_its_calls(tmp_path):
    """Some callers have connected before it freezes, and some have not."""
    with serving("--listen=127.0.0.1:0", "--log-level=debug") as server:
        waiting = {"stream": {"pauses_at": 1, "for": 10}}
        callers = [start(client, tmp_path, server.address, **waiting) for client in CLIENTS]
        for _ in CLIENTS:
            next(line for line in server.stderr if "method=GetLimits" in line)
        server.send_signal(signal.SIGSTOP)
        callers += [start(client, tmp_path, server.address) for client in CLIENTS]
        assert [outcome(caller).get("code") for caller in callers] == [14] * 4
