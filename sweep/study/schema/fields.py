"""The types of single values in a study file."""

from __future__ import annotations

import math
import operator
import re
import reprlib
import sys
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    Discriminator,
    PlainValidator,
    Tag,
    ValidationError,
    WithJsonSchema,
    WrapValidator,
)

from sweep.errors import InputError
from sweep.formula.evaluate import evaluate, nearest_whole
from sweep.formula.parser import MAX_LENGTH, parse
from sweep.study.names import label, parameter_name
from sweep.study.schema import hints
from sweep.study.validation import unexpected

_SPREADS = "Write the values as a list, or as {linspace: [first, last, count]}."


def _checked(value: Any, hint: Callable[[Any], str]) -> Any:
    """A number or a formula. For anything else, ``hint`` may know better than the parser."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        fix = hint(value) if isinstance(value, list | dict) else ""
        raise unexpected("a number or a formula", value, fix)
    if not isinstance(value, str) and not abs(value) <= sys.float_info.max:
        raise InputError("the number is not finite in double precision")
    if isinstance(value, str):
        try:
            parse(value)
        except InputError:
            if len(value) <= MAX_LENGTH and (fix := hint(value)):
                raise InputError(f"{reprlib.repr(value)} is not a formula", fix) from None
            raise
    return value


def _hinting(hint: Callable[[Any], str]) -> PlainValidator:
    return PlainValidator(lambda value: _checked(value, hint))


def _for_setting(value: Any) -> str:
    """A setting is swept through a parameter."""
    if not isinstance(value, str):
        return "List the values under parameters, and use that name here."
    if not (values := hints.values_meant(value)):
        return ""
    fix = f"List the values under parameters, as {values}, and use that name here."
    return fix + hints.other_reading(value)


def _for_values(value: Any) -> str:
    """All the values of a parameter, or one in a list of them."""
    if not isinstance(value, str):
        return "Give one flat list. Values that go together are rows, as in {rows: [{a: 1, b: 2}]}."
    if hints.is_data_file(value):
        return f"To read parameters from a table, write {{rows: {hints.quoted(value)}}}."
    if values := hints.values_meant(value):
        return f"Write the values as {values}.{hints.other_reading(value)}"
    return _SPREADS if re.search(r"(lin|log|geom)space|range|\.\.|…", value) else ""


def _for_number(value: Any) -> str:
    """What is never swept, such as the end of a range."""
    return "" if isinstance(value, str) else "Give one number here."


def _for_expression(value: Any) -> str:
    """The formula of a family or a function."""
    if isinstance(value, str):
        return hints.entry_meant(value)
    return "Give one formula. For several, write an entry for each, with a name of its own."


def count(limit: int, axis: str = "") -> PlainValidator:
    """The validator of a whole number from 1 to ``limit``, which may be written as a formula.

    It counts values along an ``axis`` of the results, so a larger count includes the smaller.
    """
    example = f", as with .sel({axis}=10)" if axis else ""
    largest = f"It cannot be swept. Give the largest, and select from the results{example}."

    def hint(value: Any) -> str:
        if isinstance(value, str) and re.fullmatch("[0-9]{1,3}([, ][0-9]{3})+", value):
            return "Write one number, with no separators between its thousands."
        return largest if not isinstance(value, str) or hints.values_meant(value) else ""

    def check(value: Any) -> int:
        node = parse(str(_checked(value, hint)))
        if node.names or node.variables:
            raise InputError(f"'{node}' is not a number", largest)
        whole = float(nearest_whole(evaluate(node, {})))
        if math.isnan(whole) or not 1 <= whole <= limit:
            raise InputError(f"{node} is not a whole number from 1 to the limit of {limit:,}")
        return int(whole)

    return PlainValidator(check)


def expecting(words: str, fix: str = "") -> WrapValidator:
    """The validator of a plain union, for which pydantic would complain of each member in turn."""

    def check(value: Any, as_declared: Callable[[Any], Any]) -> Any:
        try:
            return as_declared(value)
        except ValidationError:
            raise unexpected(words, value, fix) from None

    return WrapValidator(check)


def one_of(choose: Callable[[Any], str], members: Mapping[str, Any]) -> Any:
    """A union whose member ``choose`` picks, so that an error speaks of that member alone."""
    tagged = (Annotated[member, Tag(f"<{tag}>")] for tag, member in members.items())
    return Annotated[reduce(operator.or_, tagged), Discriminator(lambda v: f"<{choose(v)}>")]


NUMERIC = WithJsonSchema({"type": ["number", "string"]})
# These four accept the same, and differ in their hints, since each is mended in its own way.
Formula = Annotated[int | float | str, _hinting(_for_setting), NUMERIC]
Value = Annotated[int | float | str, _hinting(_for_values), NUMERIC]
Single = Annotated[int | float | str, _hinting(_for_number), NUMERIC]
Expression = Annotated[int | float | str, _hinting(_for_expression), NUMERIC]
Name = Annotated[str, AfterValidator(parameter_name)]
Label = Annotated[str, AfterValidator(label)]
