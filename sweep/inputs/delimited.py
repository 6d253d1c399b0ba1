"""Text to a table: leave out titles, comments and blank rows, and find the header."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from sweep.errors import InputError
from sweep.inputs.dialect import SPACE, Line, find_decimal_mark, find_delimiter, split
from sweep.inputs.limits import MAX_CELLS, MAX_LINES, check_shape
from sweep.inputs.numerals import is_gap, is_number, is_one, is_value, number, numbers
from sweep.inputs.table import Table
from sweep.inputs.text import decode

Row = list[str]

_DECLARED = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)  # as Excel reads it
_COMMENT = re.compile(r'\s*"?(?:#+|%+|//)')
_REMARK = re.compile(r"(?<=[\d.ij)])\s+#(?:\s.*|[a-z][a-z ]*)$")
_INVISIBLE = re.compile("[\u200b-\u200f\u2060]")
_BINARY = re.compile("[\x00-\x08]")
_MONOMIAL = re.compile(r"z[\dz*^ ]*")
_ANNOTATED = re.compile(r"[a-z]+\.? [+-]?\d+[.,]\d+|[+-]?\d+[.,]\d+ ?\w+")  # about 1.5; 1.5 mV
_MAX_TITLES = 1000


def parse_table(data: bytes, several_columns: bool = False) -> Table:
    """The table in a text file. ``several_columns`` says that the caller expects more than one."""
    text, guessed = decode(data)
    lines, comments, declared = _lines(text)
    delimiter = declared or find_delimiter(lines, several_columns)
    check_shape((len(lines), len(split(lines[len(lines) // 2][1], delimiter))), MAX_CELLS)
    rows = [split(line, delimiter) for _, line in lines]
    width, numeric = _pattern(rows)
    start = _first_data_row(rows, width, numeric)
    check_shape((len(rows) - start, width), MAX_CELLS)

    above = [line for _, line in lines[:start]]
    # numpy.savetxt writes the header as a comment.
    commented = [line for place, line in comments if place < lines[start][0]][-1:]
    headers = _headers(above, delimiter, width) or _headers(commented, delimiter, width)
    if headers and not any(headers[-1][1:]) and numeric != [0]:
        headers = ()  # a title that a spreadsheet padded with empty cells
    places = np.array([place for place, _ in lines[start:]])
    body = rows[start:]
    for place, row in zip(places, body, strict=True):
        if len(row) != width:
            _fit(row, width, max(numeric, default=0), place)
    cells = np.array(body, object)
    while width > 1 and not any(cells[:, width - 1]) and not any(h[width - 1] for h in headers):
        width -= 1  # every line ends with a delimiter
    cells, headers = cells[:, :width], tuple(header[:width] for header in headers)
    values = numbers(cells.flat, find_decimal_mark(cells, places, delimiter))
    return Table(values.reshape(cells.shape), headers, cells, places, guessed_encoding=guessed)


def _lines(text: str) -> tuple[list[Line], list[Line], str | None]:
    """The lines with content, the comments, and the delimiter if the file declares one."""
    if _BINARY.search(text):
        raise InputError(
            "it is neither text nor a known binary format",
            "Save it as CSV, .npy, .npz, .mat, WAV, PNG or TIFF.",
        )
    if (count := text.count("\n")) > MAX_LINES:
        raise InputError(
            f"it has {count:,} lines, and the limit is {MAX_LINES:,}",
            "Save a smaller part of the data.",
        )
    if '"' in text:  # a spreadsheet's heading may be wrapped inside its quotes
        text = re.sub(r'(?m)(?:^|(?<=[,;\t]))"[^"]{0,200}"(?=[,;\t]|$)', _unwrapped, text)
    lines: list[Line] = []
    comments, declared, place = [], None, 0
    for line in _INVISIBLE.sub("", text).split("\n"):
        first, place = place + 1, place + 1 + line.count("\0")
        line = line.replace("\0", " ")
        if (mark := _COMMENT.match(line)) and not _is_spreadsheet_error(line):
            comments.append((first, line[mark.end() :]))
        elif not lines and (found := _DECLARED.fullmatch(line)):
            declared = found[1]
        elif line.strip(' \t\f,;|"') or line == '""':  # pandas's missing value in a lone column
            lines.append((first, _REMARK.sub("", line) if "#" in line else line))
    if not lines:
        raise InputError("it holds no numbers", "Check that this is the right file.")
    return lines, comments, declared


def _unwrapped(quoted: re.Match[str]) -> str:
    return quoted[0].replace("\n", "\0")  # still counted, so that line numbers stay true


def _is_spreadsheet_error(line: str) -> bool:
    return is_gap(re.split(r"[,;\s]", line.strip(' \t"'))[0].strip('"'))


def _pattern(rows: list[Row]) -> tuple[int, list[int]]:
    """The usual width of a row of data, and the columns in which such rows have values."""
    sample = [row for row in rows[-200:] if any(map(is_number, row))]
    sample = sample or [row for row in rows[:_MAX_TITLES] if any(map(is_number, row))]
    if not sample:
        raise InputError(
            f"it holds no numbers; its last line reads '{' '.join(rows[-1])[:40]}'",
            "Write plain numbers, without units, between commas, semicolons, tabs or spaces.",
        )
    width = Counter(len(row) for row in reversed(sample)).most_common(1)[0][0]
    sample = [row for row in sample if len(row) == width]
    votes = Counter(k for row in sample for k, cell in enumerate(row[:50]) if is_value(cell))
    return width, [k for k, count in votes.items() if 2 * count >= len(sample)]


def _first_data_row(rows: list[Row], width: int, numeric: list[int]) -> int:
    """Rows that could be damaged data count as data, so that they are refused and not lost."""

    def values_in(row: Row) -> int:
        if width == 1 and _ANNOTATED.fullmatch(" ".join(row).strip()):
            return 1
        if any(cell and not is_value(cell) for cell in row[width:]) or _names_monomials(row):
            return 0
        return sum(is_value(row[k]) or not any(row) for k in numeric if k < len(row))

    full = (values_in(row) == len(numeric) and any(map(is_number, row)) for row in rows)
    start = next((place for place, is_full in enumerate(full) if is_full), 0)
    while start and values_in(rows[start - 1]):
        start -= 1
    return start + (len(rows) > start + 1 and _numbers_the_columns(*rows[start : start + 3]))


def _names_monomials(row: Row) -> bool:
    """A header such as 1, z1, z2, in which the 1 is no value."""
    others = [cell for cell in row if cell and not _MONOMIAL.fullmatch(cell)]
    return len(others) == 1 < sum(map(bool, row)) and is_one(others[0])


def _numbers_the_columns(row: Row, following: Row, *more: Row) -> bool:
    """Whether this is the header that pandas gives to unnamed columns: 0, 1, 2, …"""
    counting = [str(k) for k in range(len(row))]
    if len(row) > 1 and row == ["", *counting[:-1]]:
        return number(following[0]) in (0, 1, None)
    if more and len(row) > 2 and row == counting and all("." in cell for cell in following):
        raise InputError(
            "the first row, 0, 1, 2, …, could be a header or values",
            "Remove it if it is a header; otherwise write its 0 as 0.0.",
        )
    return False


def _headers(lines: list[str], delimiter: str, width: int) -> tuple[tuple[str, ...], ...]:
    """The last lines above the data that name its columns: names, and perhaps units."""
    headers = []
    for line in lines[-2:]:
        row = split(line, delimiter)
        if delimiter == SPACE and len(row) != width:  # names with spaces in them
            row = [name.strip('" ') for name in re.split(r"\s{2,}|\t", line.strip())]
        if any(row[width:]) or (len(row) < width and len(row) < 2):
            continue
        row = (row + [""] * width)[:width]
        if line is lines[-1] or all(row[1:]):
            headers.append(tuple(row))
    return tuple(headers)


def _fit(row: Row, width: int, last_numeric: int, line: int) -> None:
    """Pad or trim a row in place, unless its values may have slipped into other columns."""
    if any(row[width:]) or len(row) <= last_numeric:
        raise InputError(
            f"line {line} has {len(row)} cell{'s' * (len(row) != 1)}, but other lines have {width}",
            "Give every row the same columns, or begin the line with # if it is a remark.",
        )
    row[:] = (row + [""] * width)[:width]
