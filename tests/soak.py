"""Kill runs at random until a growing store is finished, and check that nothing was lost.

    python tests/soak.py [--kills 50] [--seed 0]

The seed fixes whom each kill hits and when. After each, every cell that was ever done must still be
done, with the value of an undisturbed run.
"""

import argparse
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil
import xarray as xr
import yaml

import sweep

VICTIMS = "driver", "workers", "all", "interrupt"


def study(values):
    return {
        "steps": 100,
        "truncation": 64,
        "parameters": {"a": values, "t": {"linspace": [0.1, 0.7, 256]}},
        "families": {"p": "1 - a*z1 - z2/(2*n)"},
        "functions": {"f": "1/(1 - t*(z1 + z2)/2)"},
        "methods": ["fixed"],
    }


def start(folder, values):
    (folder / "study.yaml").write_text(yaml.safe_dump(study(values)))
    command = [sys.executable, "-m", "sweep", "run", "study.yaml", "-o", "s.zarr", "--workers", "2"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.Popen(command, cwd=folder, start_new_session=True, **quiet)


def strike(process, victim):
    if victim == "workers":
        for child in psutil.Process(process.pid).children():
            with suppress(psutil.NoSuchProcess):
                if "spawn_main" in " ".join(child.cmdline()):
                    child.kill()
        time.sleep(1)
    send = os.kill if victim == "driver" else os.killpg
    send(process.pid, signal.SIGINT if victim == "interrupt" else signal.SIGKILL)
    process.wait(timeout=120)


def await_phase(process, store, phase):
    """Wait for the store to be claimed, and perhaps for the run to write a block."""
    before, began = set(store.glob(".claims/*.json")), time.time()

    def reached():
        if phase == "laying out":
            return set(store.glob(".claims/*.json")) - before
        with suppress(FileNotFoundError):
            status = store / "fixed/p/f/status"
            return status.stat().st_mtime > max(began, (store / "zarr.json").stat().st_mtime)
        return False

    while process.poll() is None and not reached():
        time.sleep(0.005)


def done_cells(store, truth):
    try:
        data = sweep.open(store)["fixed/p/f"].to_dataset().load()
    except (sweep.InputError, KeyError):  # killed before there was a store, or a group
        return set()
    assert (data.status <= 1).all(), "a kill made a cell invalid or failed"
    done, expected = data.status == 1, truth.sel(a=data.a)
    for name in "residual", "energy", "partial_sum", "norm":
        assert (data[name] == expected[name]).where(done, True).all(), f"{name} is wrong"
    return {(data.a.values[i], j) for i, j in zip(*done.values.nonzero(), strict=True)}


def soak(folder, kills, seed):
    draws = random.Random(seed)
    values = [round(0.5 * i / (8 * kills + 8), 9) for i in range(8 * kills + 8)]
    truth = sweep.run(study(values), folder / "truth.zarr")["fixed/p/f"].to_dataset().load()
    draws.shuffle(values)
    store, done, struck, count = folder / "s.zarr", set(), Counter(), 8
    while struck.total() < kills:
        count += 8 * (draws.random() < 0.7 or len(done) == count * 256)
        victim, phase = draws.choice(VICTIMS), draws.choice(["laying out", "computing"])
        process = start(folder, values[:count])
        await_phase(process, store, phase)
        time.sleep(draws.uniform(0, 0.6))
        if process.poll() is None:
            with suppress(ProcessLookupError, psutil.NoSuchProcess):
                strike(process, victim)
                struck[f"{victim} while {phase}"] += 1
        now = done_cells(store, truth)
        assert done <= now, f"{len(done - now)} finished cells were lost"
        done = now
        print(f"{struck.total()} kills; {len(done):,} of {count * 256:,} cells done", flush=True)
    assert start(folder, values).wait() == 0
    finished = xr.open_datatree(store, engine="zarr")["fixed/p/f"].to_dataset()
    xr.testing.assert_identical(finished, truth)
    print(f"Nothing was lost, and the store equals an undisturbed run's: {dict(struck)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="sweep-soak-") as name:
        soak(Path(name), options.kills, options.seed)
