"""The environment variables of the workers that we start."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

WORKER_VARIABLES = {
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "MKL", "OPENBLAS", "NUMBA")},
    "MALLOC_TRIM_THRESHOLD_": str(64 * 2**20),
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
}
"""Every worker has these, whatever the user has set.

The workers already fill the cores, so each library gets one thread. Dask tells glibc to hand freed
memory back at once, after which every new array pays for page faults. We let it keep 64 MiB, and
reuse arrays of up to 32 MiB. These are the highest thresholds that glibc would choose by itself.
"""


@contextmanager
def exported(variables: Mapping[str, str], also_restore: Iterable[str] = ()) -> Iterator[None]:
    """Set these variables for the processes that are started inside, and restore them after."""
    before = {name: os.environ.get(name) for name in (*variables, *also_restore)}
    try:
        os.environ.update(variables)
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
