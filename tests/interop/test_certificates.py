"""Certificates and keys as openssl makes them, right and wrong."""

import json
import os
import re
import shlex
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from processes import ROOT, SCARECROW, eventually, free_port, run

SELF_SIGNED = "req -x509 -nodes -subj /CN=localhost"
NAMED = f"{SELF_SIGNED} -addext subjectAltName=DNS:localhost"
RECIPES = [
    f"{NAMED} -newkey rsa:2048 -keyout good.key -out good.pem",
    f"{NAMED} -newkey rsa:2048 -keyout other.key -out other.pem",
    f"{NAMED} -newkey ec -pkeyopt ec_paramgen_curve:P-521 -keyout p521.key -out p521.pem",
    f"{SELF_SIGNED} -key good.key -out nameless.pem",
    "req -new -key good.key -subj /CN=localhost -out request.pem",
    "x509 -req -in request.pem -signkey good.key -out v1.pem",
    "x509 -in good.pem -signkey good.key -days -1 -out expired.pem",
    "x509 -in good.pem -outform der -out good.der",
    "pkey -in good.key -aes256 -passout pass:secret -out encrypted.key",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("certificates")
    for recipe in RECIPES:
        subprocess.run(["openssl", *shlex.split(recipe)], cwd=folder, check=True)
    return folder


@contextmanager
def tls_server(folder, certificate, *flags, stderr=None):
    """Yields its port, once the image's own health check passes."""
    port, dockerfile = free_port(), (ROOT / "deploy/Dockerfile").read_text()
    check = json.loads(re.search(r"HEALTHCHECK.*?CMD (\[.*?\])\n", dockerfile, re.S)[1])
    environment = {
        "PATH": f"{Path(SCARECROW).parent}:{os.environ['PATH']}",
        "SCARECROW_METRICS_LISTEN": f"127.0.0.1:{free_port()}",
    }
    identity = ["--tls-cert", certificate, "--tls-key", "good.key"]
    command = [SCARECROW, "serve", f"--listen=127.0.0.1:{port}", *identity, *flags]
    assert run(*check, env=environment).returncode == 1
    with subprocess.Popen(command, cwd=folder, env=environment, stderr=stderr) as server:
        try:
            eventually(lambda: run(*check, env=environment).returncode == 0)
            yield port
        finally:
            server.terminate()


def solve(url, *flags):
    return run(SCARECROW, "solve", "examples/sample-1.txt", "--server", url, *flags)


def test_the_very_certificate_trusted_is_accepted_for_its_own_name_only(folder):
    with tls_server(folder, "good.pem") as port:
        trust = ["--tls-ca", folder / "good.pem"]
        assert solve(f"https://localhost:{port}", *trust).stdout == "99\n"
        assert "is for another host" in solve(f"https://127.0.0.1:{port}", *trust).stderr
        other = solve(f"https://localhost:{port}", "--tls-ca", folder / "other.pem")
        assert "is not signed by an authority that is trusted" in other.stderr
        assert "expects TLS; use https://" in solve(f"http://localhost:{port}").stderr


@pytest.mark.parametrize(
    ("certificate", "cause"),
    [("expired.pem", "has expired; renew it"), ("nameless.pem", "-addext subjectAltName=")],
)
def test_trusting_a_certificate_does_not_excuse_its_faults(folder, certificate, cause):
    with tls_server(folder, certificate) as port:
        outcome = solve(f"https://localhost:{port}", "--tls-ca", folder / certificate)
        assert outcome.returncode == 1 and cause in outcome.stderr


def test_the_images_health_check_passes_under_mutual_tls(folder):
    with tls_server(folder, "good.pem", "--tls-client-ca", "other.pem") as port:
        outcome = solve(f"https://localhost:{port}", "--tls-ca", folder / "good.pem")
        assert "requires a client certificate" in outcome.stderr


def test_a_refusal_that_comes_before_the_call_is_sent_is_explained(folder, request):
    """On one processor, a client of the lowest priority lets the server close the socket first."""
    processors = os.sched_getaffinity(0)
    request.addfinalizer(lambda: os.sched_setaffinity(0, processors))
    os.sched_setaffinity(0, {min(processors)})
    with tls_server(folder, "good.pem", "--tls-client-ca", "other.pem") as port:
        flags = f"--server=https://localhost:{port}", "--tls-ca", folder / "good.pem"
        outcome = run("chrt", "--idle", 0, SCARECROW, "health", *flags)
        assert "requires a client certificate" in outcome.stderr


@pytest.mark.parametrize(
    ("file", "cause"), [("good.der", "x509 -inform der"), ("good.key", "but a private key")]
)
def test_a_wrong_file_of_authorities_is_named(folder, file, cause):
    outcome = solve(f"https://localhost:{free_port()}", "--tls-ca", folder / file)
    assert outcome.returncode == 2 and cause in outcome.stderr


@pytest.mark.parametrize(
    ("certificate", "key", "cause"),
    [
        ("v1.pem", "good.key", "X.509 v1 certificate, but v3 is needed"),
        ("p521.pem", "p521.key", "such as P-521"),
        ("good.der", "good.key", "x509 -inform der"),
        ("good.pem", "encrypted.key", "decrypt it"),
        ("good.pem", "other.key", "does not go with"),
    ],
)
def test_both_ends_name_the_fault_of_their_own_identity(folder, certificate, key, cause):
    identity = ["--tls-cert", folder / certificate, "--tls-key", folder / key]
    url = f"https://localhost:{free_port()}"
    for outcome in [
        run(SCARECROW, "serve", "--listen=127.0.0.1:0", *identity),
        solve(url, "--tls-ca", folder / "good.pem", *identity),
    ]:
        assert outcome.returncode == 2 and cause in outcome.stderr


CA = "basicConstraints=critical,CA:TRUE"
SIGNERS = {
    "sound": (f"{CA}\nkeyUsage=keyCertSign", 30, None),
    "version 1": (None, 30, "X.509 v1 certificate that another has signed"),
    "no keyCertSign": (f"{CA}\nkeyUsage=digitalSignature", 30, "lacks keyCertSign"),
    "expired": (CA, -1, "it has expired"),
}


def sign(folder, name, signer, extensions, days=30):
    """Writes NAME.pem for the key `good.key`, signed by SIGNER.pem, whose key is the same."""
    request = run("openssl", "req", "-new", "-key", folder / "good.key", "-subj", f"/CN={name}")
    command = ["openssl", "x509", "-req", "-days", days, "-out", folder / f"{name}.pem"]
    if signer:
        command += ["-CA", folder / f"{signer}.pem", "-CAkey", folder / "good.key"]
    else:
        command += ["-signkey", folder / "good.key"]
    if extensions:
        (folder / "extensions").write_text(extensions)
        command += ["-extfile", folder / "extensions"]
    run(*command, input=request.stdout, check=True)
    return folder / f"{name}.pem"


@pytest.mark.parametrize("is_trusted_itself", [True, False])
@pytest.mark.parametrize("kind", SIGNERS)
def test_a_signer_counts_exactly_where_openssl_says_so(folder, kind, is_trusted_itself):
    extensions, days, cause = SIGNERS[kind]
    root = sign(folder, "root", None, CA)
    signer = sign(folder, "signer", "root", extensions, days)
    leaf = sign(folder, "leaf", "signer", "subjectAltName=DNS:localhost")
    trusted = signer if is_trusted_itself else root
    verify = ["openssl", "verify", "-partial_chain", "-CAfile", trusted, "-untrusted", signer, leaf]
    assert (run(*verify).returncode == 0) == (cause is None)

    chain = folder / "chain.pem"
    chain.write_text(leaf.read_text() + ("" if is_trusted_itself else signer.read_text()))
    with tls_server(folder, chain) as port:
        of_server = solve(f"https://localhost:{port}", "--tls-ca", trusted)
    with (
        open(folder / "log", "w") as log,
        tls_server(folder, "good.pem", "--tls-client-ca", trusted, stderr=log) as port,
    ):
        identity = ["--tls-cert", chain, "--tls-key", folder / "good.key"]
        of_client = solve(f"https://localhost:{port}", "--tls-ca", folder / "good.pem", *identity)
    assert of_server.stdout == of_client.stdout == ("" if cause else "99\n")
    if cause:
        assert cause in of_server.stderr and cause in (folder / "log").read_text()


def test_a_client_may_be_pinned_as_openssl_makes_its_certificate(folder):
    pinned = folder / "other.pem"
    assert (
        run("openssl", "verify", "-purpose", "sslclient", "-CAfile", pinned, pinned).returncode == 0
    )
    with tls_server(folder, "good.pem", "--tls-client-ca", pinned) as port:
        for name, printed in ("other", "99\n"), ("good", ""):
            identity = ["--tls-cert", folder / f"{name}.pem", "--tls-key", folder / f"{name}.key"]
            trust = ["--tls-ca", folder / "good.pem"]
            assert solve(f"https://localhost:{port}", *trust, *identity).stdout == printed
