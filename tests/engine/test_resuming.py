"""Running again: what is reused, what is added, and what is refused."""

import errno
import json
import shutil

import numpy as np
import pytest
import xarray as xr
from crashes import Crash

import sweep
from sweep.engine.planning.plan import make_plan
from sweep.engine.prepare import prepared
from sweep.methods.registry import load_study
from sweep.store.changing import staging
from sweep.store.location import Location

STUDY = {
    "steps": 3,
    "parameters": {"r": [0.2, 0.6], "t": [0.1, 0.5]},
    "families": {"p": "1 - r*z", "q": {"kind": "random", "radius": "r"}},
    "functions": {"f": "1/(1 - t*z)"},
    "methods": ["fixed"],
}


def files(store):
    return {path: path.read_bytes() for path in store.rglob("*") if path.is_file()}


def test_only_new_cells_are_computed_and_nothing_is_deleted(again, counting):
    again([10, 20, 30, 40, 50])
    again([10, 20, 30, 40, 50])
    again([60, 5, 25])
    values = [5, 10, 20, 25, 30, 40, 50, 60]
    assert counting.calls() == dict.fromkeys(values, 1)
    counting.check_values(values)


def test_a_new_function_computes_only_its_own_group_even_if_it_raises_the_dimension(
    again, counting
):
    functions = {"f": {"python": "code.py:function"}}
    again([1, 2], functions=functions)
    tree = again([1, 2], functions=functions | {"g": "z2"})
    assert counting.calls() == {1: 1, 2: 1}
    assert tree["fixed/p/f"].dimension == tree["fixed/p/g"].dimension == 2


def test_a_lower_default_dimension_is_a_change_for_code(again):
    again([1], dimension=2)
    with pytest.raises(sweep.InputError, match="dimension was 2 and is now 1"):
        again([1])


@pytest.mark.filterwarnings("error")
def test_a_grown_store_equals_a_fresh_run_on_the_union(run, tmp_path):
    run(STUDY | {"parameters": {"r": [0, 1], "t": [0.1, 0.5]}}, tmp_path / "s.zarr")
    run(STUDY | {"parameters": {"t": [0.3, 0.05], "r": [0.25]}}, tmp_path / "s.zarr")
    grown = xr.open_datatree(tmp_path / "s.zarr", engine="zarr")
    fresh = run(STUDY | {"parameters": {"r": [0, 0.25, 1], "t": [0.05, 0.1, 0.3, 0.5]}})
    for node in fresh.leaves:
        xr.testing.assert_identical(grown[node.path].to_dataset(), node.to_dataset())


def test_long_texts_survive_growth(run, tmp_path):
    """NumPy 2.0 loses strings of more than 15 bytes when they are indexed by an array."""
    names = [f"{letter}_recording_with_a_long_name.npy" for letter in "bca"]
    study = STUDY | {"functions": {"f": {"file": str(tmp_path / "*.npy")}}}
    for count, radii in (2, [0.5, 2]), (3, [0.3, 3]):
        for name in names[:count]:
            np.save(tmp_path / name, np.arange(8.0))
        tree = run(study | {"parameters": {"r": radii}}, tmp_path / "s.zarr")
    group = tree["fixed/p/f"]
    assert group.file.values.tolist() == sorted(names)
    assert group.reason.sel(r=[0.3, 0.5]).isnull().all()
    reasons = group.reason.sel(r=[2, 3]).values.ravel().tolist()
    assert reasons == ["the polynomial has a zero inside the polydisk at n = 1"] * 6


def test_a_tree_opened_before_growth_refuses_to_mix_labels(run, tmp_path):
    old = run(STUDY, tmp_path / "s.zarr")
    run(STUDY | {"parameters": {"r": [0.1], "t": [0.1]}}, tmp_path / "s.zarr")
    with pytest.raises(sweep.StoreError, match="Open the store again"):
        old["fixed/p/f"].residual.load()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, r"families\.q\.seed was 0 and is now 1"),
        ({"tolerance": 1e-6}, r"functions\.f\.tolerance"),
        ({"truncation": 9}, r"functions\.f\.truncation was not set"),
        ({"dimension": 2}, "dimension was 1 and is now 2"),
        ({"functions": {"f": "1/(1 + t*z)"}}, r"functions\.f\.formula was"),
        ({"parameters": {"x": {"rows": [{"r": 0.2, "t": 0.1}]}}}, "the axes were r, t"),
    ],
)
def test_a_change_of_meaning_is_refused_and_changes_nothing(run, tmp_path, change, message):
    run(STUDY, out := tmp_path / "s.zarr")
    before = files(out)
    with pytest.raises(sweep.InputError, match=message) as refusal:
        run(STUDY | change, out)
    assert "recompute=True" in str(refusal.value)
    assert files(out) == before


def test_recomputing_replaces_only_the_groups_affected(run, tmp_path):
    run(STUDY, out := tmp_path / "s.zarr")
    untouched = files(out / "fixed/p")
    tree = run(STUDY | {"seed": 1}, out, recompute=True)
    assert files(out / "fixed/p") == untouched
    fresh = run(STUDY | {"seed": 1})
    xr.testing.assert_identical(tree["fixed/q/f"].to_dataset(), fresh["fixed/q/f"].to_dataset())


def test_spelling_is_no_change(run, tmp_path):
    run(STUDY, out := tmp_path / "s.zarr")
    before = files(out / "fixed")
    (tmp_path / "study.yaml").write_text(
        "methods: {fixed: }  # a comment\n"
        "functions:\n  f: {formula: '1.0 / (1 - (t) * z1)', tolerance: 1e-12}\n"
        "families: {q: {radius: r, seed: 0, kind: random}, p: {polynomial: 1-r*z}}\n"
        "parameters: {t: [5e-1, .1], r: {linspace: [0.2, 0.6, 2]}}\nsteps: 3.0\nname: other\n"
    )
    runs = json.loads(run(tmp_path / "study.yaml", out).attrs["runs"])
    assert files(out / "fixed") == before
    assert [record["outcome"] for record in runs] == ["ended", "ended"]
    assert runs[0]["study"] == STUDY
    assert runs[1]["versions"]["blaschke-sweep"] == sweep.__version__


def test_an_exception_fails_one_cell_until_it_is_retried(again, counting):
    counting.script("raise-5")
    with pytest.warns(sweep.SweepWarning, match="ArithmeticError: scripted"):
        data = again(range(8))["fixed/p/f"]
    assert data.status.values.tolist() == [1, 1, 1, 1, 1, 3, 1, 1]
    assert data.residual.sel(t=5).isnull().all()
    counting.mend("raise-5")
    before = counting.calls()
    with pytest.warns(sweep.SweepWarning):
        again(range(8))
    assert counting.calls() == before
    assert again(range(8), retry_failed=True)["fixed/p/f"].reason.isnull().all()
    assert counting.calls() - before == {5: 1}
    counting.check_values(range(8))


@pytest.mark.slow
def test_a_crash_at_any_write_while_growing_loses_nothing(run, tmp_path, crashes):
    small = STUDY | {"families": {"p": "1 - r*z"}}
    large = small | {"parameters": {"r": [0.2, 0.4, 0.6], "t": [0.1, 0.5]}}
    done = run(small, tmp_path / "small.zarr")["fixed/p/f"].residual.load()

    def grow(store):
        staging.settle(store)
        with prepared(make_plan(load_study(large), store), store, "none"):
            pass

    def copy(name):
        return Location.of(shutil.copytree(tmp_path / "small.zarr", tmp_path / name))

    with crashes.counted():
        grow(copy("whole"))
    for moment in crashes.moments():
        with pytest.raises(Crash), crashes.after(moment):
            grow(store := copy(f"crash{moment}"))
        assert sweep.status(store.url)["done"] == 4
        grow(store)
        kept = xr.open_datatree(store.url, engine="zarr")["fixed/p/f"]
        np.testing.assert_array_equal(kept.residual.sel(r=[0.2, 0.6]), done)
        assert kept.status.sel(r=0.4).values.tolist() == [0, 0]


def test_an_interruption_while_staging_stays_an_interruption(tmp_path, monkeypatch):
    """A writer that is still at work may keep the staged folder from being removed."""

    def remove(location, key):
        raise OSError(errno.ENOTEMPTY, "Directory not empty")

    def stage():
        with staging.staging(Location.of(tmp_path), "fixed/p/f"):
            monkeypatch.setattr(Location, "remove", remove)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        stage()


def test_a_full_disk_on_the_workers_fails_no_cell(again, counting, client):
    def fill():
        from sweep.store import location

        def write(path, data):
            if path.parent.name == "residual":
                raise OSError(errno.ENOSPC, "No space left on device")
            write.real(path, data)

        write.real, location._write = location._write, write

    def free():
        from sweep.store import location

        location._write = location._write.real

    client.run(fill)
    try:
        with pytest.raises(sweep.StoreError, match="No space left on device"):
            again(range(4))
    finally:
        client.run(free)
    assert sweep.status(counting.store)["pending"] == 4
    again(range(4))
    counting.check_values(range(4))
