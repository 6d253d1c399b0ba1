"""Notice when Dask or dask-jobqueue changes an undocumented part that we use.

The directives that dask-jobqueue writes are compared line by line in test_job_scripts.py.
That a run leaves no variable in the environment is checked in test_faults.py.
"""

import os
import runpy
import subprocess
import sys

import distributed.utils
import psutil
import pytest

from sweep.engine.clusters import dask_internals
from sweep.errors import ClusterError

JOB = {"name": "job", "cores": 1, "memory": 2**30}


def test_the_limits_of_this_machine_come_from_dask():
    from dask.system import CPU_COUNT
    from distributed.system import MEMORY_LIMIT

    assert (dask_internals.CORES, dask_internals.MEMORY) == (CPU_COUNT, MEMORY_LIMIT)


def test_without_those_the_whole_machine_is_used(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed.system", None)
    module = runpy.run_path(dask_internals.__file__)
    assert (module["CORES"], module["MEMORY"]) == (os.cpu_count(), psutil.virtual_memory().total)


def test_dask_still_has_the_flag_that_keeps_it_from_preloading():
    assert isinstance(distributed.utils._forkserver_preload_set, bool)


def test_a_changed_jobqueue_is_named(monkeypatch):
    assert "#SBATCH --cpus-per-task=1" in dask_internals.job_header("slurm", **JOB)
    monkeypatch.delattr("dask_jobqueue.SLURMCluster.job_cls")
    with pytest.raises(ClusterError, match=r"dask-jobqueue cannot write.*0\.9"):
        dask_internals.job_header("slurm", **JOB)


@pytest.mark.slow
def test_a_new_process_writes_two_headers_and_nothing_in_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("DASK_CONFIG", raising=False)
    call = f"job_header('slurm', **{JOB})"
    code = f"from {dask_internals.__name__} import job_header; assert {call} == {call}"
    subprocess.run([sys.executable, "-c", code], check=True)
    assert not list(tmp_path.iterdir())
