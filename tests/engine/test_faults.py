"""Real processes that are killed, interrupted, or kill themselves."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest
from counting import descendants, is_gone, wait_until, workers

import sweep

pytestmark = pytest.mark.slow

VALUES = range(24)


@pytest.fixture
def held(counting):
    """A run that has finished every block but the one of t = 9, and waits inside that one."""
    counting.study(VALUES)
    counting.script("hold-9")
    with counting.start() as process:
        try:
            wait_until(lambda: 9 in counting.calls() and sweep.status(counting.store)["done"] >= 12)
            yield process
        finally:
            (counting.folder / "hold-9").unlink(missing_ok=True)
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


def finish(counting, run):
    """Resume on other workers. No cell that was done is computed again."""
    status = sweep.open(counting.store)["fixed/p/f"].status
    done, before = set(status.t[status == 1].values.tolist()), counting.calls()
    counting.mend("hold-9")
    run(counting.folder / "study.yaml", counting.store, allow_code=True)
    assert counting.calls() - before == dict.fromkeys(set(VALUES) - done, 1)
    counting.check_values(VALUES)


def test_a_run_is_private_to_loopback_readable_and_exclusive(held, counting, run):
    processes = [psutil.Process(held.pid), *descendants(held)]
    sockets = [s for p in processes for s in p.net_connections() if s.status == "LISTEN"]
    assert len(sockets) >= 3
    assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}
    assert sweep.open(counting.store)["fixed/p/f"].status.sel(t=9) == 0
    with pytest.raises(sweep.InputError, match=f"busy: process {held.pid}"):
        run(counting.folder / "study.yaml", counting.store, allow_code=True)
    counting.mend("hold-9")
    output = held.communicate(timeout=60)[0]
    assert held.returncode == 0
    assert "24/24 cells, 100% of the work" in output
    assert "\x1b" not in output


@pytest.mark.parametrize(
    ("send", "number", "code"),
    [
        (os.kill, signal.SIGKILL, -9),
        (os.killpg, signal.SIGKILL, -9),
        (os.killpg, signal.SIGINT, 130),
        (os.kill, signal.SIGTERM, 130),
        (os.killpg, signal.SIGHUP, 130),
    ],
    ids=["kill driver", "kill all", "ctrl-c", "terminate", "hang up"],
)
def test_a_stopped_run_leaves_no_process_and_is_finished_later(
    held, counting, run, send, number, code
):
    children = descendants(held)
    send(held.pid, number)
    output = held.communicate(timeout=60)[0]
    assert held.returncode == code
    assert "Traceback" not in output
    assert code < 0 or "resource_tracker" not in output
    wait_until(lambda: all(map(is_gone, children)), 30)
    finish(counting, run)


@pytest.mark.parametrize("options", [[], ["--cell-timeout", "600"]], ids=["worker", "child"])
def test_a_process_that_holds_the_gil_dies_with_the_driver(counting, options):
    counting.study([0])
    counting.script("spin-0")
    with counting.start(*options) as process:
        try:
            wait_until(counting.calls)
            children = descendants(process)
            process.kill()
            wait_until(lambda: all(map(is_gone, children)), 20)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.mark.parametrize("victim", ["workers", "fork server"])
def test_killed_workers_are_replaced_and_fail_no_cell(held, counting, victim):
    first, second = workers(held)
    for process in [first, second] if victim == "workers" else [first.parent()]:
        process.kill()
    wait_until(lambda: is_gone(first) and is_gone(second), 20)
    counting.mend("hold-9")
    output = held.communicate(timeout=120)[0]
    assert held.returncode == 0, output
    counting.check_values(VALUES)
    assert sum(counting.calls().values()) <= len(VALUES) + 2 * 4  # the two blocks in flight


def test_a_cell_that_kills_its_worker_fails_alone_and_an_expiry_fails_none(counting):
    counting.study(range(8))
    counting.script("die-2")
    counting.script("expire-3")
    with counting.start() as process:
        output = process.communicate(timeout=180)[0]
    assert process.returncode == 1
    assert "died with SIGKILL" in output
    status = sweep.open(counting.store)["fixed/p/f"].status
    assert status.values.tolist() == [1, 1, 3, 1, 1, 1, 1, 1]


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "import os, sweep\n"
        "before = dict(os.environ)\n"
        "study = dict(families={'p': '1 - z/2'}, functions={'f': lambda: [1]}, methods=['fixed'])\n"
        "print(sweep.run(study)['fixed/p/f'].residual[0].item(), before == dict(os.environ))\n"
    )
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "0.5 True\n"
    assert done.stderr == "study.zarr: 1 done, 0 invalid, 0 failed, 0 pending.\n"
