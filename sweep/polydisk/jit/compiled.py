"""The decorators that compile inner loops with numba, and keep the machine code between runs.

numba's own cache does not suit a cluster with a shared disk. It numbers its files through a common
index, so two nodes with different processors that compile at once can take the same number, and one
then loads the other's code. It also overlooks changes in the modules that a function calls, and it
fails on a full disk.

So numba only picks the folder here. Each file is named after everything that decides its contents,
and a file that cannot be read or is damaged costs only a new compilation.

To run the code of another processor, set ``NUMBA_CPU_NAME``, for example to ``generic``, and set
``NUMBA_CPU_FEATURES`` to an empty string.
"""

from __future__ import annotations

import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle
import llvmlite
import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

_VERSIONS = (sys.version, np.__version__, numba.__version__, llvmlite.__version__)
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk where that is possible.

    It releases the GIL. Real division by zero gives inf or NaN, as in NumPy, and does not raise.

    No function may use ``fastmath``. numba compiles complex arithmetic once in each process, with
    the options of its first user, so other functions would round by the order of compilation.
    """
    dispatcher = numba.njit(function, nogil=True, error_model="numpy")
    # Without a writable folder, a source file or numba's private interface, nothing is cached.
    with suppress(RuntimeError, OSError, ImportError, AttributeError, TypeError):
        _attach_cache(dispatcher, function)
    return dispatcher


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls. It is cached as part of its callers."""
    return numba.njit(function, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)


def hot(function: Function, *, inline: bool = False) -> Function:
    """Compile an ``inner`` function that neither makes nor returns an array, and is often called.

    numba counts the references to each array argument with atomic operations, which for a short row
    take longer than the arithmetic. Its option ``_nrt`` leaves them out.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(function, error_model="numpy", forceinline=inline, **options)


def inlined(function: Function) -> Function:
    """Compile a ``hot`` function into its callers, since passing it a dozen arrays is slow too.

    That does not suit a loop that needs every register, which it would share with the caller.
    """
    return hot(function, inline=True)


def _attach_cache(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Give the dispatcher numba's cache, with ``_CacheFiles`` in place of numba's own files.

    numba has no public way to do this, so this function alone uses its private interface. If a part
    of that has gone, the dispatcher is left without a cache and each process compiles for itself.
    tests/polydisk/jit/test_compiled.py then fails, because no code is reused.
    """
    from numba.core.caching import FunctionCache

    class ForgivingCache(FunctionCache):  # type: ignore[misc]
        def save_overload(self, *arguments: Any) -> None:
            with suppress(OSError):
                super().save_overload(*arguments)

    ours, name = ForgivingCache(function), f"{function.__module__}.{function.__qualname__}"
    if hasattr(dispatcher, "_cache") and hasattr(ours, "_cache_file"):
        ours._cache_file = _CacheFiles(Path(ours.cache_path), name, _sources(function.__module__))
        dispatcher._cache = ours


class _CacheFiles:
    """The machine code of one function, in one file for each key.

    numba's key holds the types of the arguments and the model of the processor. A file is a
    checksum followed by a pickle. It appears by an atomic rename, so writers need no lock.
    """

    def __init__(self, folder: Path, name: str, sources: list[bytes]) -> None:
        self._folder, self._name, self._sources = folder, name, sources

    def load(self, key: Any) -> Any:
        """Return what was saved under the key, or None if it is missing or damaged."""
        try:
            contents = self._path(key).read_bytes()
        except OSError:
            return None
        checksum, data = contents[:_CHECKSUM_BYTES], contents[_CHECKSUM_BYTES:]
        return pickle.loads(data) if hashlib.sha256(data).digest() == checksum else None

    def save(self, key: Any, code: Any) -> None:
        data, draft = cloudpickle.dumps(code), self._folder / f"{uuid.uuid4().hex}.partial"
        try:
            draft.write_bytes(hashlib.sha256(data).digest() + data)
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        digest = hashlib.sha256(repr((key, self._sources, _VERSIONS)).encode()).hexdigest()
        return self._folder / f"{self._name}.{digest[:32]}.nbc"


def _sources(module: str) -> list[bytes]:
    """Return digests of all the source that the machine code of ``module`` depends on.

    That is this module, ``module``, and those from which it imports compiled code, however
    indirectly.
    """
    names = [__name__, module]
    for name in names:  # the list grows as it is read
        for value in list(vars(sys.modules[name]).values()):
            if type(value).__module__.startswith("numba.") and callable(value):
                origin = getattr(getattr(value, "__wrapped__", None), "__module__", None)
                if origin in sys.modules and origin not in names:
                    names.append(origin)
    return [_digest(name) for name in names]


@cache
def _digest(module: str) -> bytes:
    """Hash a module's file once, on import, since the file may change under the running code."""
    return hashlib.sha256(Path(getattr(sys.modules[module], "__file__", "")).read_bytes()).digest()
