"""The lines of an IGES file. Open CASCADE trusts their layout, and may crash where it is broken."""

import re

from geopy.errors import InputError

_FIRST_LINE = re.compile(r"\s*?[^\n]{72}[SG][ 0]{6}1")
_HEAD = 4096  # characters in which the first line must lie
_COLUMNS = 80
_SECTIONS = "SGDPT"  # start, global, directory, parameters, terminate
_RECORD = re.compile(r"(?P<data>.{72})(?P<section>[SGDPT])(?P<number> *[0-9]+)")
_FIELD = 8  # columns
_WHOLE_NUMBER = re.compile(r" *(?:[-+]?[0-9]+)? *")


def is_iges(text: str) -> bool:
    return bool(_FIRST_LINE.match(text[:_HEAD]))


def plain(text: str) -> bytes:
    """The file in ASCII and in lines of 80 columns, if none of them is missing or out of place."""
    sections: dict[str, list[str]] = {letter: [] for letter in _SECTIONS}
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip() or sections["T"]:
            continue
        record = _RECORD.fullmatch(_in_columns(line.rstrip()))
        if not record or len(record[0]) != _COLUMNS:
            raise InputError(f"this IGES file is damaged: line {number} does not have its 80 columns")
        if int(record["number"]) != len(sections[record["section"]]) + 1:
            raise InputError(f"this IGES file is damaged: line {number} is out of sequence")
        sections[record["section"]].append(record[0])

    if not sections["T"] or len(sections["D"]) % 2:
        raise InputError("this IGES file is cut short")
    for first, second in zip(sections["D"][::2], sections["D"][1::2]):
        _check_entry(first, second, sections["P"])
    return "".join(line + "\n" for lines in sections.values() for line in lines).encode("ascii")


def _in_columns(line: str) -> str:
    """A line in ASCII. Its writer has counted an "é" as one column, or as its bytes in UTF-8."""
    by_letters = line.encode("ascii", errors="replace")
    by_bytes = re.sub(rb"[\x80-\xff]", b"?", line.encode())
    return (by_letters if len(line) >= _COLUMNS else by_bytes).decode()


def _check_entry(first: str, second: str, parameters: list[str]) -> None:
    """The two lines of a directory entry must hold numbers, and point at parameters of their own type."""
    damaged = InputError(f"this IGES file is damaged in the entity D{first[-7:].lstrip(' 0')}")
    fields = [first[k * _FIELD :][:_FIELD] for k in range(8)] + [second[:_FIELD]]
    if not all(map(_WHOLE_NUMBER.fullmatch, fields)):
        raise damaged

    kind, start, *_, kind_again = (int(field.strip() or 0) for field in fields)
    is_null = kind == 0
    if is_null:
        return
    if kind != kind_again or not 1 <= start <= len(parameters):
        raise damaged
    if not re.match(rf" *0*{kind}\D", parameters[start - 1]):
        raise damaged
