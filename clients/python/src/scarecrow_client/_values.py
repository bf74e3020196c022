"""Columns as the integers that the server takes. Nothing is rounded or wrapped around.

Each function has a quick way for whole arrays, and leaves whatever that doubts to `whole`, which
judges one value. `first` is the number of the column's first plan.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from decimal import MAX_PREC, Context, Decimal
from fractions import Fraction
from functools import cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _decimals, _texts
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
# In words of eight bytes. Only a padded direction can be longer.
_MAX_DIRECTION_WORDS = 8
_DECIMAL = re.compile(r"\s*[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)\s*")
_AMBIGUOUS = re.compile(r"\s*[+-]?[1-9][0-9]{0,2}\.[0-9]{3}\s*")
_SCALE = (
    "; multiply the whole column and round it, after subtracting an offset if the values would "
    "pass 32 bits"
)
_EXACT = Context(prec=MAX_PREC)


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
        raise refusal(field, value, "a whole number" + _SCALE * (field in (X, Y)))
    _refuse_if_rounded(field, value)
    return int(number)


@cache
def _exact_below(kind: Any, decimals: int = 0) -> float:
    """From here on, floats of this type lie further apart than a unit of the last decimal."""
    return float(2.0 ** (min(np.finfo(kind).nmant, 52) + 1 - (10**decimals - 1).bit_length()))


def _refuse_if_rounded(field: Field, value: Any, decimals: int = 0) -> None:
    if isinstance(value, float | np.floating):
        kind = np.asarray(value).dtype
        if abs(float(value)) >= _exact_below(kind, decimals):
            exact = "a Decimal or text" if decimals else "an integer"
            raise refusal(field, value, f"{exact}, since a {kind} this large may have been rounded")


def _of_text(field: Field, text: str, decimals: int = 0) -> Decimal | None:
    """The number that a cell of CSV spells, or None if it is empty."""
    if not text.strip():
        return None
    if not _DECIMAL.fullmatch(text):
        raise refusal(field, text, "a number")
    if not decimals and _AMBIGUOUS.fullmatch(text):
        raise refusal(field, text, "written without a point that may mark thousands")
    return Decimal(text)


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
    # Through numpy, Arrow gives the bytes of a UUID, and cannot unpack every dictionary of text.
    elif str(getattr(column, "type", "")).startswith(
        ("extension", "dictionary<values=string", "dictionary<values=large")
    ):
        column = column.to_pylist()
    if not isinstance(column, list | tuple):
        column = np.asarray(column)
        if column.dtype != object:
            return np.asarray(column)
    # Left to itself, numpy would bring mixed values to one type, and so change some.
    kinds = set(map(type, column))
    if kinds == {float} or kinds == {int} and ID.lowest <= min(column) <= max(column) <= ID.highest:
        return np.array(column, dtype=np.float64 if kinds == {float} else np.int64)
    return np.fromiter(column, dtype=object, count=len(column))


def _of_decimals(field: Field, column: Column, decimals: int) -> NDArray[Any] | None:
    units = _decimals.units(column, decimals)
    if units is None or units.min() < field.lowest or units.max() > field.highest:
        return None
    return units.astype(field.dtype)


def integers(field: Field, column: Column, first: int) -> NDArray[Any]:
    if (exact := _of_decimals(field, column, 0)) is not None:
        return exact
    values = as_array(field, column, first)
    if field in (ID, X, Y) and values.dtype == field.dtype and values.ndim == 1:
        return values
    return _integers(field, values, first)


def _integers(field: Field, values: NDArray[Any], first: int) -> NDArray[Any]:
    if values.dtype.kind in "iuf" and values.ndim == 1:
        # As Python's numbers, which compare exactly.
        lowest, highest = values.min().item(), values.max().item()
        if field.lowest <= lowest and highest <= field.highest:
            narrowed = np.ascontiguousarray(values, dtype=field.dtype)
            if values.dtype.kind != "f":
                return narrowed
            if max(-lowest, highest) < _exact_below(values.dtype) and (narrowed == values).all():
                return narrowed
    if field in (X, Y, COST) and all(isinstance(value, str) for value in values):
        judged = each(values, first, lambda text: whole(field, _of_text(field, text)))
        return np.array(judged, dtype=field.dtype)
    judge = _direction if field is DIRECTION else lambda value: whole(field, value)
    return np.array(each(values, first, judge), dtype=field.dtype)


def costs(column: Column, decimals: int, first: int) -> NDArray[Any]:
    """The costs times 10 to the power of `decimals`."""
    if (exact := _of_decimals(COST, column, int(decimals))) is not None:
        return exact
    values = as_array(COST, column, first)
    if values.ndim == 1 and (values.dtype.kind in "iu" or values.dtype == np.float64):
        with np.errstate(all="ignore"):
            units = np.rint(values * 10.0**decimals)
        # Division rounds to the nearest double, which is the one that prints with these digits.
        are_exact = (units / 10.0**decimals == values).all()
        if are_exact and units.min() >= 0 and units.max() <= COST.highest:
            return np.asarray(units, dtype=COST.dtype)
    return np.array(each(values, first, lambda value: _units(value, decimals)), dtype=COST.dtype)


def _units(value: Any, decimals: int) -> int:
    given = _of_text(COST, value, decimals) if isinstance(value, str) else value
    if given is None:
        raise InvalidPlans("cost is missing")
    if isinstance(given, bool | np.timedelta64) or not isinstance(given, Real | Decimal):
        raise refusal(COST, value, "a number")
    # A float counts as it prints.
    number = given if isinstance(given, Fraction) else Decimal(str(given))
    if isinstance(number, Decimal) and number.is_nan():
        raise InvalidPlans("cost is missing")
    highest = Decimal(COST.highest).scaleb(-int(decimals), _EXACT)
    if not 0 <= number <= highest:
        raise refusal(COST, value, f"between 0 and {highest}")
    _refuse_if_rounded(COST, value, int(decimals))
    scale = 10 ** int(decimals)
    units = _EXACT.multiply(number, scale) if isinstance(number, Decimal) else number * scale
    if int(units) != units:
        raise refusal(COST, value, f"a number with at most {decimals} decimals")
    return int(units)


def directions(column: Column, first: int) -> NDArray[Any]:
    """Words repeat, so each is looked up once."""
    # If one is bad, the slow way names its plan.
    with suppress(InvalidPlans):
        # For other types, pandas would cut a word short at a zero byte.
        if str(getattr(column, "dtype", "")) == "category":
            places, distinct = column.factorize(use_na_sentinel=False)
            codes = np.array(list(map(_direction, distinct)), dtype=DIRECTION.dtype)
            return np.asarray(codes[places])
        if (keys := _texts.keys_of(column, _MAX_DIRECTION_WORDS)) is not None:
            return _codes_of(keys)
    return _integers(DIRECTION, as_array(DIRECTION, column, first), first)


def _codes_of(keys: _texts.Keys) -> NDArray[np.uint8]:
    """Takes the first value that has no code yet, and gives its code to all that equal it."""
    first, *others = keys.columns
    codes = np.zeros(len(first), dtype=np.uint8)
    while not codes[index := int(codes.argmin())]:
        equals = first == first[index]
        for other in others:
            equals &= other == other[index]
        codes += equals.view(np.uint8) * np.uint8(_direction(keys.value_at(index)))
    return codes


def _direction(value: Any) -> int:
    word = value.decode(errors="replace") if isinstance(value, bytes) else value
    if not isinstance(word, str):
        return whole(DIRECTION, value)
    if plain(word) not in _DIRECTIONS:
        raise refusal(DIRECTION, str(word), "west, east, south or north, an initial, or 1 to 4")
    return _DIRECTIONS[plain(word)]
