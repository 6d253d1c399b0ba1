"""``fixed`` and ``criterion`` through the whole engine, against closed forms."""

import math

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.polydisk.kernel.cost import prefers_wavefront
from sweep.polydisk.kernel.factor import Factor


def study(polynomial, formula="1/(1 - z/2)", **more):
    entries = {"families": {"p": polynomial}, "functions": {"f": formula}}
    return {"steps": 6, "methods": ["fixed"], **entries, **more}


def mobius(a, w):
    return abs((w - a) / (1 - np.conj(a) * w))


@pytest.mark.slow
def test_every_cell_has_the_szego_residual_of_its_own_labels(run, monkeypatch):
    monkeypatch.setattr(
        "sweep.engine.planning.sizing.BLOCK_BYTES", 20_000
    )  # many blocks, cut unevenly
    parameters = {
        "w": [0.3, "0.5j", "-0.2+0.1i"],
        "r": {"linspace": [0.1, 0.9, 9]},
        "v": [0.6, -0.4, 0.1],
        "s": [2, 0, 1],
    }
    polynomial = "(1 - (1 - (1 - r)*n**-s)*z1) * (1 - r*z2)"
    kernel = "1/((1 - conj(w)*z1) * (1 - v*z2))"
    data = run(study(polynomial, kernel, parameters=parameters))["fixed/p/f"].to_dataset().load()
    assert data.residual.dims == ("w", "r", "v", "s", "step")
    assert data.status.encoding["chunks"] != data.status.shape
    a = 1 - (1 - data.r) * data.step.astype(float) ** -data.s
    residual = (mobius(a, data.w) * mobius(data.r, data.v)).cumprod("step")
    expected = {
        "residual": residual,
        "energy": residual.shift(step=1, fill_value=1) ** 2 - residual**2,
        "partial_sum": (1 - a * data.r).cumsum("step"),
        "norm": ((1 - abs(data.w) ** 2) * (1 - data.v**2)) ** -0.5,
    }
    for name, values in expected.items():
        assert abs(data[name] - values).max(skipna=False) < 1e-11, name
    assert data.sel(r=0.3, s=slice(1, 2)).sizes["s"] == 2


def test_the_values_do_not_depend_on_the_blocks(run, monkeypatch):
    parameters = {"r": {"linspace": [0, 0.6, 7]}, "t": {"linspace": [0.1, 0.8, 5]}}
    asked = study("1 - r*z1 - z2/(2*n)", "exp(t*z1)/(1 - t*z2)", parameters=parameters)
    whole = run(asked)["fixed/p/f"].to_dataset()
    monkeypatch.setattr("sweep.engine.planning.sizing.BLOCK_BYTES", 10_000)
    xr.testing.assert_equal(run(asked)["fixed/p/f"].to_dataset(), whole)


def test_a_long_function_has_the_same_bits_alone_as_beside_seven_others(run):
    """Alone it takes the wavefront, and with the lanes full it takes the loop over pairs."""
    factors = [Factor.from_dense(np.ones((1, 1, 2)), 1)]
    assert [prefers_wavefront(factors, (2**15,), cells, 20) for cells in (1, 8)] == [True, False]
    asked = study("1 - r*z", "1/(1 - 0.999*z)", steps=20, truncation=2**15)
    alone, among = (
        run(asked | {"parameters": {"r": values}})["fixed/p/f"].residual.sel(r=0.9)
        for values in ([0.9], [0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9])
    )
    np.testing.assert_array_equal(alone, among)
    np.testing.assert_allclose(alone, mobius(0.9, 0.999) ** np.arange(1, 21), rtol=1e-11)


def test_a_cell_outside_the_theory_is_invalid_and_the_rest_go_on(run):
    parameters = {"a": [0.5, 1.1], "t": [0, 0.5, 2]}
    tree = run(study("1 - a*(1 - 2**-n)*z", "t/(1 - t*z)", parameters=parameters))
    data = tree["fixed/p/f"]
    assert data.status.values.tolist() == [[2, 1, 2], [2, 2, 2]]
    assert "inside the polydisk at n = 4" in data.reason.sel(a=1.1, t=0.5).item()
    assert "zero" in data.reason.sel(a=0.5, t=0).item()
    assert "H²" in data.reason.sel(a=0.5, t=2).item()
    assert data.to_dataset().where(data.status != 1).residual.isnull().all()
    assert data.residual.sel(a=0.5, t=0.5).notnull().all()


def test_a_swept_dimension_that_is_too_small_is_invalid(run):
    asked = study("1 - z2/2", "1", dimension="d", parameters={"d": [1, 2, 3]})
    tree = run(asked | {"methods": {"fixed": {}, "criterion": {"terms": 10}}})
    for path in "fixed/p/f", "criterion/p":
        assert tree[path].status.values.tolist() == [2, 1, 1]
        assert tree[path].dimension.values.tolist() == [1, 2, 3]
    np.testing.assert_allclose(tree["fixed/p/f"].residual[2], 0.5 ** np.arange(1, 7))


def test_a_kind_adapts_to_each_function(run):
    asked = study({"kind": "mobius", "radius": 0.5})
    asked["functions"] = {f"f{d}": {"formula": "1", "dimension": d} for d in (1, 3)}
    tree = run(asked)
    for d in 1, 3:
        np.testing.assert_allclose(tree[f"fixed/p/f{d}"].residual, 0.5 ** (d * np.arange(1, 7)))


def test_a_box_at_its_cap_gives_a_warning_and_an_honest_error(run):
    with pytest.warns(sweep.SweepWarning, match="size limit before the tolerance"):
        data = run(study("1 - z/2", "(1 - z)**0.25", steps=1))["fixed/p/f"]
    tail = 1 / abs(math.gamma(-0.25)) * math.sqrt(float(data.box_size) ** -1.5 / 1.5)
    assert 0.9 < data.truncation_error / (tail / data.norm) < 2


def test_clustered_zeros_that_are_multiplied_out_get_a_large_rounding_error(run):
    terms = " + ".join(f"({math.comb(8, k) * (-0.9) ** k!r})*z**{k}" for k in range(9))
    asked = study(terms, "1/(1 - 0.95*z)", steps=1)
    asked["families"]["factored"] = "(1 - 0.9*z)**8"
    with pytest.warns(sweep.SweepWarning, match="product of factors"):
        tree = run(asked)
    for name in "p", "factored":
        data = tree[f"fixed/{name}/f"]
        error = abs(data.residual.item() - mobius(0.9, 0.95) ** 8)
        assert error <= data.rounding_error + data.truncation_error
    assert tree["fixed/factored/f"].rounding_error < 1e-13


def test_the_criterion_of_a_power_law(run):
    asked = {
        "parameters": {"s": [0, 0.5, 1, 1.1, 2, 3]},
        "families": {"p": "1 - (1 - 0.5*n**-s)*z"},
        "methods": {"criterion": {"terms": 12_345}},
    }
    data = run(asked)["criterion/p"]
    assert data.verdict.values.tolist() == [2, 2, 2, 1, 1, 1]
    assert data.total.sel(s=1) == np.inf
    assert abs(data.total.sel(s=2) - math.pi**2 / 12) < 1e-12
    assert {*range(1, 11), 100, 1000, 10_000, 12_345} <= set(data.n.values)
    harmonic = math.fsum(0.5 / n for n in range(1, 12_346))
    assert abs(data.partial_sum.sel(s=1, n=12_345) - harmonic) < 1e-13
    assert abs(data.product.sel(s=0, n=10) - 2.0**-10) < 1e-17


def test_the_criterion_refuses_a_member_whose_alpha_looks_harmless(run):
    asked = {
        "parameters": {"b": [0.3, 0.6]},
        "families": {"p": "1 - b*z1 - b*z2"},
        "methods": ["criterion"],
    }
    assert run(asked)["criterion/p"].status.values.tolist() == [1, 2]


@pytest.mark.filterwarnings("error")
def test_the_quickstart_shows_the_dichotomy_in_plain_xarray(run, tmp_path):
    run("quickstart", tmp_path / "q.zarr")
    tree = xr.open_datatree(tmp_path / "q.zarr", engine="zarr")
    last = tree["fixed/drifting/pole"].residual.isel(step=-1)
    halfway = tree["fixed/drifting/pole"].residual.sel(step=100)
    diverges = tree["criterion/drifting"].verdict == 2
    assert last.size >= 100
    assert last.where(diverges).max() < 1e-5
    assert last.where(~diverges).min() > 1e-3
    assert (last / halfway).where(~diverges).min() > 0.9
    assert tree.attrs["format_version"] == 2
    for node in tree.leaves:
        assert node.status.flag_meanings == "pending done invalid failed"
        assert all("long_name" in variable.attrs for variable in node.variables.values())


def test_the_quickstart_gets_the_laws_that_the_readme_states(run):
    table = sweep.summary(run("quickstart"), groups="fixed")
    laws = np.select([table.s == 0, table.s < 1], ["geometric", "stretched"], "plateau")
    assert list(table.rate_model) == list(laws)
    stretched = table[table.rate_model == "stretched"]
    np.testing.assert_allclose(stretched.rate, 1 - stretched.s, atol=0.02)
    assert (1 - stretched.s).between(stretched.rate_low, stretched.rate_high).all()
    drawn = table.query("s == 0 and r == 0.3 and t == 0.6")
    assert drawn.rate.item() == pytest.approx(0.46, abs=0.005)
