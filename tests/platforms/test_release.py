"""The wheels, the archives and the image."""

import json
import os
import re
import signal
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
RELEASE = Path(os.environ["RELEASE"]).resolve()
SAMPLE = ROOT / "examples/sample-1.txt"


def run(*command, **options):
    return subprocess.check_output(list(map(str, command)), text=True, timeout=600, **options)


def released(pattern):
    (path,) = RELEASE.glob(pattern)
    return path


def address(log, after="listening"):
    return re.search(rf"{after}.*?(127\.0\.0\.1:\d+)", log)[1]


@pytest.fixture(scope="module")
def binaries(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archives")
    found = {}
    for machine in "x86_64", "aarch64":
        run("tar", "-xf", released(f"*-{machine}.tar.gz"), "-C", folder)
        (found[machine],) = folder.glob(f"*-{machine}/scarecrow")
    return found


def test_every_file_has_its_checksum():
    checked = run("sha256sum", "--check", "SHA256SUMS", cwd=RELEASE).splitlines()
    assert len(checked) == len(list(RELEASE.iterdir())) - 1 == 7


def test_the_binaries_need_only_an_old_glibc_and_come_with_completions(binaries):
    for binary in binaries.values():
        assert max(map(int, re.findall(rb"GLIBC_2\.(\d+)", binary.read_bytes()))) <= 17
        script = binary.with_name("completions") / "scarecrow.bash"
        assert "scarecrow" in run("bash", "-c", f"source {script} && complete -p scarecrow")


def test_the_wheels_solve_without_rust_or_an_activated_environment(tmp_path):
    run(sys.executable, "-m", "venv", tmp_path / "new")
    programs = tmp_path / "new/bin"
    wheels = released("*server*x86_64.whl"), released("*client*.whl")
    run(programs / "pip", "install", "-q", "--only-binary=:all:", *wheels)
    program = """
from scarecrow_client import Client
plans = {"direction": ["west", "east"], "x": [36, 15], "y": [73, 49], "cost": [78, 21]}
with Client.local() as client:
    print(client.solve(plans, 1).total_cost)"""
    assert run(programs / "python", "-c", program, env={"PATH": "/nowhere"}) == "99\n"
    assert run("scarecrow", "solve", SAMPLE, env={"PATH": str(programs)}) == "99\n"


def test_an_arm_server_gives_the_same_selections_and_certificates(binaries, background):
    native = binaries["x86_64"]
    emulated = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", binaries["aarch64"]]
    _, log = background(*emulated, "serve", "--listen=127.0.0.1:0", until="ready")
    for family in "uniform", "by-area", "ties", "sawtooth", "clustered":
        for size in (200_000, 50), (200_000, 100), (1_200_000, 0.1):
            plans = run(native, "generate", family, *size)
            solve = [native, "solve", "--certificate"]
            assert run(*solve, f"--server={address(log)}", input=plans) == run(*solve, input=plans)


def test_the_image_is_healthy_solves_and_stops_as_its_own_user(tmp_path, background):
    with tarfile.open(archive := released("*.oci.tar")) as layout:

        def blob(descriptor):
            return json.load(layout.extractfile(f"blobs/{descriptor['digest'].replace(':', '/')}"))

        (manifest,) = json.load(layout.extractfile("index.json"))["manifests"]
        config = blob(blob(manifest)["config"])["config"]

    storage = ["--root", tmp_path / "images", "--runroot", tmp_path / "running"]
    buildah = ["buildah", *storage, "--storage-driver=vfs"]
    container = run(*buildah, "from", "--quiet", f"oci-archive:{archive}").strip()
    root = Path(run(*buildah, "mount", container).strip())
    assert [path.name for path in root.glob("**/bin/*")] == ["scarecrow"]
    assert (root / "etc/ssl/certs/ca-certificates.crt").stat().st_size > 0

    def inside(*command, metrics="127.0.0.1:0"):
        ports = ["--env=SCARECROW_LISTEN=127.0.0.1:0", f"--env=SCARECROW_METRICS_LISTEN={metrics}"]
        return [*buildah, "run", "--isolation=chroot", *ports, container, "--", *command]

    process, log = background(*inside(*config["Entrypoint"], *config["Cmd"]), until="ready")
    server = process.pid
    while children := run("sh", "-c", f"cat /proc/{server}/task/*/children").split():
        server = int(children[0])
    try:
        assert re.search(r"Uid:\s+65532\s", Path(f"/proc/{server}/status").read_text())
        check = config["Healthcheck"]["Test"][1:]
        assert run(*inside(*check, metrics=address(log, "serving metrics"))) == "SERVING\n"
        solve = inside("scarecrow", "solve", f"--server={address(log)}")
        assert run(*solve, input=SAMPLE.read_text()) == "99\n"
    finally:
        os.kill(server, signal.SIGTERM)
    assert process.wait(60) == 0
