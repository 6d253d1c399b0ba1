"""Tell a job that has reached its walltime from one that was cancelled.

Batch systems end both with the same signals, so a job goes by its own age. One that is
cancelled in its last two minutes (or its last half, if that is less) therefore blames the walltime.
"""

from __future__ import annotations

import time

import psutil

REACHED = "reached its walltime"  # a run looks for these words in the logs of its jobs


def notice_seconds(walltime: int) -> int:
    """Return how long before its walltime a job should be warned.

    A minute is ample for stopping the workers, and a short job keeps three quarters of its time.
    """
    return min(60, walltime // 4)


def reason_for_signal(walltime: int | None) -> str | None:
    """Return a phrase that blames the walltime for a signal that came just now, or else None.

    This process replaced the job's shell, so it is as old as the script. The system's clock starts
    earlier, with the site's prologue, for which we allow as long again as for the notice.
    """
    age = time.time() - psutil.Process().create_time()
    if walltime is None or age < walltime - 2 * notice_seconds(walltime):
        return None
    return f"{REACHED} of {clock_time(walltime)}"


def clock_time(seconds: int) -> str:
    """Return a time as ``hours:minutes:seconds``."""
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
