"""A table of numbers from CSV text, as programs and spreadsheets save it."""

import csv
import math
import re
from typing import NamedTuple

import numpy as np

from geopy._base.arrays import Array
from geopy._base.notices import warn
from geopy.errors import InputError

_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?\s*\n', re.IGNORECASE)  # Excel's first line
_NUMBER_WITH_COMMA = re.compile(r"[+-]?\d+(,\d+)?([eE][+-]?\d+)?")
_NUMERAL = re.compile(r"[+-]?(\.?\d[\d.eE+-]*|nan|inf|#?n/?a)", re.IGNORECASE)
_COMMENT = re.compile(r'[\s"]*#(?![A-Z/0]+[!?]|N/A)')  # but #N/A and #DIV/0! are a spreadsheet's errors
_PLAIN_SIGNS = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u200b": None})
_SHOWN = 30  # characters of a cell, in a message


class _Row(NamedTuple):
    line: int
    cells: list[str]


def parse_table(text: str, name: str, *, one_dimensional: bool = False) -> Array:
    r"""The numbers (rows, columns). Lines of words above them, comments and empty margins are left out.

    Commas alone may part cells or decimals. They part decimals if the table must be ``one_dimensional``,
    and would not be otherwise.

    >>> parse_table("left;right\n0,5;1\n-2;1,5e1\n", "table.csv")
    array([[ 0.5,  1. ],
           [-2. , 15. ]])
    """
    text = text.translate(_PLAIN_SIGNS)
    lines = _lines_of_data(text)
    if not lines:
        raise InputError(f"{name} holds no numbers")

    declared = _DECLARED_SEPARATOR.match(text)
    separator = declared[1] if declared else _separator(list(lines.values()), one_dimensional)
    try:
        rows = [_Row(number, _cells(line, separator)) for number, line in lines.items()]
    except csv.Error as error:
        raise InputError(f"{name} is not a table: {error}") from None

    rows = _without_margins(rows, name)
    _require_one_decimal_mark(rows, name)
    table = np.array([[_number(cell, row, name) for cell in row.cells] for row in rows])
    if _has_numbered_columns(rows):
        warn(f"the first row of {name} counts 0, 1, 2, ... and is read as data; remove it if it is a header")
    if min(table.shape) > 2 and np.array_equal(table[:, 0], np.arange(len(table))):
        warn(f"the first column of {name} counts 0, 1, 2, ... and is read as data; remove an index")
    if gap := _first_row_of_empty_cells(text, min(lines), max(lines)):
        warn(f"line {gap} of {name} has only empty cells, and is left out: the rows below it move up")
    return table


def _lines_of_data(text: str) -> dict[int, str]:
    """The lines by their numbers, from the first one that is no title and no header."""
    lines: dict[int, str] = {}
    for number, line in enumerate(text.split("\n"), start=1):
        is_empty = not line.strip(' \t;,|"')
        if not is_empty and not _COMMENT.match(line) and (lines or _is_data(line)):
            lines[number] = line
    return lines


def _first_row_of_empty_cells(text: str, first: int, last: int) -> int | None:
    """Between two lines. Unlike a blank line, it may be a row whose values are missing."""
    for number, line in enumerate(text.split("\n")[first:last], start=first + 1):
        if line.strip(" ") and not line.strip(' \t;,|"'):
            return number
    return None


def _is_data(line: str) -> bool:
    """Whether a line begins with a number, or most of its words are numbers."""
    words = re.findall(r"""[^\s;,|"']+""", line)
    numerals = [bool(_NUMERAL.fullmatch(word)) for word in words]
    return any(numerals[:1]) or 2 * sum(numerals) > len(numerals)


def _separator(lines: list[str], one_dimensional: bool) -> str:
    unquoted = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in lines]
    for separator in ";\t|":
        if any(separator in line.strip("\t") for line in unquoted):
            return separator
    if one_dimensional and len(lines) > 1 and all(map(_NUMBER_WITH_COMMA.fullmatch, unquoted)):
        return ";"
    return " " if any(re.search(r"\d\s+[+\-.\d]", line) for line in unquoted) else ","


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    (cells,) = csv.reader([line], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in cells]


def _without_margins(rows: list[_Row], name: str) -> list[_Row]:
    """Spreadsheets save the empty columns to the left and the right of a table."""
    filled = [[k for k, cell in enumerate(row.cells) if cell] or [0] for row in rows]
    first = min(columns[0] for columns in filled)
    trimmed = [_Row(row.line, row.cells[first : columns[-1] + 1]) for row, columns in zip(rows, filled)]

    top = trimmed[0]
    for row in trimmed:
        if len(row.cells) != len(top.cells):
            raise InputError(
                f"{name}, line {row.line}: there are {len(row.cells)} values, "
                f"but {len(top.cells)} in line {top.line}"
            )
    return trimmed


def _require_one_decimal_mark(rows: list[_Row], name: str) -> None:
    """With both marks in a table, one of them may group thousands, and 1.234 has two readings."""
    first_with = {
        mark: next(((row.line, cell) for row in rows for cell in row.cells if mark in cell), None)
        for mark in ".,"
    }
    if first_with["."] and first_with[","]:
        places = [f"{place[1][:_SHOWN]!r} in line {place[0]}" for place in first_with.values() if place]
        raise InputError(
            f"{name} has both points and commas in its cells, {' and '.join(places)}: "
            "save it with one decimal mark, and no separator of thousands"
        )


def _number(cell: str, row: _Row, name: str) -> float:
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        found = f"{cell[:_SHOWN]!r} is not a finite number" if cell else "a cell is empty"
        raise InputError(f"{name}, line {row.line}: {found}; the table must hold the values alone")
    return value


def _has_numbered_columns(rows: list[_Row]) -> bool:
    """pandas writes such a header. Two columns 0, 1 are as likely to be data."""
    top = rows[0].cells
    counts = top == [str(k) for k in range(len(top))]
    return counts and len(top) > 2 and len(rows) > 1 and rows[1].cells != top
