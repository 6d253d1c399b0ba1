"""What the ``fork_server`` does before it forks any worker. No other process may import this."""

from __future__ import annotations

import gc
import importlib
import os

from sweep.engine.clusters.fork_server import SAFE_PATH
from sweep.engine.clusters.lifetime import die_with_parent

_MODULES = "distributed", "sweep.engine.block", "sweep.methods.registry"


def _prepare() -> None:
    die_with_parent()  # the workers die with the server, and so with the driver
    if SAFE_PATH in os.environ.items():  # programs that a user's function starts must not get it
        del os.environ[SAFE_PATH[0]]
    gc.disable()  # imports make little garbage
    for name in _MODULES:
        importlib.import_module(name)

    import numpy as np

    from sweep.polydisk.kernel.row_loops import lift

    lift(1.0)  # numba sets itself up in the first call of any compiled function
    os.register_at_fork(after_in_child=np.random.seed)  # or all workers would draw the same numbers
    gc.freeze()  # a collection in a worker would copy every page that it looks at
    gc.enable()


_prepare()
