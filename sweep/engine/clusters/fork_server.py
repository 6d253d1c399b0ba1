"""Start the local workers of the ``sweep`` command as copies of one process that is ready to work.

Importing Dask, zarr, numba and this package takes a worker about three seconds. Python's *fork
server* does that once for all the workers, at the same time as the driver does, and each worker is
then forked from it. ``preloaded`` is what it imports.

A process has only one fork server. So the library, which runs in the user's process, leaves it
alone, and has each worker start afresh. So does the command wherever no server can be started, and
when it may run a user's code. Such code could tell the difference: the server has loaded its
libraries before that code can set a variable, and a forked process may skip its exit handlers.

This module is imported before all others, and must stay light.
"""

from __future__ import annotations

import sys
from contextlib import suppress
from importlib.machinery import PathFinder
from multiprocessing import forkserver

from sweep.engine.clusters import signals
from sweep.engine.clusters.environment import WORKER_VARIABLES, exported

_VARIABLES = {
    "PYTHONSAFEPATH": "1",  # or the server would import a user's sweep.py from the current folder
    "PYTHONHASHSEED": "6640",  # the seed that Dask gives to the workers that it starts afresh
}
_PRELOADED = "sweep.engine.clusters.preloaded"

_is_started = False


def start() -> None:
    """Start the server, and return without waiting for it.

    Only on Linux is it safe to fork once the libraries are loaded. The server's socket cannot be
    made if the temporary folder has a very long path.
    """
    global _is_started
    if sys.platform != "linux" or not _server_would_find_this_package():
        return
    signals.start_resource_tracker()
    forkserver.set_forkserver_preload([_PRELOADED])
    with suppress(OSError), exported(_VARIABLES | WORKER_VARIABLES), signals.blocked("SIGINT"):
        forkserver.ensure_running()
        _is_started = True
    forkserver.set_forkserver_preload([])  # one that replaces a killed server has no safe path


def is_started() -> bool:
    """Whether ``start`` has succeeded in this process."""
    return _is_started


def _server_would_find_this_package() -> bool:
    """Whether this copy of the package is found without the first folder of ``sys.path``."""
    if sys.flags.ignore_environment and not sys.flags.safe_path:
        return False  # the server inherits -E, and so would look in the current folder first
    found = PathFinder.find_spec("sweep", sys.path if sys.flags.safe_path else sys.path[1:])
    return found is not None and found.origin == sys.modules["sweep"].__file__
