"""A fit knows the verdict and total of its sequence, although the study has no criterion."""

import numpy as np
import pytest
from scipy.special import zeta

from sweep.analysis.power_tails import power_tails
from sweep.analysis.sequence_criteria import criteria
from sweep.analysis.source import select_groups
from sweep.formula.parser import parse
from sweep.polydisk.criterion.from_formula import Verdict, law_of


def criteria_of(source):
    (group,) = select_groups(source).groups
    (region,) = group.regions()
    sums = group.read(region, ["partial_sum"])["partial_sum"]
    return criteria(group, group.member_labels(region), sums)


def test_totals_are_those_of_the_zeta_function(kernel):
    verdict, total, _ = criteria_of(kernel.sel(w=0.6, d=1))
    assert verdict.tolist() == [Verdict.DIVERGES] * 3 + [Verdict.CONVERGES]
    np.testing.assert_allclose(total, [np.inf] * 3 + [zeta(2) / 2], rtol=1e-7)


def test_a_relabelled_cell_has_no_verdict(kernel):
    cells = kernel.sel(w=0.6, d=1).assign_coords(s=[3, 0.5, 4, 0.1])
    assert criteria_of(cells).verdict.tolist() == [0, Verdict.DIVERGES, 0, 0]
    np.testing.assert_allclose(criteria_of(cells).gap_exponent, [np.nan, 0.5, np.nan, np.nan])


def test_a_finite_set_diverges(tree):
    assert criteria_of(tree["adaptive/points/cubic"]).total.tolist() == [np.inf]


@pytest.mark.slow
def test_a_kind_has_the_criterion_of_its_own_group(run):
    family = {"kind": "mobius", "radius": 0.5, "decay": "s"}
    tree = run(
        {
            "dimension": "d",
            "steps": 10,
            "parameters": {"s": [1, 1.1, 2], "d": [1, 2]},
            "families": {"p": family},
            "functions": {"f": "1 + z1"},
            "methods": {"fixed": {}, "criterion": {"terms": 1000}},
        }
    )
    verdict, total, _ = criteria_of(tree["fixed"])
    expected = tree["criterion/p"].to_dataset().transpose(*tree["fixed/p/f"].status.dims, ...)
    np.testing.assert_array_equal(verdict, expected.verdict.values.ravel())
    np.testing.assert_allclose(total, expected.total.values.ravel(), rtol=1e-5)
    assert np.isfinite(total).sum() == 4


def test_power_tails_are_hurwitz_zeta_functions():
    s = np.array([0.5, 0.999, 1.01, 1.1, 2, 7])
    law = law_of(parse("1 - (1 - 0.9*(n + 10)**-s)*z1"))
    expected = np.where(s > 1, 0.9 * zeta(s, 61), np.inf)
    np.testing.assert_allclose(power_tails(law, {"s": s[:, None]}, 50)[0], expected, rtol=1e-6)


@pytest.mark.parametrize(
    "gap", ["0.5/n", "0.5/(n*(1 + log(n)))", "0.5/(n*(1 + log(n))**2)", "(2 + (-1)**n)/(4*n**2)"]
)
def test_doubtful_tails_are_left_to_the_criterion(gap):
    assert np.isnan(power_tails(law_of(parse(f"1 - (1 - {gap})*z1")), {}, 50)).all()


def test_the_exponent_of_the_gaps_is_their_limiting_one():
    s = np.array([0, 0.05, 0.25, 0.9, 2])
    law = law_of(parse("(1 - (1 - 0.9*(n + 10)**-s)*z1) * (1 - (1 - 0.5*n**-(s + 0.1))*z2)"))
    np.testing.assert_allclose(power_tails(law, {"s": s[:, None]}, 50)[1], s, atol=1e-4)


@pytest.mark.parametrize("gap", ["0.5/(1 + log(n))**2", "0.5*n**-0.5*(1 + log(n))**0.1"])
def test_gaps_with_a_logarithm_have_no_exponent(gap):
    tail, exponent = power_tails(law_of(parse(f"1 - (1 - {gap})*z1")), {}, 50)
    assert np.isinf(tail).all()
    assert np.isnan(exponent).all()
