"""The cache of machine code, in small modules that stand for the kernel's."""

import errno
import importlib
import sys
import tempfile
from pathlib import Path

import numba
import pytest

from sweep.polydisk.jit import compiled

CALLEE = """
from sweep.polydisk.jit.compiled import inner

@inner
def times(x):
    return {factor} * x
"""
CALLER = """
from cached_callee import times
from sweep.polydisk.jit.compiled import compiled

@compiled
def run(x):
    return times(x) + 1
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Import the modules afresh, as a new process would, and return the compiled function."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)  # numba may read its variables again
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    (tmp_path / "cached_caller.py").write_text(CALLER)

    def forget():
        compiled._digest.cache_clear()
        for name in "cached_caller", "cached_callee":
            sys.modules.pop(name, None)

    def fresh(factor=2):
        forget()
        (tmp_path / "cached_callee.py").write_text(CALLEE.format(factor=factor))
        importlib.invalidate_caches()
        return importlib.import_module("cached_caller").run

    yield fresh
    forget()


def was_loaded(function):
    return bool(function.stats.cache_hits) and not function.stats.cache_misses


def refuse(number):
    def fail(*_, **__):
        raise OSError(number, "refused")

    return fail


def test_code_is_reused_until_a_module_that_it_calls_changes(start):
    assert start()(1) == 3
    again = start()
    assert again(1) == 3
    assert was_loaded(again)
    assert start(factor=5)(1) == 6


def test_signatures_and_processors_share_no_file(start, tmp_path, monkeypatch):
    """So writers need no lock, and the worst that a race can do is to compile twice."""
    run = start()
    assert (run(1), run(0.25)) == (3, 1.5)
    before = {path: path.read_bytes() for path in (tmp_path / "__pycache__").iterdir()}
    assert len(before) == 2
    monkeypatch.setattr(type(run.targetctx.codegen()), "magic_tuple", lambda _: ("another",))
    elsewhere = start()
    assert elsewhere(1) == 3
    assert not was_loaded(elsewhere)
    assert len(list((tmp_path / "__pycache__").iterdir())) == 3
    assert all(path.read_bytes() == contents for path, contents in before.items())


@pytest.mark.parametrize("damage", [lambda b: b[:100], lambda b: b[:-9] + b"?" + b[-8:]])
def test_a_damaged_file_is_replaced(start, tmp_path, damage):
    start()(1)
    (path,) = (tmp_path / "__pycache__").iterdir()
    path.write_bytes(damage(path.read_bytes()))
    for loaded in False, True:
        run = start()
        assert run(1) == 3
        assert was_loaded(run) == loaded


def test_a_full_disk_and_stale_handles_cost_only_time(start, tmp_path, monkeypatch):
    run = start()
    monkeypatch.setattr(Path, "replace", refuse(errno.ENOSPC))
    monkeypatch.setattr(Path, "read_bytes", refuse(errno.ESTALE))
    assert run(1) == 3
    assert not list((tmp_path / "__pycache__").iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the user's cache cannot be moved")
def test_a_read_only_install_uses_the_home_folder(start, tmp_path):
    (tmp_path / "__pycache__").touch()  # unlike permissions, this also stops root
    assert start()(1) == 3
    assert len(list((tmp_path / "home").rglob("*.nbc"))) == 1


def test_nothing_needs_to_be_writable(start, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse(errno.EROFS))
    assert start()(1) == 3
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.parametrize("change", ["module", "constructor", "folder", "files"])
def test_code_is_compiled_without_a_cache_if_numbas_interface_changes(
    start, tmp_path, monkeypatch, change
):
    """The tests of reuse above are the ones that notice such a change in a new numba."""
    if change == "module":
        monkeypatch.setitem(sys.modules, "numba.core.caching", None)
    else:
        members = {
            "constructor": {"__init__": lambda self, function, another: None},
            "folder": {"__init__": lambda self, function: None, "_cache_file": None},
            "files": {"__init__": lambda self, function: None, "cache_path": str(tmp_path)},
        }
        changed = type("FunctionCache", (), members[change])
        monkeypatch.setattr("numba.core.caching.FunctionCache", changed)
    run = start()
    monkeypatch.undo()
    assert run(1) == 3
    assert run.stats.cache_path is None


def test_the_kernel_depends_on_its_vector_instructions():
    importlib.import_module("sweep.polydisk.kernel.recurrence_loops")
    assert compiled._digest("sweep.polydisk.jit.lanes") in compiled._sources(
        "sweep.polydisk.kernel.recurrence_loops"
    )
