"""The rows of the performance table that time whole commands, from start to exit, on two cores.

Each takes a scratch folder, and raises unless its answers agree with the baseline's. On a shared
machine one timing can be off by a third, so a short run takes turns with its baseline, and the
least time of each side counts.
"""

from __future__ import annotations

import shutil
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import yaml
from numpy.testing import assert_allclose
from scipy.special import binom
from threadpoolctl import threadpool_limits

from benchmarks import fft_baseline
from benchmarks.processes import WORKERS, python, sweep, sweep_run
from benchmarks.row import Row
from sweep._typing import Array
from sweep.api import run
from sweep.engine.clusters.local import Local
from sweep.engine.planning.plan import make_plan
from sweep.engine.planning.sizing import LONGEST
from sweep.methods.registry import load_study
from sweep.polydisk.kernel.factor import Factor
from sweep.polydisk.kernel.recurrence import remainder_norms
from sweep.shipped import shipped

STEPS = 100
_TURNS = 3


def coupled_study(functions: int) -> dict[str, Any]:
    return {
        "steps": STEPS,
        "truncation": 64,
        "parameters": {
            "a": {"linspace": [0.05, 0.4, 32]},
            "b": {"linspace": [0.05, 0.3, 32]},
            "t": {"linspace": [0.1, 0.6, functions]},
        },
        "families": {"p": "1 - a*z1 - b*1j*z2 + (0.1 + 0.1/n)*z1*z2"},
        "functions": {"f": "1/(1 - t*(z1 + z2)/2)"},
        "methods": ["fixed"],
    }


def light_study(cells: int) -> dict[str, Any]:
    """Every cell has a sequence of its own within a function, and many functions share it."""
    return {
        "steps": 32,
        "truncation": 64,
        "parameters": {
            "r": {"linspace": [0.1, 0.9, cells // 10_000]},
            "s": {"linspace": [0, 2, 100]},
            "t": {"linspace": [0.01, 0.6, 100]},
        },
        "families": {"p": "1 - (1 - (1 - r)*n**-s)*z"},
        "functions": {"f": "1/(1 - t*z)"},
        "methods": ["fixed"],
    }


def whole_fixed_run(folder: Path) -> Iterator[Row]:
    turns = (_whole_fixed_turn(folder / f"fixed{turn}.zarr") for turn in range(_TURNS))
    ours, theirs = map(min, zip(*turns, strict=True))
    work = "Whole `fixed` run: d = 2, coupled (1,1), 64×64 box, 100 steps, 32,768 cells"
    yield Row(work, "FFT on a 256² grid, from 32 cells", ours, theirs, theirs / ours, 170)


def long_run(folder: Path) -> Iterator[Row]:
    count = 384
    ours = sweep_run(coupled_study(count), folder / "long.zarr").seconds
    stored = _residuals(folder / "long.zarr")
    shares = [(stored.a.values, stored.b.values, t) for t in np.split(stored.t.values, WORKERS)]
    theirs, answers = _in_parallel(_by_kernel, shares)
    assert_allclose(np.concatenate(answers), stored[-1, -1], rtol=0, atol=1e-13)
    work = f"The same run with {count * 1024:,} cells"
    yield Row(work, "two bare processes, kernel only", ours, theirs, theirs / ours, 0.85)


def light_cells(folder: Path) -> Iterator[Row]:
    """A million light cells against xyzpy, and against a tenth as many."""
    turns = (_light_turn(folder / f"turn{turn}") for turn in range(_TURNS))
    ours, theirs = map(min, zip(*turns, strict=True))
    work = "Whole `fixed` run of 10⁶ light cells: d = 1, 64 coefficients, 32 steps"
    yield Row(work, "xyzpy's `Crop`, 10⁶ empty cells", ours, theirs, theirs / ours, 2)
    usage = {}
    for cells in 10**5, 10**6:
        store = folder / f"light{cells}.zarr"
        usage[cells] = {
            "run": sweep_run(light_study(cells), store),
            "status": sweep("status", store),
            "summary": sweep("export", store, store.with_suffix(".parquet")),
            "export": sweep("export", store, store.with_suffix(".nc")),
        }
    for name, large in usage[10**6].items():
        small = usage[10**5][name]
        times = large.seconds, small.seconds
        yield Row(
            f"`{name}` at 10⁶ cells: time", "10⁵ cells", *times, times[0] / times[1], 12, True
        )
        memory = large.memory / small.memory
        yield Row(f"`{name}` at 10⁶ cells: peak memory", "10⁵ cells", *times, memory, 1.5, True)


def starting(folder: Path) -> Iterator[Row]:
    theirs = min(python("-c", "import xarray, distributed").seconds for _ in range(5))
    ours = min(sweep("--help").seconds for _ in range(5))
    baseline = "`import xarray, distributed`"
    yield Row("`sweep --help`", baseline, ours, theirs, ours / theirs, 0.5, True)
    ours = min(sweep_run("quickstart", folder / f"quick{i}.zarr").seconds for i in range(4))
    yield Row("The quickstart, into a new store", baseline, ours, theirs, ours / theirs, 5, True)


def predictions(folder: Path) -> Iterator[Row]:
    """The figure is the factor by which ``sweep plan`` is off, in either direction."""
    for name in shipped("pipelines"):
        plan = make_plan(load_study(name))
        if (expected := plan.seconds(WORKERS)) < 600:
            used = sweep_run(name, folder / f"{name}.zarr")
            times = used.seconds, expected
            time_off = max(times) / min(times)
            memory_off = max(used.worker_memory / plan.memory, plan.memory / used.worker_memory)
            yield Row(f"`{name}`: time", "`sweep plan`", *times, time_off, 2, True)
            yield Row(f"`{name}`: a worker's memory", "`sweep plan`", *times, memory_off, 1.5, True)


def scaling_out(folder: Path) -> Iterator[Row]:
    """What a block costs the driver and the scheduler, which share this process."""
    huge = light_study(10**8)
    (folder / "huge.yaml").write_text(yaml.safe_dump(huge))
    ours = sweep("plan", folder / "huge.yaml").seconds
    yield Row("`sweep plan` at 10⁸ cells", "ten seconds", ours, 10, ours / 10, 1, True)
    blocks, function = 500, {"python": lambda t: [1, t], "seconds": LONGEST}
    study = huge | {"parameters": {"t": range(blocks)}, "families": {"p": "1 - z/2"}}
    with Local(WORKERS).start(blocks) as running:
        start = time.process_time()
        run(study | {"functions": {"f": function}}, folder / "s.zarr", client=running.client)
        ours = (time.process_time() - start) / blocks
    interval = LONGEST / 1000
    baseline = "time between the blocks of 1,000 workers"
    yield Row(
        "Driver and scheduler, CPU for a block", baseline, ours, interval, ours / interval, 1, True
    )


ROWS = whole_fixed_run, long_run, light_cells, starting, predictions, scaling_out


def _whole_fixed_turn(store: Path) -> tuple[float, float]:
    """Our seconds, and those of the FFT, scaled up from a sample of the cells."""
    ours, stored = sweep_run(coupled_study(32), store).seconds, _residuals(store)
    picks = [
        dict(zip("abt", place, strict=True)) for place in np.indices((2, 4, 4)).reshape(3, -1).T
    ]
    sample = [stored.isel({name: 10 * i for name, i in pick.items()}).load() for pick in picks]
    points = [(cell.a.item(), cell.b.item(), cell.t.item()) for cell in sample]
    seconds, answers = _in_parallel(_by_fft, [points[worker::WORKERS] for worker in range(WORKERS)])
    for worker, answer in enumerate(answers):
        assert_allclose(answer, sample[worker::WORKERS], rtol=0, atol=1e-11)
    return ours, seconds * stored[..., 0].size / len(points)


def _light_turn(folder: Path) -> tuple[float, float]:
    """Our seconds and xyzpy's, for a million cells. Ours are checked against the closed form."""
    folder.mkdir()
    ours = sweep_run(light_study(10**6), store := folder / "light.zarr").seconds
    stored = _residuals(store)[::9, ::9, ::9].load()
    zero = 1 - (1 - stored.r) * stored.step.astype(float) ** -stored.s
    exact = abs((stored.t - zero) / (1 - zero * stored.t)).cumprod("step")
    assert abs(stored - exact).max(skipna=False) < 1e-12
    assert sum(path.is_file() for path in store.rglob("*")) < 5000
    theirs = python("-m", "benchmarks.xyzpy_crop", folder, 10**6).seconds
    shutil.rmtree(folder)
    return ours, theirs


def _residuals(store: Path) -> xr.DataArray:
    return xr.open_datatree(store, engine="zarr")["fixed/p/f"].residual


def _box(t: float) -> Array:
    k1, k2 = np.indices((64, 64))
    box = binom(k1 + k2, k1) * (t / 2) ** (k1 + k2) + 0j
    return box / np.linalg.norm(box)


def _polynomials(a: Any, b: Any) -> Array:
    a, b, c = np.broadcast_arrays(a, b, 0.1 + 0.1 / np.arange(1, STEPS + 1))
    return np.stack([np.ones_like(a), -1j * b, -a, c], axis=-1).reshape(*a.shape, 2, 2)


def _by_fft(points: list[tuple[float, float, float]]) -> Array:
    return np.array(
        [fft_baseline.fixed_residuals(_box(t), _polynomials(a, b)) for a, b, t in points]
    )


def _by_kernel(share: tuple[Array, Array, Array]) -> Array:
    """Every cell of a share. Returns the residuals of the last sequence."""
    a, b, values = share
    dense = _polynomials(a[:, None, None], b[:, None]).reshape(-1, STEPS, 2, 2)
    factors, pairs = [Factor.from_dense(dense, 2)], np.indices((1, len(dense))).reshape(2, -1).T
    return np.array([remainder_norms(_box(t)[None], factors, pairs, STEPS)[-1] for t in values])


def _in_parallel(work: Callable[[Any], Array], shares: list[Any]) -> tuple[float, list[Array]]:
    """The time of the slowest share. Starting and compiling do not count."""
    with ProcessPoolExecutor(len(shares), get_context("spawn"), _warm_up) as pool:
        seconds, answers = zip(*pool.map(_timed, [work] * len(shares), shares), strict=True)
    return max(seconds), list(answers)


def _warm_up() -> None:
    threadpool_limits(1)
    _by_fft([(0.1, 0.1, 0.1)])
    _by_kernel((np.zeros(1), np.zeros(1), np.ones(1) / 2))


def _timed(work: Callable[[Any], Array], share: Any) -> tuple[float, Array]:
    start = time.perf_counter()
    answer = work(share)
    return time.perf_counter() - start, answer
