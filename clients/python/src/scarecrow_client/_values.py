"""Columns as the integers that the server takes. Nothing is rounded or wrapped around.

Each function has a quick way for whole arrays, and leaves whatever that doubts to `whole`, which
judges one value. `first` is the number of the column's first plan.
"""

from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _texts
from ._doubts import Doubts
from ._errors import InvalidPlans
from ._names import plain
from ._tables import Column


class Field(NamedTuple):
    name: str
    dtype: str
    lowest: int
    highest: int


DIRECTION = Field("direction", "u1", 1, 4)
X = Field("x", "<i4", -(2**31), 2**31 - 1)
Y = X._replace(name="y")
COST = Field("cost", "<i4", 0, 2**31 - 1)
ID = Field("id", "<i8", -(2**63), 2**63 - 1)
COVERAGE = Field("coverage", "<i8", 1, 2**63 - 1)

_DIRECTIONS = {
    spelling: code
    for code, word in enumerate(["west", "east", "south", "north"], 1)
    for spelling in (word, word[0], f"direction_{word}", f"{code}", f"{code}.0")
}
# No spelling of a direction takes so many times eight bytes, unless it is padded.
_MAX_DIRECTION_WORDS = 8
# From here on, a double may be a rounded integer.
_EXACT_DOUBLES = 2**53


def whole(field: Field, value: Any) -> int:
    """Raises InvalidPlans, to which the caller adds the place."""
    if value is None:
        raise InvalidPlans(f"{field.name} is missing")
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, Real | Decimal):
        raise refusal(field, value, "a number")
    number: Any = value.item() if isinstance(value, np.generic) else value
    if number.is_nan() if isinstance(number, Decimal) else number != number:
        raise InvalidPlans(f"{field.name} is missing")
    if not field.lowest <= number <= field.highest:
        raise refusal(field, value, f"between {field.lowest} and {field.highest}")
    if int(number) != number:
        raise refusal(field, value, "a whole number")
    if isinstance(value, float | np.floating) and abs(number) >= _EXACT_DOUBLES:
        raise refusal(field, value, "an integer, since a float this large may have been rounded")
    return int(number)


def refusal(field: Field, value: object, expected: str) -> InvalidPlans:
    shown = repr(value[:40]) if isinstance(value, str | bytes) else str(value)[:60]
    return InvalidPlans(f"{field.name} is {shown}, but must be {expected}")


def each(values: NDArray[Any], first: int, judge: Callable[[Any], object]) -> list[Any]:
    judged: list[Any] = []
    try:
        for value in values:
            judged.append(judge(value))
    except InvalidPlans as error:
        raise InvalidPlans(f"plan {first + len(judged)}: {error}") from None
    return judged


def as_array(field: Field, column: Column, first: int) -> NDArray[Any]:
    """The same values. Nulls are refused here, since conversion would disguise them."""
    if type(column) is np.ndarray and column.dtype != object:
        return column
    # Polars and Arrow keep a count, which spares a search.
    null_count = (
        getattr(column, "null_count", None) if hasattr(type(column), "null_count") else None
    )
    if (null_count() if callable(null_count) else null_count) == 0:
        nulls = np.asarray(False)
    elif isinstance(column, np.ma.MaskedArray):
        nulls = np.ma.getmaskarray(column)
    else:
        find_nulls = getattr(column, "is_null", None) or getattr(column, "isna", None)
        nulls = np.asarray(find_nulls() if find_nulls else False)
    if nulls.any():
        raise InvalidPlans(f"plan {first + int(nulls.argmax())}: {field.name} is missing")
    # Of Polars' types, numpy lacks the one, and would drop the trailing zero bytes of the other.
    if str(getattr(column, "dtype", "")).endswith(("Int128", "String")):
        column = list(column)
    if not isinstance(column, list | tuple):
        column = np.asarray(column)
        if column.dtype != object:
            return np.asarray(column)
    # Left to itself, numpy would bring mixed values to one type, and so change some.
    kinds = set(map(type, column))
    if kinds == {float} or kinds == {int} and ID.lowest <= min(column) <= max(column) <= ID.highest:
        return np.array(column, dtype=np.float64 if kinds == {float} else np.int64)
    return np.fromiter(column, dtype=object, count=len(column))


def integers(field: Field, column: Column, first: int, doubts: Doubts) -> NDArray[Any]:
    values = as_array(field, column, first)
    checked = _integers(field, values, first)
    kinds = set(map(type, values)) if values.dtype == object else {values.dtype.type}
    for kind in kinds & {np.float16, np.float32}:
        bits = np.finfo(kind).nmant + 1
        if max(-int(checked.min()), int(checked.max())) >= 2**bits:
            doubts.add(
                f"{field.name} has {kind.__name__} values of 2^{bits} or more, which may have been "
                "rounded; keep the column as integers"
            )
    return checked


def _integers(field: Field, values: NDArray[Any], first: int) -> NDArray[Any]:
    if values.dtype.kind in "iuf" and values.ndim == 1:
        # As Python's numbers, which compare exactly.
        lowest, highest = values.min().item(), values.max().item()
        if field.lowest <= lowest and highest <= field.highest:
            narrowed = np.ascontiguousarray(values, dtype=field.dtype)
            if values.dtype.kind != "f":
                return narrowed
            if max(-lowest, highest) < _EXACT_DOUBLES and (narrowed == values).all():
                return narrowed
    judge = _direction if field is DIRECTION else lambda value: whole(field, value)
    return np.array(each(values, first, judge), dtype=field.dtype)


def directions(column: Column, first: int) -> NDArray[Any]:
    """Words repeat, so each is looked up once."""
    try:
        if hasattr(column, "factorize"):
            places, distinct = column.factorize(use_na_sentinel=False)
            codes = np.array(list(map(_direction, distinct)), dtype=DIRECTION.dtype)
            return np.asarray(codes[places])
        if (words := _texts.of_column(column)) is not None:
            return _codes_of(words)
    except InvalidPlans:
        pass  # The slow way names the plan.
    return _integers(DIRECTION, as_array(DIRECTION, column, first), first)


def _codes_of(texts: _texts.Texts) -> NDArray[np.uint8]:
    """Takes the first value that has no code yet, and gives its code to all that equal it."""
    keys: list[NDArray[Any]] = [texts.lengths]
    for which, words in texts.words():
        if not isinstance(which, slice):
            keys.append(np.zeros(len(texts.lengths), dtype=np.uint64))
            keys[-1][which] = words
        else:
            keys.append(words)
        if len(keys) > _MAX_DIRECTION_WORDS:
            raise InvalidPlans("a direction is too long to be looked up here")
    codes = np.zeros(len(texts.lengths), dtype=np.uint8)
    while not codes[index := int(codes.argmin())]:
        equals = np.logical_and.reduce([key == key[index] for key in keys])
        codes += equals.view(np.uint8) * np.uint8(_direction(texts.at(index)))
    return codes


def _direction(value: Any) -> int:
    word = value.decode(errors="replace") if isinstance(value, bytes) else value
    if not isinstance(word, str):
        return whole(DIRECTION, value)
    if plain(word) not in _DIRECTIONS:
        raise refusal(DIRECTION, str(word), "west, east, south or north, an initial, or 1 to 4")
    return _DIRECTIONS[plain(word)]
