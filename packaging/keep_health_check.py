"""Puts an image's health check back into its OCI layout, whose folder is the one argument.

OCI reserves that field without defining it, so buildah drops it; Docker reads it all the same.
Stdin has what `buildah inspect` prints for the image.
"""

import hashlib
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

Document = dict[str, Any]


def rewrite(layout: Path, descriptor: Document, change: Callable[[Document], None]) -> None:
    """Changes the blob that `descriptor` names. Its name is its digest, so both change with it."""
    blob = layout / "blobs" / descriptor["digest"].replace(":", "/")
    document = json.loads(blob.read_bytes())
    change(document)
    content = json.dumps(document).encode()
    digest = hashlib.sha256(content).hexdigest()
    blob.unlink()
    blob.with_name(digest).write_bytes(content)
    descriptor.update(digest=f"sha256:{digest}", size=len(content))


def main() -> None:
    layout = Path(sys.argv[1])
    check = json.load(sys.stdin)["Docker"]["config"]["Healthcheck"]

    def add_check(image: Document) -> None:
        image["config"]["Healthcheck"] = check

    index = json.loads((layout / "index.json").read_text())
    (manifest,) = index["manifests"]
    rewrite(layout, manifest, lambda document: rewrite(layout, document["config"], add_check))
    (layout / "index.json").write_text(json.dumps(index))


if __name__ == "__main__":
    main()
