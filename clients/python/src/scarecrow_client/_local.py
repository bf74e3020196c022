"""A private server, which cannot outlive the process that started it."""

import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import sysconfig
import tempfile
import time
import weakref
from collections.abc import Sequence
from pathlib import Path

from ._errors import ScarecrowError

_START_SECONDS = 30
# A socket's whole path must fit about 100 bytes.
_MAX_TEMPORARY_FOLDER = 64
_LISTENING = re.compile(r"listening.*?address\W+(127\.0\.0\.1:\d+)")


class LocalServer:
    """It listens on a Unix socket, in a folder that only this user can enter. Where there are no
    such sockets, it listens on loopback, and wants a token that only this client has."""

    def __init__(self, binary: str | os.PathLike[str], flags: Sequence[str]) -> None:
        program = _find(binary)
        folder = _private_folder()
        self.token = None if hasattr(socket, "AF_UNIX") else secrets.token_urlsafe()
        if self.token:
            (folder / "token").write_text(self.token)
            own_flags = ["--listen=127.0.0.1:0", f"--token-file={folder / 'token'}"]
        else:
            own_flags = [f"--listen=unix:{folder / 'socket'}"]
        # These variables are meant for a shared server: its ports, certificates and tokens.
        variables = {k: v for k, v in os.environ.items() if not k.startswith("SCARECROW_")}
        # Stdin ends when this process does, even if it is killed.
        variables["SCARECROW_END_WITH_STDIN"] = str(folder)
        # Only the log tells which port was picked.
        variables["SCARECROW_LOG_LEVEL"] = "info" if self.token else "warn"
        with open(folder / "log", "wb") as log:
            process = subprocess.Popen(
                [program, "serve", *own_flags, *flags],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=variables,
                # Ctrl-C in a notebook is not meant for the server.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        self.stop = weakref.finalize(self, _stop, process, folder, os.getpid())
        try:
            self.address = self._await_address(process, folder)
        except BaseException:
            self.stop()
            raise
        if os.name == "posix":
            # The server removes the folder only if it is empty.
            (folder / "log").unlink()

    def _await_address(self, process: subprocess.Popen[bytes], folder: Path) -> str:
        end = time.monotonic() + _START_SECONDS
        while process.poll() is None and time.monotonic() < end:
            if self.token and (found := _LISTENING.search(_log(folder))):
                return found[1]
            if not self.token and _is_listening(folder / "socket"):
                return f"unix:{folder / 'socket'}"
            time.sleep(0.002)
        raise ScarecrowError(f"the local server did not start: {_log(folder)}")


def _find(binary: str | os.PathLike[str]) -> str:
    """On the PATH, or else where pip puts programs for this interpreter, activated or not."""
    schemes = [sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user")]
    folders = [sysconfig.get_path("scripts", scheme) for scheme in schemes]
    beside = os.pathsep.join([*folders, os.path.dirname(sys.executable)])
    if found := shutil.which(binary) or shutil.which(binary, path=beside):
        return found
    raise FileNotFoundError(
        f"cannot find the program {os.fspath(binary)!r}; `pip install` a release's "
        "scarecrow-server wheel, or `cargo install --path .` in a checkout, "
        "or give its path as `binary`"
    )


def _private_folder() -> Path:
    usual = tempfile.gettempdir()
    # `--listen` takes a list, and splits it at commas.
    suits = len(os.fsencode(usual)) <= _MAX_TEMPORARY_FOLDER and "," not in usual
    parent = usual if suits or not hasattr(socket, "AF_UNIX") else "/tmp"
    return Path(tempfile.mkdtemp(prefix="scarecrow-", dir=parent))


def _is_listening(path: Path) -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(str(path)) == 0


def _log(folder: Path) -> str:
    return (folder / "log").read_text(errors="replace").strip()


def _stop(process: subprocess.Popen[bytes], folder: Path, owner: int) -> None:
    if os.getpid() != owner:  # A forked child leaves its parent's server alone.
        return
    process.kill()
    process.communicate()
    shutil.rmtree(folder, ignore_errors=True)
