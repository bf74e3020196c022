"""Debian's Go sources as a module proxy on disk, so that `go mod tidy` needs no network."""

import json
from pathlib import Path
from zipfile import ZipFile

SOURCES = Path("/usr/share/gocode/src")
MODULES = [
    "github.com/golang/protobuf",
    "golang.org/x/net",
    "golang.org/x/sys",
    "golang.org/x/text",
]
MODULES += [f"google.golang.org/{name}" for name in ("genproto", "grpc", "protobuf")]
VERSION = "v1.0.0"


def proxy_of_debians_sources(folder):
    for module in MODULES:
        versions = folder / module / "@v"
        versions.mkdir(parents=True)
        (versions / "list").write_text(VERSION)
        (versions / f"{VERSION}.info").write_text(json.dumps({"Version": VERSION}))
        (versions / f"{VERSION}.mod").write_text(f"module {module}\ngo 1.19\n")
        with ZipFile(versions / f"{VERSION}.zip", "w") as archive:
            for path in (SOURCES / module).rglob("*"):
                if path.suffix in (".go", ".s") and not path.name.endswith("_test.go"):
                    archive.write(path, f"{module}@{VERSION}/{path.relative_to(SOURCES / module)}")
    return folder.as_uri()
