"""Families of polynomials, and rows of parameters."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from sweep.errors import InputError
from sweep.inputs import read_polynomials, read_rows

# 4 − z1 − 2·z2 and 1 + 0.25i·z1 + 0.5·z1·z2
BILINEAR = [[[4, -2], [-1, 0]], [[1, 0], [0.25j, 0.5]]]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "data.csv").write_text(text, encoding)
        return tmp_path / "data.csv"

    return save


@pytest.mark.parametrize(
    ("text", "options", "members"),
    [
        ("1,z1,z2,z1*z2\n4,-1,-2,0\n1,0.25i,0,0.5", {}, BILINEAR),
        ("z1z2;z2;z1;1,0;\n0;-2;-1;4;\n0,5;0;0,25j;1;", {}, BILINEAR),
        ("name,p00,p10,p01,p11\nA,4,-1,-2,0\nB,1,0.25i,0,0.5", {}, BILINEAR),
        ("c_0_0 c_1_0 c_0_1 c_1_1\n4 -1 -2 0\n1 0.25i 0 0.5", {}, BILINEAR),
        ("4,-2,-1,0\n1,0,0.25i,0.5", {"degree": [1, 1]}, BILINEAR),
        ("a,b,c,d\n4,-2,-1,0\n1,0,0.25i,0.5", {"degree": 1, "dimension": 2}, BILINEAR),
        ("const,z^2\n2,1", {}, [[2, 0, 1]]),
        ("2,1\n3,1", {}, [[2, 1], [3, 1]]),
        ("Family,,\n1,0.5,0\n1,0.25,0", {}, [[1, 0.5, 0], [1, 0.25, 0]]),
        (",0,1\n0,2.0,1.0\n1,3.0,1.0", {}, [[2, 1], [3, 1]]),
        ("1\n-0.5\n0", {}, [[1, -0.5, 0]]),
    ],
)
def test_polynomials_from_text(saved, text, options, members):
    assert read_polynomials(saved(text), **options).tolist() == members


def test_polynomials_from_arrays(tmp_path):
    np.save(tmp_path / "p.npy", BILINEAR)
    savemat(tmp_path / "p.mat", {"p": BILINEAR, "q": [[1], [0.5]]})
    assert read_polynomials(tmp_path / "p.npy", dimension=2).tolist() == BILINEAR
    assert read_polynomials(tmp_path / "p.mat", variable="p").tolist() == BILINEAR
    assert read_polynomials(tmp_path / "p.mat", variable="q").tolist() == [[1, 0.5]]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("re,im\n1,0.5", {}, "does not say which power"),
        ("a1,a2\n1,0.5", {}, "lacks the constant term"),
        ("p0,p1,p1\n1,0.5,0.5", {}, "repeats a monomial"),
        ("1,0.5,0.1\n1,0.5\n1,0.2,0.1", {}, "line 2 has 2 cells"),
        ("1,,0.5", {}, "line 1, column 2: the value is missing"),
        ("1,0.5,0.1", {"degree": [1, 1]}, "3 coefficients, but the degree"),
        ("1,0.5\n1,0.2", {"dimension": 2}, "dimension 1, not 2"),
        ("1", {}, "degree 0"),
        ("1,z^999999\n1,0.5", {}, "total degree"),
    ],
)
def test_polynomials_refused(saved, text, options, message):
    with pytest.raises(InputError, match=message):
        read_polynomials(saved(text), **options)


@pytest.mark.parametrize(
    "text",
    [
        "r,a\n0.1,1\n0.3,0.5+2i",
        "Rows;;\n\nr;a;remark\n0,1;1;first\n0,3;0,5+2j;",
        "# r a\n0.1 1\n0.3 (0.5+2j)",
        pd.DataFrame({"r": [0.1, 0.3], "a": [1, 0.5 + 2j]}, index=[7, 2]).to_csv(),
    ],
)
def test_rows(saved, text):
    rows = read_rows(saved(text, "utf-16"))
    assert [(name, values.dtype, values.tolist()) for name, values in rows.items()] == [
        ("r", float, [0.1, 0.3]),
        ("a", complex, [1, 0.5 + 2j]),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.1,1\n0.3,2", "no header"),
        ("r,r\n0.1,1", "several columns are named 'r'"),
        ("r,s,\n0.1,1,2", "column 3 has no name"),
        ("r,s\n0.1,1\n0.2,", "line 3, column 's': the value is missing"),
        ("r,s\n0.1,pi\n0.2,1", "line 2, column 's': 'pi' is not a number"),
        ("r,µ\n0.1,1", "unknown code page"),
    ],
)
def test_rows_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_rows(saved(text, "cp1252"))
