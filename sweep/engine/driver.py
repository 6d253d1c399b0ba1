"""Feeding a graph to a Dask client, a bounded number of tasks at a time.

Tasks return nothing: workers write to the store. A future is released as soon as it ends, or Dask
would compute it again when its worker goes.
"""

from __future__ import annotations

import queue
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from distributed import Client, Future, KilledWorker

from sweep.engine.block import compute_block, screen_tile
from sweep.engine.graph import Graph, Task, Tile
from sweep.engine.isolation import DismissedError
from sweep.engine.progress import Progress, Watcher
from sweep.errors import ClusterError, StoreError

#: A block that has lost this many workers, with no cell to blame, is left pending.
MAX_LOSSES = 10
_TICK = 0.5  # seconds between looks at the cluster


@dataclass(frozen=True, eq=False)
class _Attempt:
    task: Task
    losses: int = 0


def drive(graph: Graph, client: Client, tend: Callable[[], None], watch: Watcher) -> None:
    """Compute a graph. ``tend`` is called regularly, and may raise to stop the run."""
    driver = _Driver(graph, client)
    try:
        next_tick = 0.0
        while True:
            if time.monotonic() >= next_tick:
                tend()
                driver.count_threads()
                watch(driver.progress)
                next_tick = time.monotonic() + _TICK
            driver.fill()
            if not driver.flying:
                break
            driver.collect()
        watch(driver.progress)
    finally:
        driver.cancel()
    if driver.abandoned:
        raise ClusterError(
            f"{len(driver.abandoned):,} blocks lost their worker {MAX_LOSSES} times, and are left "
            f"pending. Is the walltime or the memory too small? Last: {driver.abandoned[-1]}"
        )


class _Driver:
    def __init__(self, graph: Graph, client: Client) -> None:
        self.graph, self.client = graph, client
        self.fresh: Iterator[Task] = iter(graph)
        self.again: deque[_Attempt] = deque()
        self.flying: dict[Future[None], _Attempt] = {}
        self.ended: queue.SimpleQueue[Future[None]] = queue.SimpleQueue()
        self.screened: dict[tuple[int, ...], Future[object]] = {}
        self.abandoned: list[str] = []
        self.threads = self.cells = 0
        self.seconds, self.began = 0.0, time.monotonic()

    @property
    def progress(self) -> Progress:
        share = min(1.0, self.seconds / self.graph.seconds)
        remaining = (time.monotonic() - self.began) * (1 - share) / share if share else None
        return Progress(self.graph.cells, self.cells, share, remaining, self.threads)

    def count_threads(self) -> None:
        if self.client.status != "running":
            raise ClusterError("the connection to the scheduler was lost")
        try:
            self.threads = sum(self.client.nthreads().values())
        except OSError as error:
            raise ClusterError(f"the connection to the scheduler was lost: {error}") from error
        if not self.threads and not self.cells:  # waiting in a queue says nothing of the pace
            self.began = time.monotonic()

    def fill(self) -> None:
        """Two tasks for each thread: one to run, and one ready for when it ends."""
        while len(self.flying) < 2 * max(1, self.threads):
            if self.again:
                attempt = self.again.popleft()
            elif task := next(self.fresh, None):
                attempt = _Attempt(task)
            else:
                self.screened.clear()
                return
            future = self._submit(attempt)
            self.flying[future] = attempt
            future.add_done_callback(self.ended.put)

    def collect(self) -> None:
        try:
            future = self.ended.get(timeout=_TICK)
        except queue.Empty:
            return
        attempt = self.flying.pop(future)
        if future.cancelled():
            raise ClusterError("the scheduler cancelled a task, or the connection to it was lost")
        error = future.exception() if future.status == "error" else None
        future.release()
        if error is None:  # even if its worker has since gone, the block is on disk
            self.cells += attempt.task.cells
            self.seconds += attempt.task.seconds
        elif isinstance(error, StoreError | ClusterError):
            raise error
        elif not (isinstance(error, KilledWorker | DismissedError) or self._shares(attempt)):
            raise ClusterError(f"a worker could not run its task: {error!r}") from error
        elif attempt.losses + 1 < MAX_LOSSES:
            self.again.append(_Attempt(attempt.task, attempt.losses + 1))
        else:
            self.abandoned.append(str(error))

    def cancel(self) -> None:
        if self.flying and self.client.status == "running":
            with suppress(OSError):
                self.client.cancel([*self.flying, *self.screened.values()])

    def _shares(self, attempt: _Attempt) -> bool:
        """Whether its fault may have come from a screening, which holds other blocks' cells."""
        return bool(attempt.task.tiles) and not attempt.losses

    def _submit(self, attempt: _Attempt) -> Future[None]:
        task = attempt.task
        key = f"{task.block.group.path.partition('/')[0]}-{uuid.uuid4().hex}"
        if attempt.losses:  # it now screens its own cells, where they can do no harm
            return self.client.submit(compute_block, task.block, guarded=True, key=key)
        first = task.tiles[0].rank if task.tiles else None
        self.screened = {r: f for r, f in self.screened.items() if first and r >= first}
        return self.client.submit(
            compute_block, task.block, *map(self._screen, task.tiles), key=key
        )

    def _screen(self, tile: Tile) -> Future[object]:
        if tile.rank not in self.screened:
            key = f"screen-{uuid.uuid4().hex}"
            self.screened[tile.rank] = self.client.submit(
                screen_tile, tile.screening, tile.grid, key=key
            )
        return self.screened[tile.rank]
