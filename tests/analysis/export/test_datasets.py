"""The inputs in an exported file, against closed forms and against each cell's own replay."""

import json
import re
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr

import sweep
from sweep import InputError, export
from sweep.analysis.export import inputs

INPUTS = "taylor_coefficients", "polynomial_coefficients", "polynomial_degree"
pytestmark = pytest.mark.filterwarnings("ignore:the exported Taylor coefficients leave out")


def dataset(source, path, **options):
    return xr.load_datatree(export(source, path, inputs=True, **options), engine="h5netcdf")


def struct(source, path, name, **options):
    """One group of a MATLAB file, with its axes of length 1 kept."""
    return scipy.io.loadmat(export(source, path, **options))[name][0, 0]


def words(cell_array):
    return [text.item() for text in cell_array.ravel()]


@pytest.fixture
def _short_runs(monkeypatch):
    monkeypatch.setattr(inputs, "RUN_VALUES", 450)


@pytest.mark.usefixtures("_short_runs")
def test_inputs_lie_along_their_own_axes_and_are_padded(kernel, tmp_path):
    found = dataset(kernel, tmp_path / "a.nc", coefficients=12)["fixed/drift/kernel"]
    f, p = found.taylor_coefficients, found.polynomial_coefficients
    assert (f.dims, p.dims) == (("w", "d", "k1", "k2"), ("s", "step", "j1", "j2"))
    expected = np.zeros((2, 2, 12, 12), complex)
    expected[..., 0] = np.array([0.6, 0.5j])[:, None, None] ** np.arange(12)
    np.testing.assert_allclose(f[:2], expected, atol=1e-12)
    assert np.isnan(f[2]).all()  # w = 1.5 is invalid
    np.testing.assert_array_equal(p[..., 0, 0], 1)
    np.testing.assert_allclose(p[..., 1, 0].T, 0.5 * found.step**-found.s - 1)
    assert (found.polynomial_degree == [1, 0]).all()
    pd.testing.assert_frame_equal(sweep.summary(found), sweep.summary(kernel))


@pytest.mark.usefixtures("_short_runs")
def test_matlab_has_the_same_inputs_and_names_their_axes(tree, tmp_path):
    node = tree["greedy/points/kernel"]
    expected = dataset(node, tmp_path / "a.nc")[node.path]
    found = struct(node, tmp_path / "a.mat", "greedy_points_kernel", inputs=True)
    for name in INPUTS:
        np.testing.assert_array_equal(found[name], expected[name])
        assert tuple(words(found["sweep_axes_of"][0, 0][name])) == expected[name].dims
    np.testing.assert_array_equal(found[INPUTS[1]][..., 1, 0], -node.chosen_a.conj())


def test_a_cut_of_random_draws_keeps_its_own_inputs(draws, tmp_path):
    node = draws["fixed/scattered/noise"].to_dataset()
    whole = dataset(node, tmp_path / "a.nc")["fixed/scattered/noise"].to_dataset()
    cut = {"draw": 7, "step": [3, 30]}
    part = dataset(node.sel(cut), tmp_path / "b.nc")["fixed/scattered/noise"]
    for name in INPUTS:
        np.testing.assert_array_equal(part[name], whole.sel(cut)[name])


def test_a_warning_says_how_much_of_f_is_left_out(kernel, tmp_path):
    with pytest.warns(sweep.SweepWarning, match="leave out up to") as caught:
        export(kernel, tmp_path / "a.nc", inputs=True, coefficients=12)
    (message,) = (str(warning.message) for warning in caught)
    assert f"{0.6**12:.1e} of" in message  # the tail of 1/(1 − 0.6z)
    enough = int(re.search(r"ask for (\d+)", message)[1])
    with warnings.catch_warnings(action="error", category=sweep.SweepWarning):
        export(kernel, tmp_path / "b.nc", inputs=True, coefficients=enough)


def test_whoever_asks_for_hdf5_is_sent_to_netcdf(kernel, tmp_path):
    with pytest.raises(InputError, match=r"End the name in \.nc"):
        export(kernel, tmp_path / "a.h5")


def ramp(c):
    return [1, c, 0, 2]


def shrinking(n, c):
    return [1, c / (n + 1)]


@pytest.mark.slow
@pytest.mark.usefixtures("_short_runs")
def test_every_method_and_source_agrees_with_replay(run, tmp_path, command):
    for number in 1, 2:
        np.save(tmp_path / f"f{number}.npy", np.arange(1, 4 + number) ** -float(number))
    study = {
        "steps": 3,
        "dimension": 1,
        "parameters": {"m": [1, 2], "k1": {"sobol": 2, "over": {"c": [0.2, 0.6]}}},
        "families": {
            "powers": {"polynomial": "(1 - c*z/n)**m * (1 - 0*z)"},
            "coded": {"python": shrinking},
            "pair": {"polynomial": "1 - conj(a)*z", "choose": {"a": ["c", "-0.3j"]}},
            "disk": {
                "polynomial": "(1 - conj(a)*z)**m",
                "choose": {"a": {"disk": 0.7, "rings": 1, "angles": 4}},
            },
        },
        "functions": {
            "files": {"file": str(tmp_path / "f?.npy"), "as": "coefficients"},
            "ramp": {"python": ramp},
        },
        "methods": {name: {} for name in ("fixed", "orthogonal", "best", "inner_outer")}
        | {"adaptive": {"refine": True}, "criterion": {"terms": 20}},
    }
    run(study, store := tmp_path / "all.zarr")
    assert "--allow-code" in command("export", store, "a.nc", "--with", "inputs").output
    given = "--with", "inputs", "--coefficients", 6, "--allow-code"
    assert command("export", store, "a.nc", *given).exit_code == 0
    tree = xr.load_datatree(tmp_path / "a.nc", engine="h5netcdf")
    coded = tree["criterion/coded"]
    np.testing.assert_allclose(coded.polynomial_coefficients[..., 1], coded.c / (coded.n + 1))
    assert tree["best/ramp"].taylor_coefficients.dims == ("k1", "sweep_k1")
    assert "polynomial_coefficients" not in tree["inner_outer/ramp"]
    assert not tree["orthogonal/pair/ramp"].polynomial_coefficients.sel(step=3).any()
    paths = ["fixed/powers/files", "fixed/coded/ramp", "adaptive/disk/ramp", "best/files"]
    for node in (tree[path] for path in [*paths, "orthogonal/pair/files", "inner_outer/ramp"]):
        place = np.argwhere(node.status.values == 1)[-1]  # the definition is read at the first
        cell = node.to_dataset().isel(dict(zip(node.status.dims, place, strict=True)))
        labels = {axis: cell[axis].item() for axis in node.status.dims}
        expansion = sweep.replay(store, node.path, allow_code=True, **labels)
        assert_padded(cell.taylor_coefficients, expansion.function.coefficients)
        for step, polynomial in enumerate(expansion.polynomials):
            assert_padded(cell.polynomial_coefficients[step], polynomial.coefficients)
            assert tuple(cell.polynomial_degree.values[step]) == polynomial.degree


def assert_padded(found, expected):
    np.testing.assert_allclose(found, np.pad(expected, (0, len(found) - len(expected))), atol=1e-14)


def test_a_function_that_is_not_the_one_unwound_is_refused(kernel, tmp_path):
    with pytest.raises(InputError, match="not the one that was unwound"):
        export(kernel.assign_coords(w=[0.1, 0.2, 0.3]), tmp_path / "a.nc", inputs=True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("file", "options", "cause"),
    [
        ("a.csv", {"inputs": True}, "a table cannot hold"),
        ("a.nc", {"inputs": True, "model": "geometric"}, "a table cannot hold"),
        ("a.nc", {"coefficients": 8}, "only with the inputs"),
        ("a.nc", {"inputs": True, "coefficients": 0}, "1 or more"),
        ("a.mat", {"inputs": True, "coefficients": 10**5}, "Ask for fewer"),
    ],
)
def test_refusals(kernel, tmp_path, file, options, cause):
    with pytest.raises(InputError, match=cause):
        export(kernel, tmp_path / file, **options)


@pytest.mark.slow
def test_the_inputs_are_never_whole_in_memory(kernel, tmp_path, monkeypatch):
    monkeypatch.setattr(inputs, "RUN_VALUES", 2**16)
    many = kernel.isel(s=[0], w=[0] * 500, d=[0])
    export(many.isel(w=[0]), tmp_path / "warm.nc", inputs=True)  # loads the libraries
    tracemalloc.start()
    export(many, tmp_path / "a.nc", inputs=True, coefficients=4096)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500 * 4096 * 16 / 3


def test_matlab_explains_itself_and_has_the_rates(kernel, tmp_path):
    found, rates = struct(kernel, tmp_path / "a.mat", "fixed_drift_kernel"), sweep.rates(kernel)
    codes, descriptions = found["sweep_codes"][0, 0], found["sweep_descriptions"][0, 0]
    for name in "rate", "rate_low", "observed_order", "sweep_error_floor":
        np.testing.assert_array_equal(found[name], rates[name])
    laws = np.array(words(codes["rate_model"]))[found["rate_model"].astype(int)]
    np.testing.assert_array_equal(laws[:, :2], rates.rate_model[:, :2])
    assert words(codes["status"]) == kernel.status.flag_meanings.split()
    assert descriptions["residual"].item() == kernel.residual.long_name
    late = struct(kernel.sel(step=[39, 40]), tmp_path / "b.mat", "fixed_drift_kernel")
    assert "rate" not in late.dtype.names


def test_a_csv_file_has_a_table_schema(tree, tmp_path):
    table = pd.read_csv(export(tree, tmp_path / "a.csv", groups="cubic", model="geometric"))
    schema = json.loads((path := tmp_path / "a.schema.json").read_text("utf-8"))
    fields = {field["name"]: field for field in schema["fields"]}
    assert list(fields) == list(table)
    assert not [name for name, field in fields.items() if field["description"] == name]
    types = [fields[name]["type"] for name in ("method", "box_size", "rate")]
    assert types == ["string", "integer", "number"]
    assert set(table.status) <= set(fields["status"]["constraints"]["enum"])
    assert schema["provenance"]["study"] == tree.attrs["study"]
    assert json.loads(schema["provenance"]["rate_options"]) == {"model": "geometric"}
    (tmp_path / "a.csv").unlink()
    export(tree, tmp_path / "a.csv", groups="criterion").unlink()  # our old schema gives way
    path.write_text("mine")
    with pytest.raises(InputError, match=r"a\.schema\.json exists already"):
        export(tree, tmp_path / "a.csv")
