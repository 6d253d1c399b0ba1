"""All that we take from the undocumented parts of Dask and dask-jobqueue.

Each use says what happens if a later release changes it, and ``test_dask_internals.py`` notices
when one does.
"""

from __future__ import annotations

import os
import tempfile
from typing import Any

import dask.config
import distributed.utils
import psutil
from distributed import get_worker

from sweep.errors import ClusterError

try:  # Dask's figures respect the limits of a container or a batch job.
    from dask.system import CPU_COUNT as CORES
    from distributed.system import MEMORY_LIMIT as MEMORY
except ImportError:  # Those of the whole machine are the next best.
    CORES, MEMORY = os.cpu_count() or 1, psutil.virtual_memory().total

__all__ = [
    "CORES",
    "LEAKED_VARIABLES",
    "MEMORY",
    "job_header",
    "use_fork_server",
    "worker_resources",
]

LEAKED_VARIABLES = "PYTHONHASHSEED", "__DASK_PARENT_PID"
"""Dask sets these in the process that starts workers. A name that it drops does no harm here."""


def worker_resources() -> tuple[float | None, str | None]:
    """Return the memory limit and the scratch folder of the worker that is running this task.

    Outside a worker there are none. If Dask moves the limit, a worker's child goes without one.
    """
    try:
        worker = get_worker()
    except ValueError:
        return None, None
    manager = getattr(worker, "memory_manager", None)
    return getattr(manager, "memory_limit", None), worker.local_directory


def use_fork_server() -> dask.config.set:
    """Return the setting by which Dask forks its workers from the server that is already running.

    Dask would choose modules for a new server, and import them here too. If the flag that stops it
    goes, a run takes a quarter of a second longer.
    """
    distributed.utils._forkserver_preload_set = True
    return dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"})


def job_header(system: str, **options: Any) -> str:
    """Return the directives that dask-jobqueue writes for a job of this batch system.

    The documented way is to ask a cluster, which would start a scheduler, so we ask its class of
    jobs. If that has changed, the error says which release to install.

    On import, dask-jobqueue copies its defaults to ``dask.config.PATH``, which is in the user's
    home. We point that at a temporary folder. Should this stop working, the user gains a file of
    comments and nothing else.

    A log directory in the user's ``jobqueue.yaml`` is ignored, since we would not look for errors
    there. That is set after the import, or leaving ``set`` would remove the imported defaults too.
    """
    usual = getattr(dask.config, "PATH", "")
    try:
        with tempfile.TemporaryDirectory() as dask.config.PATH:
            import dask_jobqueue
    finally:
        dask.config.PATH = usual
    try:
        job_class = getattr(dask_jobqueue, f"{system.upper()}Cluster").job_cls
        with dask.config.set({f"jobqueue.{system}.log-directory": None}):
            return job_class(**options).job_header
    except (AttributeError, TypeError) as error:
        cause = f"dask-jobqueue cannot write the job's header: {error}"
        raise ClusterError(f"{cause}. Version 0.9 is known to work.") from error
