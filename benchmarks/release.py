"""The rows whose baseline is the first release, which is unpacked from this repository's history.

Both sides make the same call or run the same command, and their answers are compared. For a call to
the library, this file runs itself on the release as a script, and takes CPU time on one core. The
two sides take turns, so that a busy spell slows them alike.
"""

from __future__ import annotations

import io
import math
import os
import pickle
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_limits

from benchmarks.processes import WORKERS, python
from benchmarks.row import Row
from sweep import polydisk

COMMIT = "f65691e"
_ROOT = Path(__file__).parent.parent
_STEPS, _REPEATS = 8, 6


def _coupled(f: Any) -> Any:
    points = polydisk.disk(0.4, rings=7, angles=9)
    formula = "1 - a*z1 - b*z2 + 0.15*z1*z2"
    return polydisk.unwind_adaptive(f, formula, _STEPS, choose={"a": points, "b": points})


def _refined(unwind: Callable[..., Any], f: Any) -> Any:
    points = polydisk.disk(0.9, rings=4, angles=12)
    formula = "(1 - conj(a)*z1)*(1 - conj(b)*z2)"
    return unwind(f, formula, _STEPS, choose={"a": points, "b": points}, refine=True)


_WORKS: dict[str, tuple[Callable[[Any], Any], float]] = {
    "A step of adaptive on 4,096 coupled members": (_coupled, 2.5),
    "A refined step of adaptive, tensor Möbius": (partial(_refined, polydisk.unwind_adaptive), 5),
    "A refined step of greedy, tensor Möbius": (partial(_refined, polydisk.unwind_greedy), 5),
}


def choosing_against_release(folder: Path) -> Iterator[Row]:
    """Refining places a zero to about 1e-8, and each later step inherits that difference."""
    if not _unpack(folder):
        return
    paths = {"PYTHONPATH": os.pathsep.join([str(folder), str(_ROOT)])}
    script, pipe = [sys.executable, __file__], subprocess.PIPE
    with subprocess.Popen(script, stdin=pipe, stdout=pipe, env=os.environ | paths) as release:
        for work, (_, reach) in _WORKS.items():
            runs = [(_run(work), _run_in(release, work)) for _ in range(_REPEATS)]
            ours, theirs = (min(side, key=lambda run: run[0]) for side in zip(*runs, strict=True))
            if not Path(theirs[3]).resolve().is_relative_to(folder.resolve()):
                raise RuntimeError(f"the baseline ran {theirs[3]}, which is not the release")
            assert_array_equal(ours[1], theirs[1])
            assert_allclose(ours[2], theirs[2], rtol=0, atol=1e-7 if "refined" in work else 1e-14)
            figure = theirs[0] / ours[0]
            yield Row(
                f"{work}, 64×64 noise", "the first release", ours[0], theirs[0], figure, reach
            )


def smoothness_against_release(folder: Path) -> Iterator[Row]:
    """A sweep of few large cells, from start to exit. The first turn also compiles."""
    if not _unpack(folder):
        return
    seconds = {_ROOT: math.inf, folder: math.inf}
    for turn in range(3):
        stores = {side: folder / f"{number}-{turn}.zarr" for number, side in enumerate(seconds)}
        for side, store in stores.items():  # ``-m`` takes the package from the current folder
            command = "run", _ROOT / "pipelines/smoothness.yaml", "-o", store, "--workers", WORKERS
            seconds[side] = min(seconds[side], python("-m", "sweep", *command, cwd=side).seconds)
    new, old = (xr.open_datatree(store, engine="zarr") for store in stores.values())
    if old.attrs["format_version"] != 1:
        raise RuntimeError("the baseline's store was not written by the release")
    for group in old.leaves:
        assert_allclose(new[group.path].residual, group.residual, rtol=0, atol=1e-14)
    ours, theirs = seconds.values()
    yield Row("The pipeline `smoothness`", "the first release", ours, theirs, theirs / ours, 1)


ROWS = [choosing_against_release, smoothness_against_release]


def _unpack(folder: Path) -> bool:
    """Put the release's package in the folder, and say whether that was possible."""
    try:
        archive = ["git", "-C", str(_ROOT), "archive", COMMIT, "sweep"]
        packed = subprocess.run(archive, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        print(f"Skipping the release's rows: git cannot unpack commit {COMMIT}.", file=sys.stderr)
        return False
    with tarfile.open(fileobj=io.BytesIO(packed)) as files:
        files.extractall(folder, filter="data")
    return True


def _run(work: str) -> tuple[float, Any, Any, str]:
    """The time of a step with its share of screening, the answer, and the code that gave it."""
    f = np.random.default_rng(0).normal(size=(64, 64, 2)) @ [1, 1j]
    with threadpool_limits(limits=1):
        start = time.process_time()
        found = _WORKS[work][0](f)
        seconds = time.process_time() - start
    return seconds / _STEPS, found.chosen_index, found.residual, polydisk.__file__


def _run_in(release: subprocess.Popen[bytes], work: str) -> Any:
    assert release.stdin
    assert release.stdout
    release.stdin.write(f"{work}\n".encode())
    release.stdin.flush()
    return pickle.load(release.stdout)


if __name__ == "__main__":
    for line in sys.stdin.buffer:
        pickle.dump(_run(line.decode().strip()), sys.stdout.buffer)
        sys.stdout.buffer.flush()
