"""From a run's options to its cluster."""

from __future__ import annotations

from typing import Any

from distributed import Client

from sweep.engine.clusters.cluster import Cluster
from sweep.engine.clusters.existing import OwnClient, Scheduler
from sweep.engine.clusters.local import Local
from sweep.errors import InputError


def choose_cluster(
    client: Client | None, cluster: Any, scheduler: str | None, workers: int | None
) -> Cluster:
    options = {"client": client, "cluster": cluster, "scheduler": scheduler}
    if len(given := [name for name, value in options.items() if value is not None]) > 1:
        raise InputError(f"both a {given[0]} and a {given[1]} are given", "Choose one.")
    if workers is not None and (client is not None or scheduler is not None):
        raise InputError(f"a {given[0]} brings its own workers", "Leave out the number of workers.")
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"the number of workers is {workers!r}", "Give a whole number, 1 or more.")
    if client is not None:
        if not isinstance(client, Client) or client.asynchronous or client.status != "running":
            raise InputError("client must be a distributed.Client that is open and synchronous")
        return OwnClient(client)
    if scheduler is not None:
        return Scheduler(scheduler)
    if cluster not in (None, "local"):
        raise InputError(f"there is no cluster '{cluster}'", "Choose from: local.")
    return Local(workers) if workers else Local()
