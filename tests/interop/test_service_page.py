"""Runs each example of docs/service.md against two replicas, of which one is down."""

import os
import re
import sys
from pathlib import Path

import pytest
from processes import ROOT, SCARECROW, free_port, replica, run

BLOCKS = dict(re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/service.md").read_text(), re.S))


@pytest.mark.parametrize("language", ["python", "js", "rust", "sh"])
def test_the_example_prints_its_cost(language, tmp_path):
    code = BLOCKS[language]
    (token := tmp_path / "token").write_text("a-long-enough-secret\n")
    (tmp_path / "node_modules").mkdir()
    (tmp_path / "node_modules/scarecrow-client").symlink_to(ROOT / "clients/node")
    (tmp_path / "example.mjs").write_text(code)
    assert language != "rust" or code == (ROOT / "examples/service.rs").read_text()
    command = {
        "python": [ROOT / "clients/with-postgres", sys.executable, "-c", code],
        "js": ["node", tmp_path / "example.mjs"],
        "rust": [Path(os.environ["EXAMPLES"], "service")],
        "sh": ["sh", "-c", code],
    }[language]
    down, port = free_port(), free_port()
    variables = {"SOLVERS": f"127.0.0.1:{down},127.0.0.1:{port}", "TOKEN_FILE": str(token)}
    variables["PATH"] = f"{Path(SCARECROW).parent}:{os.environ['PATH']}"
    with replica(port, f"--token-file={token}"):
        ended = run(*command, env=os.environ | variables)
    assert ended.stdout == "99\n", ended.stderr
