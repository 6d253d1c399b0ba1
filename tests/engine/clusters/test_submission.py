"""``sweep submit`` with a queue that only records, and whose tasks we then run ourselves."""

import argparse
import os
import shlex
import shutil
import signal
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest
from cluster_cases import POINTS, Gated, interruptible, programs, until
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from sweep.engine.clusters.existing import OwnClient
from sweep.engine.clusters.jobs.node import settled
from sweep.engine.submit.order import Order
from sweep.engine.submit.share import Share
from sweep.engine.submit.task import run_task
from sweep.errors import ClusterError
from sweep.store.claim import Claim
from sweep.store.location import Location


@pytest.fixture
def study(command, tmp_path, monkeypatch):
    listing = shlex.quote(str(tmp_path / "queue"))
    scripts = {"sbatch": f"echo 7 PENDING None >{listing}; echo 7", "scancel": f": >{listing}"}
    programs(tmp_path, monkeypatch, squeue=f"cat {listing}", **scripts)
    gated = Gated(tmp_path, monkeypatch)
    gated.cluster(kind="slurm", jobs=3, walltime="1 h")
    return gated


@pytest.fixture
def submit(command, study, client):
    """Submit, and return a function that runs one task as its script says."""

    def submitted(*options):
        before = set(study.folder.glob("sweep-jobs/*/array.sh"))
        assert "Submitted job 7" in command(*study.arguments("submit"), *options).output
        (script,) = set(study.folder.glob("sweep-jobs/*/array.sh")) - before
        words = shlex.split(script.read_text().splitlines()[-1])
        path, sha256 = (words[words.index(name) + 1] for name in ("--plan", "--sha256"))
        return lambda number: run_task(
            Order.load(Path(path), sha256), number, script.parent, OwnClient(client), lambda _: None
        )

    return submitted


def test_a_busy_store_names_the_job_and_not_one_of_its_tasks(command, study, submit):
    submit()
    location = Location.of(study.store)
    for task_key in "0", "z":  # listed before the job's own claim, and after it
        task = Claim(location)
        task.key = task.key.replace(Path(task.key).stem, task_key)
        task.write()
    assert "is busy: batch job 7" in command("verify", "--repair", study.store).output


def test_tasks_compute_the_study_as_it_was_and_each_cell_once(command, study, submit):
    task = submit()
    Path("gated.py").write_text("raise SystemExit")
    assert task(3) + task(1) == 4
    assert study.runs()[-1]["ended"] is None
    assert "is busy: batch job 7" in command("verify", "--repair", study.store).output
    assert task(3) + task(2) == 4  # a task that is requeued finds its cells done
    assert sorted(t for t, *_ in study.notes("computed")) == POINTS
    study.check_finished()


@pytest.mark.slow
def test_tasks_keep_to_the_cell_timeout_of_their_submission(study, submit):
    Path("study.yaml").write_text(Path("study.yaml").read_text().replace(str(POINTS), "[0.1, 0.7]"))
    study.gate.touch()
    task = submit("--cell-timeout", "2")
    assert task(1) + task(2) == 2
    data = sweep.open(study.store)["fixed/p/f"]
    assert data.status.values.tolist() == [1, 3]
    assert data.reason.values[1].endswith("longer than the cell timeout of 2 s")


@pytest.mark.slow
def test_the_warning_before_a_walltime_ends_a_task_without_tracebacks(study, submit):
    Path("study.yaml").write_text(Path("study.yaml").read_text().replace(str(POINTS), "[0.7]"))
    study.gate.touch()
    submit()
    (script,) = study.folder.glob("sweep-jobs/*/array.sh")
    options = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen(["bash", script], **options) as task:
        try:
            until(lambda: study.notes("waiting"))
        finally:
            os.killpg(task.pid, signal.SIGUSR1)
        log = task.communicate(timeout=60)[1]
    assert "submit again" in log.lower()
    assert "Traceback" not in log
    assert "resource_tracker" not in log


def test_a_submission_that_left_the_queue_gives_way(command, study, submit, tmp_path):
    first = submit()
    first(1)
    (tmp_path / "queue").write_text("")
    second = submit()
    with pytest.raises(ClusterError, match="does not hold"):
        first(2)
    assert sum(map(second, (1, 2, 3))) == 4
    study.check_finished()
    result = command(*study.arguments("submit"))
    assert (result.exit_code, "nothing was submitted" in result.output) == (0, True)


def test_a_task_refuses_a_changed_plan_and_a_store_that_is_gone(study, submit):
    task = submit()
    shutil.rmtree(study.store)
    with pytest.raises(ClusterError, match="does not see it"):
        task(1)
    assert not study.store.exists()
    next(study.folder.glob("sweep-jobs/*/plan.pickle")).write_bytes(b"something else")
    with pytest.raises(ClusterError, match="has changed"):
        task(1)


def test_a_queue_that_cannot_be_asked_shows_a_way_out(
    command, study, submit, tmp_path, monkeypatch
):
    first = submit()
    programs(tmp_path, monkeypatch, squeue="echo Unable to contact slurm controller >&2; exit 1")
    (claim,) = study.store.glob(".claims/*")
    for arguments in ("status", study.store), study.arguments("run"), study.arguments("submit"):
        output = command(*arguments).output
        assert "squeue failed: Unable to contact slurm controller" in output
        assert f"delete .claims/{claim.name}" in output
    assert list(study.store.glob(".claims/*")) == [claim]
    claim.unlink()
    submit()
    with pytest.raises(ClusterError, match="does not hold"):
        first(1)


def test_status_tells_of_the_job_and_its_tasks(command, study, submit, tmp_path):
    submit()(1)
    assert "is in the queue: PENDING." in command("status", study.store).output
    (tmp_path / "queue").write_text("7 PENDING InvalidQOS\n")
    for arguments in ("status", study.store), study.arguments("run"):
        output = command(*arguments).output
        assert "will never start: PENDING (InvalidQOS)" in output
        assert "scancel 7" in output
    (tmp_path / "queue").write_text("7 OUT_OF_MEMORY None\n")
    (folder,) = study.folder.glob("sweep-jobs/*")
    (folder / "task-1.log").write_text("all is well")
    (folder / "task-3.log").write_text("Detected 1 oom-kill event")
    job, tasks = sweep.status(study.store)["notes"]
    assert job.endswith("has left the queue.")
    assert tasks.startswith("2 of its 3 tasks never started")
    assert tasks.endswith("oom-kill event")


def test_an_interrupt_while_submitting_leaves_no_job(command, study, tmp_path, monkeypatch):
    programs(tmp_path, monkeypatch, sbatch="kill -INT $PPID; echo 7", scancel="echo $1 >cancelled")
    with interruptible():
        assert command(*study.arguments("submit")).exit_code == 130
    assert Path("cancelled").read_text() == "7\n"
    assert study.runs()[-1]["outcome"] == "interrupted"
    assert not (study.store / ".claims").exists()


@pytest.mark.parametrize(
    ("kind", "variable"),
    [
        ("slurm", "SLURM_ARRAY_TASK_ID"),
        ("pbs", "PBS_ARRAY_INDEX"),
        ("sge", "SGE_TASK_ID"),
        ("lsf", "LSB_JOBINDEX"),
    ],
)
def test_a_dry_run_prints_the_script_and_changes_nothing(command, study, tmp_path, kind, variable):
    study.cluster(kind=kind, jobs=3, walltime="1 min")
    before = set(tmp_path.rglob("*"))
    result = command(*study.arguments("submit"), "--dry-run")
    assert result.exit_code == 0
    assert result.stdout.startswith("#!")
    assert result.stdout.endswith(f'--task "${variable}"\n')
    assert "its walltime is 60 s" in result.stderr
    assert set(tmp_path.rglob("*")) == before


class Whole(list):
    seconds = property(lambda self: sum(task.seconds for task in self))


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.floats(1e-3, 1e3), min_size=1, max_size=200), st.integers(1, 9))
def test_shares_are_disjoint_complete_and_even(times, count):
    whole = Whole(SimpleNamespace(place=i, cells=1, seconds=t) for i, t in enumerate(times))
    shares = [Share(whole, number, count) for number in range(1, count + 1)]
    assert sorted(task.place for share in shares for task in share) == [*range(len(times))]
    loads = [share.seconds for share in shares]
    assert max(loads) - min(loads) <= (max(times) + whole.seconds / count / 8) * (1 + 1e-9)


@pytest.mark.parametrize(
    ("version", "scratch", "message"),
    [
        ("0.0", None, "Install the same version"),
        (sweep.__version__, "$SWEEP_UNSET/x", "a variable that is not set"),
        (sweep.__version__, f"{os.devnull}/x", "cannot write to"),
    ],
)
def test_a_job_refuses_an_unfit_node(version, scratch, message):
    options = argparse.Namespace(version=version, scratch=scratch)
    with pytest.raises(SystemExit, match=message), settled(options):
        pass
