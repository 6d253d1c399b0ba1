"""Put the names that stand above a table's data over the right columns.

Names belong to the columns from the left, and any beyond the last column are ignored. The one
exception is a header that is one cell short because the first column holds row names. A header
has up to six rows, such as names above units and gains.
"""

from __future__ import annotations

import re
from collections.abc import Set
from dataclasses import dataclass

from sweep.errors import InputError
from sweep.inputs.reading import Reading
from sweep.inputs.text.dates import names_time
from sweep.inputs.text.dialect import split
from sweep.inputs.text.keys import SPACE
from sweep.inputs.text.lines import Line
from sweep.inputs.text.row_names import (
    Body,
    Row,
    has_values,
    is_prose,
    lacks_first_name,
    stands_over_row_names,
)
from sweep.inputs.text.table import REMARKS, normalised_name

_MAX_ROWS = 6  # of names, units, gains and the like


@dataclass(frozen=True)
class Header:
    """Rows of names, top first. Each is at least as wide as the data."""

    rows: dict[int, Row]  # by their lines
    has_row_names: bool

    @property
    def width(self) -> int:
        return max(map(len, self.rows.values()), default=0)


def stated_header(line: Line, body: Body) -> Header:
    """The header on a line that the user or the format has named."""
    place, text = line
    words = split(text, body.delimiter)
    names = _names(text, body, stands_over_row_names(words, body))
    if body.delimiter == SPACE and len(names) == 1 and len(words) < body.width:
        names = words
    elif body.delimiter == SPACE and len(names) < body.width < len(words):
        raise InputError(
            f"line {place} has {len(words)} words for the names of {body.width} columns",
            "Put names with spaces in quotes, or replace 'header' by 'skip' and number the column.",
        )
    return _header({place: names}, body)


def inferred_header(
    above: list[Line], comments: list[Line], body: Body, reading: Reading
) -> Header:
    """The header in the lines ``above`` the data, or else in the last of the comments above them.

    A comment is where ``numpy.savetxt`` writes the names. If it is nearer to the data, it goes
    before a line that does not have their width, unless both are too short.
    """
    rows = _header_rows(comments[-1:], body, False)
    if above:
        place, text = above[-1]
        cells = len(split(text, body.delimiter))
        nearer = [len(row) for k, row in rows.items() if k > place]
        if not nearer or cells == body.width or max(cells, *nearer) < body.width:
            rows = _header_rows(above, body, lacks_first_name(above, body, reading)) or rows
    if rows and not any(rows[max(rows)][1:]) and body.numeric != [0]:
        # A spreadsheet pads a title with empty cells, and pandas the name of its index.
        rows = {k: row for k, row in rows.items() if k < max(rows) and not has_values(row)}
    return _header(rows, body)


def with_names(
    header: Header, wanted: Set[str], above: list[Line], body: Body, reading: Reading
) -> Header:
    """The header, with any line ``above`` the data that has a ``wanted`` name which it lacks.

    The user has then shown that the line is no title. It must still have a cell for each column,
    since a shorter line does not say which column a name belongs to.
    """
    rows = dict(header.rows)
    for place, text in reversed(above[-_MAX_ROWS:] if wanted else []):
        known = {normalised_name(name) for row in rows.values() for name in row}
        missing = {normalised_name(name) for name in wanted if not name.isdecimal()} - known
        names = _names(text, body, body.width == 2 and body.counts_rows)  # R's lone column
        fits = len(names) >= body.filled_width and place not in rows
        if fits and missing.intersection(map(normalised_name, names[: body.width])):
            rows[place] = names
            if any(name and not REMARKS.fullmatch(name) for name in names[body.width :]):
                reading.warnings.append(
                    f"line {place} has more names than there are columns, and they are counted from"
                    f" the left. Set 'header: {place}' if that is right."
                )
    return header if rows == header.rows else _header(dict(sorted(rows.items())), body)


def no_header(body: Body) -> Header:
    return _header({}, body)


def _header(rows: dict[int, Row], body: Body) -> Header:
    padded = {place: row + [""] * (body.width - len(row)) for place, row in rows.items()}
    if padded:
        return Header(padded, not padded[max(padded)][0] and body.quotes_row_names)
    return Header({}, body.quotes_row_names and all(map(str.isdecimal, body.column(0))))


def _header_rows(lines: list[Line], body: Body, is_shifted: bool) -> dict[int, Row]:
    """Those of the last lines that name the columns: names, units, and other rows of words.

    All but the last must name every column after the first. A line that has more cells than the
    data, or stands higher than the last two, counts only if no blank line separates it from them.
    """
    rows: dict[int, Row] = {}
    for height, (place, text) in enumerate(reversed(lines[-_MAX_ROWS:]), 1):
        row = _names(text, body, is_shifted)
        is_attached = place > body.last_blank
        is_full = len(row) >= body.width and all(row[1 : body.filled_width])
        fits = is_full or (height == 1 and len(row) > 1)
        if any(row[body.width :]):
            fits &= is_attached and body.delimiter != SPACE and not is_prose(text, body)
            is_as_wide_below = any(len(below) >= len(row) for below in rows.values())
            fits &= height == 1 or is_as_wide_below or names_time(row[0])
        if height > 2:
            fits &= is_attached and len(rows) == height - 1 and body.width > 1
            fits &= not has_values(row[: body.width]) or _names_channels(row)
        if fits:
            rows[place] = row
    return dict(sorted(rows.items()))


def _names(text: str, body: Body, is_shifted: bool) -> Row:
    """The cells of a line of names, each at the place of its column."""
    row = split(text, body.delimiter)
    if is_shifted and len(row) == body.width - 1:
        return ["", *row]
    if len(row) == body.width + 1 and REMARKS.fullmatch(row[-1]):
        return row
    if body.delimiter == SPACE and len(row) != body.width:  # names with spaces in them
        return [name.strip('" ') for name in re.split(r"\s{2,}|\t", text.strip())]
    return row


def _names_channels(row: Row) -> bool:
    """Whether this row numbers the channels beside the time, as in x-axis,1,2."""
    return names_time(row[0]) and all(cell.isdecimal() for cell in row[1:] if cell)
