"""The wheels, the archives and the image."""

import json
import os
import re
import signal
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest
import yaml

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
    assert len(checked) == len(list(RELEASE.iterdir())) - 1 == 10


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


@pytest.fixture
def example(binaries):
    """Gives the program in a package's README, aimed at a released server."""
    command = [binaries["x86_64"], "serve", "--listen=127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        listening = address(server.stderr.readline())

        def program(language):
            readme = (ROOT / "clients" / language / "README.md").read_text()
            code = re.search(rf"```{language}\n(.*?)```", readme, re.S)[1]
            return code.replace("localhost:50051", listening)

        yield program
        server.kill()


def test_the_go_module_solves_outside_the_checkout(example, tmp_path):
    run("tar", "-xf", released("scarecrow-go-*"), "-C", tmp_path)
    (module,) = tmp_path.iterdir()
    (tmp_path / "main.go").write_text(example("go"))
    edit = f"go mod edit -require scarecrow@v0.0.0 -replace scarecrow={module}"
    steps = f"go mod init caller && {edit} && go mod tidy && go run ."
    assert run("sh", "-c", steps, cwd=tmp_path) == "99 [1 2]\n"


def test_the_jar_solves_outside_the_checkout(example, tmp_path):
    jar = released("*.jar")
    (tmp_path / "Main.java").write_text(example("java"))
    name = "<groupId>{}</groupId><artifactId>{}</artifactId><version>{}</version>"
    dependency = name.format("scarecrow", "scarecrow-client", jar.stem.rpartition("-")[2])
    run(
        "mvn",
        "-q",
        "-B",
        "install:install-file",
        f"-Dfile={jar}",
        f"-DpomFile={released('*.pom')}",
        cwd=tmp_path,
    )
    (tmp_path / "pom.xml").write_text(
        f"<project><modelVersion>4.0.0</modelVersion>{name.format('caller', 'caller', 1)}"
        f"<dependencies><dependency>{dependency}</dependency></dependencies></project>"
    )
    plugin = "org.apache.maven.plugins:maven-dependency-plugin:3.11.0"
    run("mvn", "-q", "-B", f"{plugin}:build-classpath", "-Dmdep.outputFile=path", cwd=tmp_path)
    path = (tmp_path / "path").read_text()
    assert run("java", "-cp", path, "Main.java", cwd=tmp_path) == "99 [1, 2]\n"


def test_an_arm_server_gives_the_same_selections_and_certificates(binaries, background):
    native = binaries["x86_64"]
    emulated = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", binaries["aarch64"]]
    _, log = background(*emulated, "serve", "--listen=127.0.0.1:0", until="ready")
    for family in "uniform", "by-area", "ties", "sawtooth", "clustered":
        for size in (200_000, 50), (200_000, 100), (1_200_000, 0.1):
            plans = run(native, "generate", family, *size)
            solve = [native, "solve", "--certificate"]
            assert run(*solve, f"--server={address(log)}", input=plans) == run(*solve, input=plans)


def test_the_wheels_and_archives_have_the_notices_of_every_crate_that_is_linked(binaries):
    texts = {binary.with_name("NOTICE-crates.yaml").read_text() for binary in binaries.values()}
    for machine in binaries:
        with zipfile.ZipFile(released(f"*server*{machine}.whl")) as wheel:
            (name,) = [name for name in wheel.namelist() if name.endswith("/NOTICE-crates.yaml")]
            texts.add(wheel.read(name).decode().replace("\r\n", "\n"))
    (text,) = texts
    notices = yaml.safe_load(text)
    named = {crate["package_name"] for crate in notices["third_party_libraries"]}
    tree = run("cargo", "tree", "--locked", "--edges=normal", "--prefix=none", cwd=ROOT)
    assert {line.split()[0] for line in tree.splitlines()} - named == {"scarecrow"}
    assert "Zstandard" in notices["further_notices"]["zstd-sys/zstd/LICENSE"]


@pytest.mark.parametrize("form", ["oci-archive", "docker-archive"])
def test_the_image_is_whole_and_named_in_both_formats(form, tmp_path):
    archive = released("*.oci.tar")
    name = f"scarecrow:{archive.name.split('-')[1]}"
    run("skopeo", "--insecure-policy", "copy", f"{form}:{archive}:{name}", f"dir:{tmp_path}")
    config = json.loads(run("skopeo", "inspect", "--raw", "--config", f"dir:{tmp_path}"))["config"]
    assert config["Entrypoint"] == ["scarecrow"] and "Healthcheck" in config
    with tarfile.open(archive) as layout:
        (manifest,) = json.load(layout.extractfile("index.json"))["manifests"]
    assert manifest["annotations"]["io.containerd.image.name"] == f"docker.io/library/{name}"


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
    assert "tonic" in (root / "usr/share/doc/scarecrow/NOTICE-crates.yaml").read_text()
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
