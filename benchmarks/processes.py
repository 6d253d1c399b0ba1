"""Timing whole commands by the wall clock, with the memory of all their processes."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
import yaml

WORKERS = 2
_LOOK = 0.25  # seconds between looks at the memory, each of which takes time from the work


@dataclass(frozen=True)
class Usage:
    seconds: float
    memory: int  # the peak of all processes together
    worker_memory: int  # the peak of the largest child


def python(*arguments: object, cwd: Path | None = None) -> Usage:
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        command = [sys.executable, *map(str, arguments)]
        child = subprocess.Popen(command, stdout=log, stderr=log, cwd=cwd)
        memory = worker_memory = 0
        waiter = threading.Thread(target=child.wait)
        waiter.start()
        while waiter.is_alive():
            with suppress(psutil.NoSuchProcess):
                parent = psutil.Process(child.pid)
                sizes = [p.memory_info().rss for p in (parent, *parent.children(recursive=True))]
                memory, worker_memory = max(memory, sum(sizes)), max([worker_memory, *sizes[1:]])
            waiter.join(_LOOK)
        seconds = time.perf_counter() - start
        if child.returncode:
            log.seek(0)
            raise RuntimeError(f"{arguments} failed:\n{log.read().decode()}")
    return Usage(seconds, memory, worker_memory)


def sweep(*arguments: object) -> Usage:
    return python("-m", "sweep", *arguments)


def sweep_run(study: Mapping[str, Any] | str, store: Path) -> Usage:
    if not isinstance(study, str):
        store.with_suffix(".yaml").write_text(yaml.safe_dump(study, sort_keys=False))
        study = str(store.with_suffix(".yaml"))
    return sweep("run", study, "-o", store, "--workers", WORKERS)
