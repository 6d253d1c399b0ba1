"""Whole runs against values from closed forms in 50-digit arithmetic."""

import json
from pathlib import Path

import numpy as np
import pytest

CASES = json.loads((Path(__file__).parents[1] / "data/reference-values.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=[case["group"] for case in CASES])
def test_a_reference_study_gives_its_values(run, case):
    group = run(case["study"])[case["group"]]
    for name in case.keys() - {"study", "group"}:
        np.testing.assert_allclose(group[name], case[name], rtol=0, atol=1e-11, err_msg=name)
