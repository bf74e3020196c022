"""Which column holds which field of a plan."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import Any, Literal

from ._errors import InvalidPlans

REQUIRED = ("direction", "x", "y", "cost")

IdColumn = str | Literal[False] | None
"""The name of the column of ids, False for no ids, or None to go by the columns' names."""

_UNIT = re.compile(r"\s*(\(.*\)|\[.*\])$")
_UNNAMED = re.compile(r"(Unnamed: \d+)?")
_LAST_WORDS_OF_IDS = (["id"], ["no"], ["number"], ["key"], ["code"])
# An error lists no more of a table's columns.
_MAX_LISTED = 20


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
        raise InvalidPlans(f"both {found[0]!r} and {found[1]!r} name the column {name}; keep one")
    return found[0] if found else None


class Schema:
    """The columns of one call's tables. The first table settles the ids and the units."""

    def __init__(self, id_column: IdColumn) -> None:
        self._is_named = id_column is not None
        self._id_name = id_column
        self._units: dict[str, str] = {}

    @property
    def id_column(self) -> IdColumn:
        """What a saved answer records, which is nothing for the column `id`."""
        name = self._id_name
        if name is None or name is False:
            return name
        return None if plain(str(name)) == "id" else str(name).lstrip("\ufeff")

    def fields(self, labels: Sequence[Any], index: Sequence[Any] = ()) -> dict[str, Any]:
        """The label of each field of a plan. That of the ids may be a name of the `index`. This is
        the one check of the names, so call it before a dict can hide that one repeats."""
        fields = {
            name: find(labels, name) or find(labels, name, with_unit=True) for name in REQUIRED
        }
        if missing := [field for field, label in fields.items() if label is None]:
            raise _lack(" or ".join(missing), labels, "rename them to direction, x, y and cost")
        self._check_units(fields)
        if self._id_name is None:
            self._id_name = _label_of_ids(labels, index, list(fields.values()))
        if self._id_name is None or self._id_name is False:
            return fields
        for names in labels, index:
            if (label := find(names, str(self._id_name))) is not None:
                return fields | {"id": label}
        if self._is_named:
            raise _lack(f"{self._id_name!r}, nor such an index", labels, "give one as id_column")
        return fields

    def _check_units(self, fields: dict[str, Any]) -> None:
        for field, label in fields.items():
            first = self._units.setdefault(field, str(label))
            if first != label and _unit(first) != _unit(str(label)):
                raise InvalidPlans(
                    f"the column {label!r} has another unit than {first!r} before it; "
                    "convert all tables to the same"
                )

    def add_cure(self, error: InvalidPlans) -> None:
        """For an `error` about ids that were taken from a column only because of its name."""
        if not self._is_named and self.id_column is not None:
            cure = "is not the column of the ids, give id_column=NAME or id_column=False"
            error.args = (f"{error}; if {self.id_column!r} {cure}",)

    @contextmanager
    def checking_ids(self) -> Iterator[None]:
        try:
            yield
        except InvalidPlans as error:
            self.add_cure(error)
            raise


def _lack(name: str, labels: Sequence[Any], cure: str) -> InvalidPlans:
    listed = ", ".join(repr(str(label)[:40]) for label in labels[:_MAX_LISTED]) or "none"
    more = " and more" if len(labels) > _MAX_LISTED else ""
    return InvalidPlans(f"the table has no column named {name}, but has {listed}{more}; {cure}")


def _unit(name: str) -> str:
    found = _UNIT.search(plain(name))
    return found[1][1:-1].strip() if found else ""


def _words(label: Any) -> list[str]:
    """Those of a name such as `plan_id`, `Plan ID` or `planId`, in lower case, without a unit."""
    name = _UNIT.sub("", unicodedata.normalize("NFKC", str(label)))
    spaced = (
        f" {now}" if now.isupper() and last.islower() else now for last, now in pairwise(f" {name}")
    )
    return re.findall(r"[^\W_]+", "".join(spaced).lower())


def _label_of_ids(labels: Sequence[Any], index: Sequence[Any], taken: list[Any]) -> Any:
    """By the command line's rule, in which an index stands first."""
    for names in labels, index:
        if (label := find(names, "id")) is not None:
            return label
    for label in *labels, *index:
        if "".join(_words(label)) == "planid":
            return label
    named = [label for label in labels if not _UNNAMED.fullmatch(str(label).strip("\ufeff "))]
    for label in *index[:1], named[0]:
        if label not in taken and _words(label)[-1:] in _LAST_WORDS_OF_IDS:
            return label
    return None
