"""What the ``fork_server`` does before it forks any worker. No other process may import this.

Nothing here may start a thread, since a forked process would inherit its locks without it.
"""

from __future__ import annotations

import gc
import importlib
from contextlib import suppress

from sweep.engine.clusters.lifetime import die_with_parent

_MODULES = "distributed", "sweep.engine.block", "sweep.methods.registry"


def _prepare() -> None:
    die_with_parent()  # the workers die with the server, and so with the driver
    gc.disable()  # imports make little garbage
    with suppress(Exception):  # it would end the server; a worker tries again, and can report it
        _load()
    gc.freeze()  # a collection in a worker would copy every page that it looks at
    gc.enable()


def _load() -> None:
    for name in _MODULES:
        importlib.import_module(name)

    from sweep.polydisk.kernel.row_loops import lift

    lift(1.0)  # numba sets itself up in the first call of any compiled function


_prepare()
