"""Dealing a graph's blocks out to tasks that never talk to each other."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import replace

from sweep.engine.graph import Graph, Task

#: Neighbouring blocks share their screening, so they are dealt in stretches. With this many for
#: each task, all get some of every group, which evens out the errors of the estimates.
_STRETCHES = 8


class Share(Graph):
    """The part of a graph that falls to one of ``count`` tasks, numbered from 1.

    All must deal from the same graph: one read from the store later would lack finished blocks.
    """

    def __init__(self, whole: Graph, number: int, count: int, claim: str | None = None) -> None:
        self._whole, self._number, self._count, self._claim = whole, number, count, claim
        self.cells = self.blocks = 0
        self.seconds = 0.0
        for task in self:
            self.cells += task.cells
            self.blocks += 1
            self.seconds += task.seconds

    def __iter__(self) -> Iterator[Task]:
        """Each stretch goes to the task that has had the least."""
        stretch = self._whole.seconds / (self._count * _STRETCHES)
        loads = [(0.0, number) for number in range(1, self._count + 1)]
        dealt = 0.0
        for task in self._whole:
            load, number = loads[0]
            if number == self._number:
                yield self._claimed(task)
            dealt += task.seconds
            if dealt >= stretch:
                heapq.heapreplace(loads, (load + dealt, number))
                dealt = 0.0

    def _claimed(self, task: Task) -> Task:
        """So that a worker which outlives its task writes nothing."""
        return replace(task, block=replace(task.block, claim=self._claim)) if self._claim else task
