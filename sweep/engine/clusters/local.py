"""A cluster of single-threaded processes on this machine.

It listens on loopback only. The other users of a shared node can reach that too, so every
connection needs the run's own TLS key.
"""

from __future__ import annotations

import atexit
import gc
import logging
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from typing import Any

import dask
from distributed import Client, LocalCluster

from sweep.engine.clusters import fork_server, keys, lifetime, signals
from sweep.engine.clusters.cluster import Running
from sweep.engine.clusters.dask_internals import CORES, LEAKED_VARIABLES, MEMORY, use_fork_server
from sweep.engine.clusters.environment import WORKER_VARIABLES, exported
from sweep.polydisk.jit import threads

LOOPBACK = "127.0.0.1"
NO_DASHBOARD: dict[str, Any] = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
"""Dask opens an HTTP port even without a dashboard, and by default on every address."""

DASK_SETTINGS = {
    "distributed.scheduler.allowed-failures": 0,
    "distributed.scheduler.worker-ttl": "1 hour",
    "distributed.admin.tick.limit": "1 hour",
    "distributed.worker.memory.pause": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # The rest turn down Dask's monitoring.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1 s",
    "distributed.admin.system-monitor.interval": "5 s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.worker.memory.monitor-interval": "500 ms",
    "distributed.scheduler.active-memory-manager.start": False,
}
"""Dask's configuration in every cluster that we start.

- Dask does not retry a task whose worker died, because our driver decides what the death means.
- A worker may be silent for an hour, because compiled code or a user's function can hold the GIL.
- A worker never pauses for lack of memory. Dask manages almost none of it, so it could free none,
  and the worker would never resume.
- The HTTP ports serve no pages, because they ask for no key and Dask cannot leave them closed.
- Monitoring shares the cores with the work, and by default takes a twentieth of them.
"""


@dataclass(frozen=True)
class Local:
    workers: int = CORES  # by default, one for each core that this process may use
    memory: float | None = None  # bytes for each worker; by default they share the machine's

    @property
    def description(self) -> str:
        return f"local, {self.workers} workers"

    @property
    def worker_memory(self) -> float:
        return self.memory or MEMORY / self.workers

    @contextmanager
    def start(self, blocks: int) -> Iterator[Running]:
        """Start a worker for each block, up to ``workers``.

        If there are fewer blocks than that, the spare cores are shared out as threads for the
        compiled kernels.
        """
        with ExitStack() as stack:
            kernel_threads = max(1, self.workers // blocks)
            stack.enter_context(configured_for_workers({threads.VARIABLE: str(kernel_threads)}))
            stack.enter_context(_main_module_hidden())
            if fork_server.is_started():
                stack.enter_context(use_fork_server())
            scratch = stack.enter_context(
                tempfile.TemporaryDirectory(prefix="sweep-", ignore_cleanup_errors=True)
            )
            with signals.blocked("SIGINT"):  # so that only the driver gets Ctrl-C
                cluster = LocalCluster(
                    n_workers=min(self.workers, blocks),
                    threads_per_worker=1,
                    memory_limit=int(self.worker_memory),
                    host=LOOPBACK,
                    protocol="tls://",
                    security=keys.security(keys.new_key()),
                    dashboard_address=None,
                    scheduler_kwargs=dict(NO_DASHBOARD),
                    worker_dashboard_address=None,
                    local_directory=scratch,
                    silence_logs=logging.CRITICAL,
                )
                stack.enter_context(cluster)
                client = stack.enter_context(Client(cluster, set_as_default=False))
            client.run(atexit.register, gc.freeze)  # saves half a second of collecting at exit
            yield Running(client)


@contextmanager
def configured_for_workers(extra_variables: dict[str, str]) -> Iterator[None]:
    """Set Dask's configuration and the environment that workers started inside will inherit.

    Dask passes variables to its workers by setting them in this process, and leaves them set. On
    leaving, we restore those as well as our own.
    """
    variables = WORKER_VARIABLES | extra_variables
    key = "distributed.nanny.pre-spawn-environ"
    inherited = dask.config.get(key) | variables
    preloads = [*dask.config.get("distributed.worker.preload"), lifetime.__name__]
    settings = DASK_SETTINGS | {key: inherited, "distributed.worker.preload": preloads}
    signals.start_resource_tracker()
    with dask.config.set(settings), exported(variables, [*inherited, *LEAKED_VARIABLES]):
        yield


@contextmanager
def _main_module_hidden() -> Iterator[None]:
    """Keep workers from importing the user's script, which then needs no ``__main__`` guard.

    A process that multiprocessing spawns imports its parent's main module again, unless that
    module's spec is named ``__main__``.
    """
    main = sys.modules["__main__"]
    spec, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
