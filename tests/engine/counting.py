"""A study whose function logs each computation, and real ``sweep`` processes to run it."""

import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress

import numpy as np
import psutil
import yaml

import sweep

#: Files beside the study script its faults, so that the code itself never changes.
CODE = """
import os, signal, time
from pathlib import Path

def function(t):
    folder = Path(FOLDER)
    with open(folder / "calls", "a") as log:
        print(t, file=log)
    if (folder / f"raise-{t}").exists():
        raise ArithmeticError("scripted")
    if (folder / f"die-{t}").exists():
        os.kill(os.getpid(), signal.SIGKILL)
    if (folder / f"expire-{t}").exists():
        (folder / f"expire-{t}").unlink()
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(60)
    if (folder / f"spin-{t}").exists():
        sum(range(10**18))  # it never lets go of the GIL
    while (folder / f"hold-{t}").exists():
        time.sleep(0.02)
    return [1 + t, 1]
"""


class Counting:
    """Four cells make a block."""

    def __init__(self, folder):
        self.folder, self.store = folder, folder / "s.zarr"
        (folder / "code.py").write_text(CODE.replace("FOLDER", repr(str(folder))))

    def study(self, values, **more):
        study = {
            "steps": 2,
            "parameters": {"t": list(values)},
            "families": {"p": "1 - 0*z"},
            "functions": {"f": {"python": "code.py:function", "seconds": 0.09}},
            "methods": ["fixed"],
        }
        (self.folder / "study.yaml").write_text(yaml.safe_dump(study | more))
        return self.folder / "study.yaml"

    def script(self, fault):
        (self.folder / fault).touch()

    def mend(self, fault):
        (self.folder / fault).unlink()

    def calls(self):
        log = self.folder / "calls"
        return Counter(map(int, log.read_text().split() if log.exists() else []))

    def start(self, *options, **popen):
        """Start the command with forked workers, which --allow-code alone would not get."""
        script = "from sweep import cli; cli.fork_server.start(); cli.main()"
        command = [sys.executable, "-c", script, "run", str(self.folder / "study.yaml")]
        return subprocess.Popen(
            [*command, "-o", str(self.store), "--allow-code", "--workers", "2", *options],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            **popen,
        )

    def check_values(self, values):
        data = sweep.open(self.store)["fixed/p/f"]
        assert data.t.values.tolist() == sorted(values)
        assert (data.status == 1).all()
        np.testing.assert_allclose(data.norm, np.hypot(1 + data.t, 1), rtol=1e-15)
        np.testing.assert_allclose(data.residual[:, 0], 1 / data.norm, rtol=1e-15)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def workers(process):
    """The workers of a ``sweep run``, which are the children of its fork server."""
    return [
        worker for child in psutil.Process(process.pid).children() for worker in child.children()
    ]


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True
