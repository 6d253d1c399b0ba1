"""More steps, or more terms of the criterion, extend a store and change no stored value."""

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.engine.planning.plan import make_plan
from sweep.engine.prepare import prepared
from sweep.methods.registry import load_study
from sweep.store.group import StoredGroup
from sweep.store.integrity.seal import Seal
from sweep.store.location import Location


def study(steps, terms=50, **more):
    return {
        "steps": steps,
        "parameters": {"t": [0.5, 0.8]},
        "families": {
            "p": "1 - (1 - 1/(n + 1)^2)*z",
            "q": {"kind": "random", "radius": 0.5},
            "set": {"polynomial": "1 - a*z", "choose": {"a": {"linspace": [-0.9, 0.9, 7]}}},
        },
        "functions": {"f": "exp(3*t*z)/(1 - 0.9*z)"},
        "methods": {
            "criterion": {"terms": terms},
            "fixed": {},
            "adaptive": {"refine": True},
            "greedy": {},
            "inner_outer": {},
        },
    } | more


def loaded(tree):
    return {node.path: node.to_dataset().load() for node in tree.leaves}


def assert_keeps_curves(new, old):
    for path, data in old.items():
        index = "step" if "step" in data.dims else "n"
        for name in (name for name in data.data_vars if index in data[name].dims):
            xr.testing.assert_equal(new[path][name].sel({index: data[index]}), data[name])


@pytest.mark.slow
def test_more_steps_keep_the_earlier_ones_and_agree_with_a_fresh_run(run, tmp_path):
    short = loaded(run(study(3), out := tmp_path / "s.zarr"))
    long, fresh = loaded(run(study(6, terms=400), out)), loaded(run(study(6, terms=400)))
    assert_keeps_curves(long, short)
    for path, data in fresh.items():
        assert (long[path].status == 1).all()
        index = "step" if "step" in data.dims else "n"
        for name in data.data_vars.keys() - {"reason", "warning"}:
            grown = long[path][name]
            grown = grown.sel({index: data[index]}) if index in grown.dims else grown
            np.testing.assert_allclose(grown, data[name], rtol=1e-6, atol=1e-12, err_msg=name)


@pytest.mark.slow
def test_a_run_that_is_killed_before_it_computes_keeps_the_earlier_steps(run, tmp_path):
    short = loaded(run(study(3), out := tmp_path / "s.zarr"))
    location = Location.of(out)
    with prepared(make_plan(load_study(study(6, terms=400)), location), location, "none"):
        pass
    assert sweep.status(out)["done"] == 0
    assert_keeps_curves(loaded(sweep.open(out)), short)
    assert_keeps_curves(loaded(run(study(6, terms=400), out)), short)


@pytest.mark.slow
def test_fewer_steps_delete_nothing_and_the_run_says_so(run, tmp_path, caplog):
    asked = {"families": {"p": "1 - z/n"}, "methods": {"criterion": {"terms": 400}, "fixed": {}}}
    long = loaded(run(study(6, **asked), out := tmp_path / "s.zarr"))
    asked |= {"methods": {"criterion": {"terms": 50}, "fixed": {}}, "parameters": {"t": [0.6]}}
    after = loaded(run(study(3, **asked), out, recompute=True))
    xr.testing.assert_identical(after["/criterion/p"], long["/criterion/p"])
    xr.testing.assert_equal(after["/fixed/p/f"].sel(t=[0.5, 0.8]), long["/fixed/p/f"])
    assert after["/fixed/p/f"].residual.sel(t=0.6, step=6) > 0
    assert "t = 0.5, 0.8; 6 steps. sweep remove deletes them" in caplog.text
    assert "400 terms" in caplog.text


@pytest.mark.slow
def test_replacing_a_group_announces_what_else_goes_with_it(run, tmp_path):
    asked = {"families": {}, "methods": ["inner_outer"]}
    run(study(3, **asked), out := tmp_path / "s.zarr")
    changed = {"functions": {"f": "exp(t*z) - 1.2"}, "parameters": {"t": [0.5]}}
    with pytest.warns(sweep.SweepWarning, match=r"also deletes .*: t = 0\.8; 3 steps"):
        run(study(2, **asked, **changed), out, recompute=True)


def test_stored_choices_are_followed_and_not_searched_for_again(run, tmp_path):
    """Both ±a are best for an even function. The store is made to hold the one not preferred."""
    family = {"set": {"polynomial": "1 - a*z", "choose": {"a": [-0.6, 0.6]}}}
    asked = {"families": family, "functions": {"f": "z^2"}, "methods": ["adaptive"]}
    first = run(asked | {"steps": 1}, out := tmp_path / "s.zarr")["adaptive/set/f"]
    assert first.chosen_index.values.tolist() == [0]
    group = StoredGroup(Location.of(out), "adaptive/set/f")
    cell = {name: group.read(name, ()) for name in group.variables}
    group.write((), cell | {"chosen_index": np.array([1]), "chosen_a": np.array([0.6])}, Seal())
    longer = run(asked | {"steps": 3}, out)["adaptive/set/f"]
    assert longer.chosen_a[0] == 0.6
    replayed = sweep.replay(out, "adaptive/set/f")
    np.testing.assert_allclose(longer.residual, replayed.residual, atol=1e-14)
