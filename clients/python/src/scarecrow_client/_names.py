"""Which column holds which field of a plan."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from ._errors import InvalidPlans

REQUIRED = ("direction", "x", "y", "cost")

_UNIT = re.compile(r"\s*(\(.*\)|\[.*\])$")
_SUGGESTS_IDS = re.compile(r"(?<![^\W_])(?i:ids?|planid|uuid)(?![^\W_])|[a-z]I[dD](?![^\W_])")


def plain(word: str) -> str:
    """As the server's command line compares words: in any case and width, without blanks around."""
    return unicodedata.normalize("NFKC", word).replace("\ufeff", "").strip().lower()


def find(labels: Iterable[Any], name: str, *, with_unit: bool = False) -> Any:
    """The one label that spells `name`, or None."""

    def spelling(label: Any) -> str:
        word = plain(str(label)).lstrip("# ")
        return _UNIT.sub("", word) if with_unit else word

    found = [label for label in labels if spelling(label) == spelling(name)]
    if len(found) > 1:
        raise InvalidPlans(f"both {found[0]!r} and {found[1]!r} name the column {name}")
    return found[0] if found else None


def find_fields(labels: list[Any], id_column: str | None) -> dict[str, Any]:
    """The label of each field of a plan. Other columns are ignored."""
    fields = {name: find(labels, name) or find(labels, name, with_unit=True) for name in REQUIRED}
    if missing := [field for field, label in fields.items() if label is None]:
        raise InvalidPlans(
            f"the table has no column named {' or '.join(missing)}; "
            "it needs direction, x, y and cost"
        )
    ids = find(labels, "id" if id_column is None else id_column)
    return fields if ids is None else fields | {"id": ids}


def doubt_about_ids(labels: Iterable[Any]) -> str | None:
    """For plans without ids, whose numbers may be taken for the ids that some label suggests."""
    for label in labels:
        if _SUGGESTS_IDS.search(str(label)):
            return (
                "no column is named id, so the plans are numbered from 1; "
                f"to use their own ids, give id_column={label!r}"
            )
    return None
