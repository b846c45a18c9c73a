"""PETSc's options, as text and in its database."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from geopy._base.extras import load_petsc
from geopy.errors import InputError

Options = Mapping[str, str | None]  # by their names, without the dash. A flag has no value

_NAME = r"-[A-Za-z]\w*"  # and so not a negative number


def parsed(text: str) -> dict[str, str | None]:
    """The options of a line such as PETSC_OPTIONS holds.

    >>> parsed("-pc_type gamg -ksp_monitor -pc_gamg_threshold -1")
    {'pc_type': 'gamg', 'ksp_monitor': None, 'pc_gamg_threshold': '-1'}
    """
    if not isinstance(text, str):
        raise InputError(f'the options of PETSc are a text such as "-pc_type gamg", not {text!r}')
    options: dict[str, str | None] = {}
    name = None
    for word in text.split():
        if re.fullmatch(_NAME, word):
            name = word[1:]
            options[name] = None
        elif name is None:
            raise InputError(f"among the options of PETSc, {word!r} follows no name such as -pc_type")
        else:
            options[name] = word
            name = None
    return options


def is_set(name: str) -> bool:
    """Whether the database has an option, as from PETSC_OPTIONS."""
    return name in load_petsc().Options().getAll()


@contextmanager
def as_defaults(options: Options) -> Iterator[None]:
    """Meanwhile the database has these options too, but for those that it had."""
    database = load_petsc().Options()
    present = database.getAll()
    added = [name for name in options if name not in present]
    for name in added:
        database.setValue(name, options[name])
    try:
        yield
    finally:
        for name in added:
            database.delValue(name)


def unused(options: Options) -> list[str]:
    """Those for which nothing has asked, while they are in the database."""
    database = load_petsc().Options()
    return [f"-{name}" for name in options if not database.used(name)]
