"""These tests need what tests/platforms/run sets up, such as the release in the folder RELEASE."""

import subprocess
import time

import pytest


@pytest.fixture
def background(tmp_path):
    """Starts a command, and returns it and its log once that has the text `until`."""
    started = []

    def start(*command, until=""):
        log = tmp_path / f"{len(started)}.log"
        with log.open("w") as file:
            started.append(subprocess.Popen(list(map(str, command)), stdout=file, stderr=file))
        end = time.monotonic() + 120
        while until not in log.read_text():
            assert started[-1].poll() is None and time.monotonic() < end, log.read_text()
            time.sleep(0.05)
        return started[-1], log.read_text()

    yield start
    for process in reversed(started):
        process.kill()
        process.wait()
