"""Bad studies end with status 2 and a message that names the file, the key and the cause."""

import json

import jsonschema
import pytest
import yaml

from sweep.methods.registry import load_study
from sweep.shipped import shipped

GOOD = """\
steps: 3
parameters:
  r: [0.1, 0.5]
families:
  p: {polynomial: 1 - r*z}
functions:
  f: {formula: exp(z)}
methods: [fixed]
"""
LARGE = "{linspace: [0, 1, 2000]}"

FAULTS = [
    ("steps: 3", "stesp: 3", ":1: stesp: unknown key. Did you mean 'steps'?"),
    ("steps: 3", "steps: 3\nsteps: 4", ":2: steps: this key is repeated"),
    ("steps: 3", "steps: 0", "steps: 0 is not a whole number from 1"),
    ("steps: 3", "steps: r", "cannot be swept"),
    ("steps: 3", "truncation: 1e9", "truncation must be"),
    ("steps: 3", "dimension: 1.5", "dimension must be a whole number"),
    ("steps: 3", "steps: [3", "not valid YAML"),
    ("steps: 3", "steps: !!python/object/apply:len [[]]", "not supported"),
    ("  r:", "  step:", "parameters.step: the name 'step' is reserved"),
    ("  r:", "  z3:", "reserved"),
    ("[0.1, 0.5]", "[]", ":3: parameters.r: the list of values is empty"),
    ("[0.1, 0.5]", "{range: [3, 1]}", "the axis is empty"),
    ("[0.1, 0.5]", "[0.1, 1e-1]", "the value 0.1 is repeated"),
    ("[0.1, 0.5]", "{linspace: [0, 1, 1e9]}", "the limit is"),
    ("[0.1, 0.5]", "{linspce: [0, 1, 3]}", "Did you mean 'linspace'?"),
    ("[0.1, 0.5]", "{rows: [{a: 1}, {b: 1}]}", "only some of the rows"),
    ("[0.1, 0.5]", "{rows: [{a: 1}, {a: 1.0}]}", "row 2 repeats row 1"),
    ("[0.1, 0.5]", "{rows: [{r: 1}]}", "the name 'r' is used twice"),
    ("[0.1, 0.5]", "{sobol: 8, over: {a: [1]}}", "expected [first, last]"),
    ("[0.1, 0.5]", "{sobol: 8, over: {a: {disk: 1, log: [1, 2]}}}", "expected [first, last]"),
    ("  r:", "".join(f"  a{i}: 0\n" for i in range(60)) + "  r:", "61 axes; the limit is 60"),
    ("{polynomial: 1 - r*z}", "{kind: mobius, schedule: constant, decay: r}", "has no decay"),
    ("1 - r*z}", "1 - a*z, choose: {a: [1/(r - 0.5)]}}", "is not finite at r = 0.5"),
    (
        "{polynomial: 1 - r*z}\nfunctions:\n  f: {formula: exp(z)}",
        "{kind: random, degree: 9}\nfunctions:\n  f: z4",
        ":5: families.p: degree 9 in 4 variables gives 10,000 coefficients; the limit is",
    ),
    ("{formula: exp(z)}", "{kind: chirp, dimension: 2}", "the kind chirp has dimension 1"),
    ("1 - r*z", "1 - rr*z", ":5: families.p.polynomial: "),
    ("1 - r*z", "exp(z)", "polynomial"),
    ("1 - r*z", "1/(2 - z)", "polynomial"),
    ("1 - r*z", "r", "degree"),
    ("1 - r*z", "1 - z**n", "an exponent uses 'n'"),
    ("1 - r*z", "1 - z**1000000", "limit"),
    ("1 - r*z", "1" + " - z" * 5000, "limit"),
    ("1 - r*z", "(" * 300 + "z" + ")" * 300, "limit"),
    ("1 - r*z", "\"__import__('os')\"", "families.p.polynomial"),
    ("{polynomial: 1 - r*z}", "{kind: moebius}", "Did you mean 'mobius'?"),
    ("{polynomial: 1 - r*z}", "{kind: mobius, raduis: r}", "Did you mean 'radius'?"),
    ("{polynomial: 1 - r*z}", "{kind: mobius, size: 9}", "methods.fixed: this method has nothing"),
    ("{polynomial: 1 - r*z}", "{kind: mobius, radius: 1/n}", "decay and schedule move the zeros"),
    ("{polynomial: 1 - r*z}", "{file: a.csv, degree: [a]}", "p.degree: expected a whole number"),
    ("{formula: exp(z)}", "{file: a.wav, channel: [left, right]}", "f.channel: expected a channel"),
    ("{formula: exp(z)}", "{file: a.csv, column: {a: 1}}", "f.column: expected a column"),
    ("{formula: exp(z)}", "{file: a.png, orthant: {a: 1}}", "f.orthant: expected one sign"),
    ("[fixed]", "[best]", "the method criterion or fixed. Add that, or remove the family."),
    ("exp(z)", "n*z", "functions.f.formula"),
    ("exp(z)", "conj(z)", "conj"),
    ("{formula: exp(z)}", "{file: absent.csv}", "functions.f.file: there is no file"),
    ("{formula: exp(z)}", "{file: '*.wav'}", "no file matches"),
    ("  f:", "  ../f:", "cannot name a folder"),
    ("  f:", "  F: z\n  f:", "only in case"),
    ("[fixed]", "[fixd]", "Did you mean 'fixed'?"),
    ("[fixed]", "[criterion]", "functions.f: no method of the study can use this function"),
    ("[fixed]", "[inner_outer]", "families.p: no method of the study can use this family"),
    ("[fixed]", "[]", "no method is given"),
    (
        "[0.1, 0.5]\nfamilies:\n  p: {polynomial: 1 - r*z}",
        f"{LARGE}\n  a: {LARGE}\n  b: {LARGE}\nfamilies:\n  p: 1 - r*a*b*z",
        "8,000,000,000 cells; the limit is",
    ),
]


@pytest.mark.parametrize(("old", "new", "message"), FAULTS, ids=[f[1][:30] for f in FAULTS])
def test_a_bad_study_is_refused_before_anything_is_made(command, tmp_path, old, new, message):
    (tmp_path / "bad.yaml").write_text(GOOD.replace(old, new))
    result = command("run", "bad.yaml")
    assert result.exit_code == 2
    assert result.stderr.startswith("error: bad.yaml")
    assert message in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["bad.yaml"]


@pytest.mark.parametrize("occupant", ["out", "out/notes.txt", "out/zarr.json"])
def test_an_output_path_that_holds_something_else_is_left_alone(command, tmp_path, occupant):
    (path := tmp_path / occupant).parent.mkdir(exist_ok=True)
    path.write_text("{}")
    before = set(tmp_path.rglob("*"))
    result = command("run", "quickstart", "-o", "out")
    assert result.exit_code == 2
    assert "Nothing there was changed" in result.stderr
    assert (set(tmp_path.rglob("*")), path.read_text()) == (before, "{}")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_is_read_as_people_save_it(tmp_path, encoding):
    text = "# Peyrière\n" + GOOD.replace("0.5", "1e-3")
    (tmp_path / "s.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_study(tmp_path / "s.yaml").grid.axes[0].values.tolist() == [0.001, 0.1]


@pytest.mark.slow
def test_the_schema_accepts_every_pipeline_and_refuses_a_typo(command):
    schema = json.loads(command("schema").stdout)
    for path in shipped("pipelines").values():
        jsonschema.validate(yaml.safe_load(path.read_text()), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(GOOD.replace("steps", "stesp")), schema)


def test_a_swept_setting_that_is_out_of_range_says_whose_it_is(run):
    study = {
        "steps": 2,
        "parameters": {"r": [-0.5, 0.5], "w": [0.5, 1.5]},
        "families": {"p": {"kind": "mobius", "radius": "r"}},
        "functions": {"f": {"kind": "random", "radius": "w"}},
        "methods": ["fixed"],
    }
    reason, rule = run(study)["fixed/p/f"].reason, "radius must be a real number from 0 to 1"
    assert reason.sel(r=-0.5, w=0.5).item() == f"the family's {rule}"
    assert reason.sel(r=0.5, w=1.5).item() == f"the function's {rule}"
