"""A private server, which cannot outlive the process that started it."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import weakref
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ._errors import ScarecrowError

# Stdin ends when this process does, even if it is killed. The server's group then ends too.
_WATCHED = """
folder=$1; shift; exec 3<&0
(read -r _ <&3; rm -rf "$folder"; kill -s KILL 0) &
exec "$@"
"""
_START_SECONDS = 30
# A socket's whole path must fit about 100 bytes.
_MAX_TEMPORARY_FOLDER = 64


class LocalServer:
    """It listens on a Unix socket, in a folder that only this user can enter."""

    def __init__(self, binary: str | os.PathLike[str], flags: Sequence[str]) -> None:
        found = shutil.which(binary)
        if found is None:
            raise FileNotFoundError(
                f"cannot find the program {os.fspath(binary)!r}; "
                "install it with `cargo install`, or give its path as `binary`"
            )
        is_short = len(os.fsencode(tempfile.gettempdir())) <= _MAX_TEMPORARY_FOLDER
        folder = Path(tempfile.mkdtemp(prefix="scarecrow-", dir=None if is_short else "/tmp"))
        self.address = f"unix:{folder / 'socket'}"
        serve = [found, "serve", f"--listen={self.address}", "--log-level=warn", *flags]
        # These variables are meant for a shared server: its ports, certificates and tokens.
        variables = {k: v for k, v in os.environ.items() if not k.startswith("SCARECROW_")}
        with open(folder / "log", "wb") as log:
            process = subprocess.Popen(
                ["/bin/sh", "-c", _WATCHED, "sh", str(folder), *serve],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=variables,
                start_new_session=True,  # Ctrl-C in a notebook is not meant for the server.
            )
        self.stop = weakref.finalize(self, _stop, process, folder, os.getpid())
        try:
            _await_start(process, folder)
        except BaseException:
            self.stop()
            raise


def _await_start(process: subprocess.Popen[bytes], folder: Path) -> None:
    end = time.monotonic() + _START_SECONDS
    while process.poll() is None and time.monotonic() < end:
        with socket.socket(socket.AF_UNIX) as probe:
            if probe.connect_ex(str(folder / "socket")) == 0:
                return
        time.sleep(0.002)
    log = (folder / "log").read_text(errors="replace").strip()
    raise ScarecrowError(f"the local server did not start: {log}")


def _stop(process: subprocess.Popen[bytes], folder: Path, owner: int) -> None:
    if os.getpid() != owner:  # A forked child leaves its parent's server alone.
        return
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    shutil.rmtree(folder, ignore_errors=True)
