"""The files from which the kernels are compiled, and whether they are still the same."""

from functools import cache
from hashlib import sha256
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]

# Compiled code holds the values of the constants that it uses, so their files count too.
OTHER_SOURCES = ("_tensor_product/programs.py",)


def _digest() -> bytes | None:
    """A hash of all these files. It is None if they cannot be read, as in a frozen application."""
    files = sorted(_PACKAGE.glob("_kernels/*.py"))
    files += [_PACKAGE / name for name in OTHER_SOURCES]
    try:
        return sha256(b"\0".join(file.read_bytes() for file in files)).digest()
    except OSError:
        return None


_AT_IMPORT = _digest()


@cache
def fingerprint(module: str) -> bytes | None:
    """What identifies the sources of a module of kernels that is being loaded, or None if nothing does.

    These modules are loaded late. If geopy was upgraded meanwhile, the process holds parts of two versions.
    """
    return _AT_IMPORT if _digest() == _AT_IMPORT else None
