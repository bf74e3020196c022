"""Makes an OCI layout an image that Docker loads too. The arguments are its folder and its name.

OCI reserves the health check's field without defining it, so buildah drops it; Docker reads it all
the same. Stdin has what `buildah inspect` prints for the image. Docker takes the image's name from
`manifest.json`, or from an annotation if it stores its images in containerd.
"""

import hashlib
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

Document = dict[str, Any]


def path_of(descriptor: Document) -> str:
    return f"blobs/{descriptor['digest'].replace(':', '/')}"


def rewrite(layout: Path, descriptor: Document, change: Callable[[Document], None]) -> None:
    """Changes the blob that `descriptor` names. Its name is its digest, so both change with it."""
    blob = layout / path_of(descriptor)
    document = json.loads(blob.read_bytes())
    change(document)
    content = json.dumps(document).encode()
    digest = hashlib.sha256(content).hexdigest()
    blob.unlink()
    blob.with_name(digest).write_bytes(content)
    descriptor.update(digest=f"sha256:{digest}", size=len(content))


def main() -> None:
    layout = Path(sys.argv[1])
    name = sys.argv[2]
    check = json.load(sys.stdin)["Docker"]["config"]["Healthcheck"]

    def add_check(image: Document) -> None:
        image["config"]["Healthcheck"] = check

    index = json.loads((layout / "index.json").read_text())
    (manifest,) = index["manifests"]
    rewrite(layout, manifest, lambda document: rewrite(layout, document["config"], add_check))
    manifest["annotations"]["io.containerd.image.name"] = f"docker.io/library/{name}"
    (layout / "index.json").write_text(json.dumps(index))

    parts = json.loads((layout / path_of(manifest)).read_bytes())
    layers = list(map(path_of, parts["layers"]))
    for_docker = {"Config": path_of(parts["config"]), "RepoTags": [name], "Layers": layers}
    (layout / "manifest.json").write_text(json.dumps([for_docker]))


if __name__ == "__main__":
    main()
