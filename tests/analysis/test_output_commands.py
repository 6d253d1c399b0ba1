"""``summary``, ``export`` and ``plot`` on the command line."""

import subprocess
import sys

import pandas as pd
import pytest

from sweep.terminal.summary import _with_error


def test_summary_shows_only_digits_that_mean_something(command, store):
    result = command("summary", store, "-g", "criterion", "-g", "fixed/*/kernel", "--rows", 5)
    assert result.exit_code == 0
    for text in "converges", "geometric", "0.1428", "≲", "invalid", "19 more":
        assert text in result.output
    assert _with_error(0.821934, 0.0019) == "0.8219 ± 0.0019"
    assert _with_error(0.996, 0.12) == "1.00 ± 0.12"
    assert _with_error(3.0, 0.0) == "3"


def test_export_overwrites_only_when_told(command, store):
    arguments = "export", store, "a.csv", "--table", "steps", "-g", "inner_outer/cubic"
    assert command(*arguments).exit_code == 0
    assert pd.read_csv("a.csv").step.tolist() == list(range(1, 41))
    refused = command(*arguments)
    assert (refused.exit_code, "--overwrite" in refused.output) == (2, True)
    assert command(*arguments, "--overwrite").exit_code == 0


@pytest.mark.parametrize(
    ("name", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")]
)
def test_plot_writes_each_format(command, store, tmp_path, name, start):
    assert command("plot", store, "verdicts", "-s", "s=0:1", "-o", f"a.{name}").exit_code == 0
    assert (tmp_path / f"a.{name}").read_bytes().startswith(start)


def test_bad_arguments_are_refused(command, store, tmp_path):
    assert command("plot", store, "-s", "s").exit_code == 2
    assert command("plot", store, "-s", "s=0", "-s", "s=1").exit_code == 2
    assert command("report", "nowhere.zarr").exit_code == 2
    assert not list(tmp_path.iterdir())


def test_the_commands_load_nothing_heavy():
    script = "import sys, sweep.terminal.outputs; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)
