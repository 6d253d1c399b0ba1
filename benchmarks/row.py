"""One line of the performance table, and the clock that the kernel's lines use."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Row:
    """Our time and the baseline's for some work, measured in one run."""

    work: str
    baseline: str
    ours_seconds: float
    baseline_seconds: float
    figure: float  # the ratio that the row is judged by; most often baseline over ours
    reach: float  # the figure aimed at
    at_most: bool = False  # whether a smaller figure is the better one

    @property
    def times(self) -> tuple[float, float]:
        return self.ours_seconds, self.baseline_seconds

    @property
    def reached(self) -> bool:
        return self.figure <= self.reach if self.at_most else self.figure >= self.reach


def best_of(repeats: int, work: Callable[[], Answer]) -> tuple[float, Answer]:
    """The least CPU time of this process over some calls, and the answer.

    One more call comes first and is not timed, so that compiling and planning do not count.
    """
    return best_of_each(repeats, work)[0]


def best_of_each(repeats: int, *works: Callable[[], Any]) -> list[tuple[float, Any]]:
    """``best_of`` for several works in turn, so that a busy spell slows them all alike."""
    answers, seconds = [work() for work in works], [math.inf] * len(works)
    for _ in range(repeats):
        for place, work in enumerate(works):
            start = time.process_time()
            answers[place] = work()
            seconds[place] = min(seconds[place], time.process_time() - start)
    return list(zip(seconds, answers, strict=True))
