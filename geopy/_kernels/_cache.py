"""Compiled kernels on disk. Whatever goes wrong here costs a compilation, and nothing else.

Numba's own cache knows only the file that a kernel stands in, so it misses a change to a constant or a helper
in another one. It also runs damaged code, and stops the program if the disk is full. We keep its choice of
a folder and its way to turn code into bytes. Numba promises neither, so every step is allowed to fail.
"""

import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from uuid import uuid4

import numba

from geopy._kernels._ahead import start_helper
from geopy._kernels._sources import fingerprint

_CHECKSUM_BYTES = sha256().digest_size
_NAME_DIGITS = 16  # of a hash: enough to tell the variants of a kernel apart, and short for Windows' paths

# Numba's settings that change the code, which users make through variables such as NUMBA_BOUNDSCHECK.
_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


def keep_on_disk(compiled: Callable[..., object]) -> None:
    """Give a cache to a function from ``numba.njit`` that has not yet been compiled, if that is possible."""
    sources = fingerprint(compiled.__module__)
    if sources is None:
        return
    with suppress(Exception):  # no folder can be written to, or Numba has changed
        _attach(compiled, sources)


def _attach(dispatcher: "numba.core.dispatcher.Dispatcher", sources: bytes) -> None:
    from numba.core.caching import FunctionCache
    from numba.core.serialize import dumps

    function = dispatcher.py_func
    module = function.__module__.rpartition(".")[2]

    class Cache(FunctionCache):
        def load_overload(self, *arguments: object) -> object:
            with suppress(Exception):
                return super().load_overload(*arguments)
            return None

        def save_overload(self, *arguments: object) -> None:
            with suppress(Exception):
                super().save_overload(*arguments)

    cache = Cache(function)
    if hasattr(cache, "_cache_file"):  # or else Numba would use files of its own, which may be stale
        cache._cache_file = _Files(Path(cache.cache_path), f"{module}.{function.__name__}", sources, dumps)
        dispatcher._cache = cache
        start_helper(Path(cache.cache_path), sources)


class _Files:
    """The variants of one kernel, each in a file of its own, so that processes need not share an index.

    A ``key`` is Numba's description of the arguments' types and of the processor. A file begins with a
    checksum of its code and of the sources, so a stale file fails as a damaged one does, and is replaced.
    """

    def __init__(self, folder: Path, name: str, sources: bytes, dumps: Callable[[object], bytes]) -> None:
        self._folder = folder
        self._name = name
        self._sources = sources
        self._dumps = dumps

    def load(self, key: object) -> object:
        """What was saved for this key, or None."""
        path = self._path(key)
        content = path.read_bytes()
        code = content[_CHECKSUM_BYTES:]
        if content[:_CHECKSUM_BYTES] != self._checksum(path, code):
            return None
        return pickle.loads(code)

    def save(self, key: object, compiled: object) -> None:
        """Write the file under another name first, so that no other process sees a part of it."""
        path = self._path(key)
        code = self._dumps(compiled)
        draft = path.with_suffix(f".{uuid4().hex[:_NAME_DIGITS]}")
        try:
            draft.write_bytes(self._checksum(path, code) + code)
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)

    def _path(self, key: object) -> Path:
        settings = [getattr(numba.config, name, None) for name in _SETTINGS]
        variant = repr((key, settings, numba.__version__, sys.implementation.cache_tag))
        digits = sha256(variant.encode()).hexdigest()[:_NAME_DIGITS]
        return self._folder / f"{self._name}.{digits}.nbc"

    def _checksum(self, path: Path, code: bytes) -> bytes:
        return sha256(self._sources + path.name.encode() + code).digest()
