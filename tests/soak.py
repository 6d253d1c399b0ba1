"""Kill commands at random while they change stores, and check that nothing was lost.

    python tests/soak.py [--kills 200] [--seed 0]

One store gains values, gains steps and has values removed. Another, of format 1, is upgraded and
filled in. The seed fixes what is done, whom each kill hits, and when. After each kill the store
must verify, and every value that it ever held must still be there, unless it was to be removed.
"""

import argparse
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import xarray as xr
import yaml

import sweep
from sweep.store.location import Location
from sweep.store.verify import find_damage

VICTIMS = "driver", "workers", "all", "SIGINT", "SIGTERM"
VALUES = [round(0.01 * i, 2) for i in range(48)]
GROUP = "fixed/p/f"


def study(values, steps):
    return {
        "steps": steps,
        "truncation": 64,
        "parameters": {"a": sorted(values), "t": {"linspace": [0.1, 0.7, 64]}},
        "families": {"p": "1 - a*z1 - z2/(2*n)"},
        "functions": {"f": "1/(1 - t*(z1 + z2)/2)"},
        "methods": ["fixed"],
    }


def loaded(store):
    return {node.path: node.to_dataset().load() for node in sweep.open(store).leaves}


class Changing:
    """A store whose study changes. ``known`` has the steps that each cell has ever had done."""

    def __init__(self, folder, draws, kills):
        self.folder, self.store, self.draws = folder, folder / "s.zarr", draws
        self.values, self.steps, self.known = set(draws.sample(VALUES, 8)), 40, {}
        self.last_study = study(VALUES, self.steps + kills)
        self.truth = sweep.run(self.last_study, folder / "truth.zarr")[GROUP].to_dataset().load()
        assert start(self.run(), folder).wait() == 0
        self.check()

    def run(self, asked=None):
        asked = asked or study(self.values, self.steps)
        (self.folder / "study.yaml").write_text(yaml.safe_dump(asked))
        return ["run", "study.yaml", "-o", self.store, "--workers", "2"]

    def more_values(self):
        self.values |= set(self.draws.sample(VALUES, 8))
        return self.run()

    def more_steps(self):
        self.steps = min(self.steps + 1, self.last_study["steps"])
        return self.run()

    def removing(self):
        stored = sweep.open(self.store)[GROUP].a.values.tolist()
        if len(stored) < 8:
            return self.more_values()
        doomed = self.draws.sample(stored, 4)
        self.values -= set(doomed)
        self.values = self.values or set(stored) - set(doomed)
        self.known = {a: steps for a, steps in self.known.items() if a not in doomed}
        return ["remove", self.store, "-s", f"a={','.join(map(str, doomed))}", "--yes"]

    def check(self):
        data = loaded(self.store)[f"/{GROUP}"]
        assert (data.status <= 1).all(), "a kill made a cell invalid or failed"
        assert self.known.keys() <= set(data.a.values), "a value was lost"
        for a in data.a.values:
            row, truth = data.sel(a=a), self.truth.sel(a=a, step=data.step)
            steps = np.maximum(self.known.get(a, 0), (row.status == 1) * data.sizes["step"])
            for name in "residual", "energy", "partial_sum", "total_degree":
                is_right = (row[name] == truth[name]) | (data.step > steps)
                assert is_right.all(), f"{name} is lost or wrong"
            self.known[a] = steps

    def finish(self):
        assert start(self.run(self.last_study), self.folder).wait() == 0
        finished = xr.open_datatree(self.store, engine="zarr")[GROUP].to_dataset()
        xr.testing.assert_identical(finished, self.truth)


class Released:
    """A store of format 1. It is unpacked again once all its groups have been upgraded."""

    RUN = "run", "format1.yaml", "--workers", "2"

    def __init__(self, folder):
        self.folder, self.store = folder, folder / "format1.zarr"
        self.unpack()
        self.before = loaded(self.store)

    def unpack(self):
        shutil.rmtree(self.store, ignore_errors=True)
        archive = Path(__file__).parent / "data/format1.tar.gz"
        shutil.unpack_archive(archive, self.folder, filter="data")

    def upgrading(self):
        if len(list(self.store.glob("[!.]*/**/manifest.json"))) == len(self.before):
            self.unpack()
        return self.RUN

    def check(self):
        now = loaded(self.store)
        for path, data in self.before.items():
            xr.testing.assert_equal(now[path][list(data.data_vars)], data)

    def finish(self):
        assert start(self.RUN, self.folder).wait() == 0
        assert not sweep.status(self.store)["lacking"]
        self.check()


def start(arguments, folder):
    line = [sys.executable, "-m", "sweep", *map(str, arguments)]
    with open(folder / "output", "w") as output:
        streams = {"stdout": output, "stderr": subprocess.STDOUT}
        return subprocess.Popen(line, cwd=folder, start_new_session=True, **streams)


def await_phase(process, store, phase):
    """Wait for a group to be staged, or for a worker to write a block."""
    began = time.time()

    def reached():
        with suppress(FileNotFoundError):
            if phase == "staging":
                return (store / ".staging").stat().st_mtime > began
            laid_out = max(began, (store / "zarr.json").stat().st_mtime)
            written = (folder.stat().st_mtime for folder in store.glob("[!.]*/*/*/status"))
            return max(written, default=0) > laid_out
        return False

    while process.poll() is None and not reached():
        time.sleep(0.01)


def strike(process, victim):
    if victim == "workers":
        for child in psutil.Process(process.pid).children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                if child.ppid() != process.pid:  # and so a child of the fork server
                    child.kill()
        time.sleep(1)
    send = os.kill if victim in ("driver", "SIGTERM") else os.killpg
    send(process.pid, getattr(signal, victim, signal.SIGKILL))
    return process.wait(timeout=120)


def soak(folder, kills, seed):
    draws, struck = random.Random(seed), Counter()
    changing, released = Changing(folder, draws, kills), Released(folder)
    changes = [changing.more_values, changing.more_steps, changing.removing, released.upgrading]
    while struck.total() < kills:
        change, victim = draws.choice(changes), draws.choice(VICTIMS)
        subject, arguments = change.__self__, change()
        phase = draws.choice(["staging", "computing"]) if arguments[0] == "run" else "staging"
        process = start(arguments, folder)
        await_phase(process, subject.store, phase)
        time.sleep(10 ** draws.uniform(-2, 0))
        if process.poll() is None:
            with suppress(ProcessLookupError, psutil.NoSuchProcess):
                strike(process, victim)
        output = (folder / "output").read_text()
        assert process.wait() in (0, 130) or process.returncode < 0, output
        struck[f"{change.__name__}, {phase}"] += process.returncode != 0
        assert not (damage := list(find_damage(Location.of(subject.store)))), damage
        subject.check()
        print(f"{struck.total()} kills; the last hit {victim} in {change.__name__}", flush=True)
    changing.finish()
    released.finish()
    print(f"Nothing was lost, and the stores equal undisturbed ones: {dict(+struck)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="sweep-soak-") as name:
        soak(Path(name), options.kills, options.seed)
