"""Writing a file so that a failure leaves the old one as it was."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from geopy.errors import InputError

PathLike = str | os.PathLike[str]


def with_suffix(path: PathLike, *suffixes: str) -> Path:
    """The path, with the first of the allowed suffixes if it has none. Any other suffix is refused.

    >>> with_suffix("mesh", ".png", ".pdf").name
    'mesh.png'
    """
    file = Path(path)
    if not file.name or (file.suffix and file.suffix.lower() not in suffixes):
        allowed = " or ".join(suffixes)
        raise InputError(f"the name of the file must end in {allowed}, and {str(file)!r} does not")
    return file.with_suffix(file.suffix or suffixes[0])


def draft_of(file: PathLike) -> Path:
    """Where :func:`replacing` writes. Each process has its own draft, so two may replace one file at once.

    The draft keeps the suffix, from which libraries take the format.

    >>> draft_of(Path("final.png")).name == f".final.draft{os.getpid()}.png"
    True
    """
    file = Path(file)
    return file.with_name(f".{file.stem}.draft{os.getpid()}{file.suffix.lower()}")


@contextmanager
def replacing(file: PathLike, *, durable: bool = False) -> Iterator[Path]:
    """A draft to write to. It takes the place of the file in one step, once it is complete.

    A ``durable`` file is on the disk before it gets its name, so it outlasts a loss of power too.
    A failure raises an ``OSError`` that names the file, and leaves no draft. The name of the draft is
    fixed, so two processes must not write the same file at once.

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     with replacing(Path(folder, "notes.txt")) as draft:
    ...         _ = draft.write_text("whole")
    ...     os.listdir(folder)
    ['notes.txt']
    """
    file = Path(file)
    draft = draft_of(file)
    try:
        draft.touch()  # so that the system names an obstacle, and not the library that writes
        yield draft
        if durable:
            _wait_for_disk(draft, os.O_RDWR)
        os.replace(draft, file)
    except OSError as error:  # that of a full disk comes without a name
        raise OSError(error.errno, error.strerror or str(error), str(file)) from None
    finally:
        with suppress(OSError):
            draft.unlink()
    if durable:
        with suppress(OSError):  # not every system can wait for a folder
            _wait_for_disk(file.parent, os.O_RDONLY)


@contextmanager
def saving(file: PathLike, *, make_folder: bool = True) -> Iterator[Path]:
    """:func:`replacing`, for a path that a user gave: one that cannot be written is bad input.

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     with saving(f"{folder}/new/notes.txt") as draft:
    ...         _ = draft.write_text("whole")
    ...     os.listdir(f"{folder}/new")
    ['notes.txt']
    """
    file = Path(file)
    try:
        if make_folder:
            file.parent.mkdir(parents=True, exist_ok=True)
        with replacing(file) as draft:
            yield draft
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror or error}") from None


def _wait_for_disk(path: Path, flags: int) -> None:
    handle = os.open(path, flags)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
