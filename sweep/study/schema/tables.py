"""The keys that say outright how a table in a file is laid out."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from sweep.inputs.text.keys import DECIMALS, DELIMITERS, span_of
from sweep.study.validation import Model, unexpected


def _is_whole(value: Any, least: int) -> bool:
    return isinstance(value, int) and not isinstance(value, bool) and value >= least


def _delimiter(value: Any) -> str:
    """The character, so that every spelling of it gives the same definition."""
    known = DELIMITERS | {"\\t": "\t", "spaces": " ", "whitespace": " "}
    mark = known.get(str(value).lower(), value)
    if not isinstance(mark, str) or len(mark) != 1 or mark.isalnum() or mark in '.+-"\n\r\0':
        expected = f"{', '.join(DELIMITERS)} or one character that cannot occur in a number"
        raise unexpected(expected, value, 'Put a character in quotes, as in "|".')
    return mark


def _decimal(value: Any) -> str:
    mark = DECIMALS.get(str(value).lower(), value)
    if mark not in DECIMALS.values():
        raise unexpected('point, comma, "." or ","', value)
    return str(mark)


def _header(value: Any) -> Any:
    if value is not False and not _is_whole(value, 1):
        raise unexpected("a line's number or false", value, "The first line is 'header: 1'.")
    return value


def _skip(value: Any) -> Any:
    if not (all(map(span_of, value)) if isinstance(value, list) else _is_whole(value, 0)):
        fix = "Write 3 for the first three lines, or a list such as [2, 10-12, -1]."
        raise unexpected("a number of lines or a list of lines", value, fix)
    return value


def _time(value: Any) -> Any:
    if not (value is False or _is_whole(value, 1) or (value and isinstance(value, str))):
        raise unexpected("a column's name, its number from 1, or false", value)
    return value


def _checked(check: Any, written: Any) -> PlainValidator:
    """A validator of our own, with the type that the JSON Schema shows for it."""
    return PlainValidator(check, json_schema_input_type=written)


class Table(Model):
    """Whatever is left out is inferred from the file."""

    delimiter: Annotated[Any, _checked(_delimiter, str)] = Field(
        None, description="What separates columns: comma, semicolon, tab, space or a character."
    )
    decimal: Annotated[Any, _checked(_decimal, Literal["point", "comma", ".", ","])] = Field(
        None, description="The decimal separator."
    )
    header: Annotated[Any, _checked(_header, int | Literal[False])] = Field(
        None, description="The line with the columns' names, from 1, or false if there is none."
    )
    skip: Annotated[Any, _checked(_skip, int | list[int | str])] = Field(
        None,
        description="How many lines to leave out at the top, or a list such as [2, 10-12, -1].",
    )


Time = Annotated[Any, _checked(_time, str | int | Literal[False])]


class TimedTable(Table):
    time: Time = Field(
        None, description="The column of times, by name or from 1, or false if there is none."
    )
