"""A worker that is forked must look to a user's function as one that starts afresh does."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

pytestmark = pytest.mark.slow

CODE = """
import json, os, time
from pathlib import Path

import numpy as np
import psutil

os.environ["SET_BY_THE_STUDY"] = "yes"


def function(t):
    seen = {
        "forked": "forkserver" in " ".join(psutil.Process().cmdline()),
        "draw": np.random.random(),
        "environment": dict(os.environ),
    }
    Path(f"{os.getpid()}.json").write_text(json.dumps(seen))
    for _ in range(3000):  # wait for the other worker, so that each gets a cell
        if len(list(Path().glob("*.json"))) == 2:
            break
        time.sleep(0.02)
    return [1, t]
"""
STUDY = {
    "steps": 2,
    "parameters": {"t": [1, 2]},
    "families": {"p": "1 - z/2"},
    "functions": {"f": {"python": "mine.py:function", "seconds": 100}},
    "methods": ["fixed"],
}


def seen_by_two_workers(folder, **variables):
    """Run the installed command in the folder, and return what each worker saw."""
    (folder / "mine.py").write_text(CODE)
    (folder / "study.yaml").write_text(yaml.safe_dump(STUDY))
    command = [Path(sys.executable).with_name("sweep"), "run", "study.yaml", "--allow-code"]
    done = subprocess.run(
        [*command, "--workers", "2"],
        cwd=folder,
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    first, second = (json.loads(path.read_text()) for path in folder.glob("*.json"))
    return first, second


def test_forked_workers_share_no_random_numbers_and_import_nothing_from_the_folder(tmp_path):
    for name in "sweep", "zarr":
        (tmp_path / f"{name}.py").write_text("open('imported', 'w').close()")
    first, second = seen_by_two_workers(tmp_path, OPENBLAS_NUM_THREADS="7")
    assert first["forked"] == second["forked"] == (sys.platform == "linux")
    assert first["draw"] != second["draw"]
    assert not (tmp_path / "imported").exists()
    assert first["environment"]["OPENBLAS_NUM_THREADS"] == "1"
    assert first["environment"]["SET_BY_THE_STUDY"] == "yes"
    assert first["environment"].get("PYTHONSAFEPATH") == os.environ.get("PYTHONSAFEPATH")


def test_workers_start_afresh_if_the_temporary_folder_is_too_deep_for_a_socket(tmp_path):
    (deep := tmp_path / ("d" * 120)).mkdir()
    first, second = seen_by_two_workers(tmp_path, TMPDIR=str(deep))
    assert first["draw"] != second["draw"]
    if sys.version_info < (3, 13):  # later ones put the socket in a shorter folder
        assert not first["forked"]
