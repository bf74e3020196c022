"""Stock grpcio over a Unix socket."""

import subprocess

import grpc
import pytest
from processes import SCARECROW, eventually


def test_grpcio_needs_an_authority(tmp_path):
    def limits(*options):
        with grpc.insecure_channel(address, options) as channel:
            return channel.unary_unary("/scarecrow.v1.SolverService/GetLimits")(b"", timeout=30)

    address, log = f"unix:{tmp_path / 's'}", tmp_path / "log"
    with log.open("w") as file:
        server = subprocess.Popen([SCARECROW, "serve", f"--listen={address}"], stderr=file)
    try:
        eventually(lambda: "ready" in log.read_text())
        assert limits(("grpc.default_authority", "localhost"))
        with pytest.raises(grpc.RpcError):
            limits()
    finally:
        server.terminate()
        server.wait()
