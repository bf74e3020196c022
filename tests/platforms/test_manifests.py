"""deploy/kubernetes against a real API server. No pod runs."""

import secrets
import subprocess
import time

from processes import ROOT, free_port

MANIFESTS = ROOT / "deploy/kubernetes"


def test_the_manifests_pass_the_restricted_policy(tmp_path, background):
    store, peers = (f"http://127.0.0.1:{free_port()}" for _ in range(2))
    port, token, key = free_port(), secrets.token_hex(), tmp_path / "accounts.key"
    (tmp_path / "tokens").write_text(f"{token},admin,1,system:masters\n")
    subprocess.run(["openssl", "genrsa", "-out", key, "2048"], check=True)
    background(
        "etcd",
        f"--data-dir={tmp_path / 'etcd'}",
        f"--listen-client-urls={store}",
        f"--advertise-client-urls={store}",
        f"--listen-peer-urls={peers}",
    )
    background(
        "kube-apiserver",
        f"--etcd-servers={store}",
        "--bind-address=127.0.0.1",
        "--advertise-address=127.0.0.1",
        "--endpoint-reconciler-type=none",
        f"--secure-port={port}",
        f"--cert-dir={tmp_path}",
        f"--token-auth-file={tmp_path / 'tokens'}",
        f"--service-account-key-file={key}",
        f"--service-account-signing-key-file={key}",
        "--service-account-issuer=test",
        "--service-cluster-ip-range=10.0.0.0/24",
    )

    def kubectl(*words):
        access = [
            f"--server=https://127.0.0.1:{port}",
            f"--token={token}",
            "--kubeconfig=/dev/null",
        ]
        trust = [f"--certificate-authority={tmp_path / 'apiserver.crt'}", f"--cache-dir={tmp_path}"]
        command = ["kubectl", *access, *trust, "--warnings-as-errors", "-n", "test", *words]
        return subprocess.run(command, capture_output=True, text=True)

    end = time.monotonic() + 120
    while (ready := kubectl("get", "--raw=/readyz")).returncode != 0:
        assert time.monotonic() < end, ready.stderr
        time.sleep(0.5)
    kubectl("create", "namespace", "test").check_returncode()
    policy = [f"pod-security.kubernetes.io/{mode}=restricted" for mode in ("enforce", "warn")]
    kubectl("label", "namespace", "test", *policy).check_returncode()

    applied = kubectl("apply", "--server-side", "--validate=strict", "-f", MANIFESTS)
    assert (applied.returncode, applied.stderr, len(applied.stdout.splitlines())) == (0, "", 6)
    assert "PodSecurity" in kubectl("create", "deployment", "loose", "--image=scarecrow").stderr
