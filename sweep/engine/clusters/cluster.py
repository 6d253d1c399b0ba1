"""What a run needs of any cluster."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Running:
    client: Client
    #: Called twice a second. It replaces workers that are gone, or raises ``ClusterError``.
    tend: Callable[[], None] = lambda: None


class Cluster(Protocol):
    """A cluster that is not yet started."""

    @property
    def description(self) -> str:
        """For the store's record of the run."""

    @property
    def worker_memory(self) -> float | None:
        """In bytes, if it is known before starting."""

    def start(self, blocks: int) -> AbstractContextManager[Running]:
        """Start no more workers than there are blocks. Leave nothing behind, however it ends."""
