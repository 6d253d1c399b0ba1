"""A run must go the same way whether its workers are forked or start afresh."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import sweep

pytestmark = pytest.mark.slow

PROBE = """
import gc, json, os, pathlib, psutil

def dask_setup(worker):
    seen = {
        "forked": "forkserver" in " ".join(psutil.Process().cmdline()),
        "threads of the parent": psutil.Process().parent().num_threads(),
        "collects": gc.isenabled(),
        "hash": hash("text"),
        "environment": dict(os.environ),
    }
    pathlib.Path("seen.json").write_text(json.dumps(seen))
"""
USERS_CODE = """
import atexit, os, pathlib

os.environ["SET_BY_THE_STUDY"] = "yes"

def function():
    atexit.register(pathlib.Path("cleaned up").touch)
    return [1, 2]
"""
FAULT_IN_THE_SERVER = """
import os, sys

class Finder:
    def find_spec(self, name, *_):
        if name == "sweep.engine.block" and os.getpid() == first:
            open("raised", "w").close()
            raise MemoryError

if "forkserver" in sys.orig_argv[-1]:
    first = os.getpid()
    sys.meta_path.insert(0, Finder())
"""


def seen_by_the_worker(folder, *options, function="1 + 2*z", **variables):
    """Run the installed command on one cell in the folder, and return what its worker saw."""
    study = {"steps": 2, "families": {"p": "1 - z/2"}, "functions": {"f": function}}
    (folder / "study.yaml").write_text(yaml.safe_dump(study | {"methods": ["fixed"]}))
    (folder / "probe.py").write_text(PROBE)
    variables["DASK_DISTRIBUTED__WORKER__PRELOAD"] = repr([str(folder / "probe.py")])
    command = Path(sys.executable).with_name("sweep")
    done = subprocess.run(
        [command, "run", "study.yaml", "--workers", "2", *options],
        cwd=folder,
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    return json.loads((folder / "seen.json").read_text())


def test_a_forked_worker_has_our_settings_and_imports_nothing_from_the_folder(tmp_path):
    for name in "sweep", "zarr":
        (tmp_path / f"{name}.py").write_text("open('imported', 'w').close()")
    seen = seen_by_the_worker(tmp_path, OPENBLAS_NUM_THREADS="7", PYTHONHASHSEED="1")
    assert seen["forked"]
    assert seen["threads of the parent"] == 1
    assert not (tmp_path / "imported").exists()
    assert seen["environment"]["OPENBLAS_NUM_THREADS"] == "1"
    assert seen["environment"]["SWEEP_THREADS"] == "2"
    afresh = [sys.executable, "-c", "print(hash('text'))"]
    seeded = os.environ | {"PYTHONHASHSEED": "6640"}
    assert seen["hash"] == int(subprocess.check_output(afresh, env=seeded))


def test_a_users_code_gets_fresh_workers_which_run_its_exit_handlers(tmp_path):
    (tmp_path / "mine.py").write_text(USERS_CODE)
    seen = seen_by_the_worker(tmp_path, "--allow-code", function={"python": "mine.py:function"})
    assert not seen["forked"]
    assert seen["environment"]["SET_BY_THE_STUDY"] == "yes"
    assert (tmp_path / "cleaned up").exists()


def test_a_fault_while_the_server_loads_does_not_end_the_run(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(FAULT_IN_THE_SERVER)
    path = os.pathsep.join([str(tmp_path), str(Path(sweep.__file__).parents[1])])
    seen = seen_by_the_worker(tmp_path, PYTHONPATH=path)
    assert (tmp_path / "raised").exists()
    assert seen["forked"]
    assert seen["collects"]


def test_no_server_is_started_if_it_would_ignore_its_safe_path():
    script = (
        f"import sys; sys.path[:0] = 2 * [{str(Path(sweep.__file__).parents[1])!r}];"
        "from sweep.engine.clusters import fork_server as f; f.start(); print(f.is_started())"
    )
    for flags, started in (["-E"], "False"), (["-E", "-P"], "True"):
        command = [sys.executable, *flags, "-c", script]
        assert subprocess.check_output(command, text=True).strip() == started


def test_workers_start_afresh_if_the_temporary_folder_is_too_deep_for_a_socket(tmp_path):
    (deep := tmp_path / ("d" * 120)).mkdir()
    seen = seen_by_the_worker(tmp_path, TMPDIR=str(deep))
    if sys.version_info < (3, 13):  # later ones put the socket in a shorter folder
        assert not seen["forked"]
