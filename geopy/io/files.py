"""Writing a file so that a failure leaves the old one as it was."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from geopy.errors import InputError

PathLike = str | os.PathLike[str]


def with_suffix(path: PathLike, *suffixes: str) -> Path:
    """The path, with the first of the allowed suffixes if it has none."""
    file = Path(path)
    if not file.name or (file.suffix and file.suffix.lower() not in suffixes):
        raise InputError(
            f"the name of the file must end in {' or '.join(suffixes)}, and {str(file)!r} does not"
        )
    return file.with_suffix(file.suffix or suffixes[0])


@contextmanager
def replacing(file: Path) -> Iterator[Path]:
    """A draft to write to. It takes the place of the file in one step, once it is complete."""
    draft = file.with_name(f".{file.stem}.draft{file.suffix.lower()}")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
        yield draft
        draft.replace(file)
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            draft.unlink()
