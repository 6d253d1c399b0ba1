"""How often the law is named, how often wrongly, and whether its interval holds the truth.

The prior was fitted on the seeds 0 and 1, and the model was tuned on 2, 3, 7 and 8. None is used
here. For the table in docs/rates.md, run this file as a script with a seed.
"""

import sys
from collections import Counter

import numpy as np
import pytest
from populations import (
    BORDERLINE,
    DEFIES_GAPS,
    ENSEMBLES,
    FOLLOWS_GAPS,
    LATE,
    LATE_PLATEAUS,
    PLAIN,
    has_draws,
    population,
    singular_point,
    under_constant_zero,
)

from sweep.analysis.fitting import RateModel, fit_curves, fit_ensembles

FLOOR = 1e-12


def tally(kind, count, seed, with_criterion=True):
    counts = Counter()
    for residual, law, rate, criterion in population(kind, count, seed):
        fit = fit_ensembles if has_draws(kind) else fit_curves
        found = fit(residual, FLOOR, **(criterion if with_criterion else {}))
        named = found.rate_model != RateModel.UNDETERMINED
        right = named & (found.rate_model == law)
        assert np.array_equal(found.rate_reason == "", named)
        counts.update(
            curves=count,
            right=np.sum(right),
            wrong=np.sum(named & ~right),
            undetermined=np.sum(~named),
            covered=np.sum(right & (found.rate_low <= rate) & (rate <= found.rate_high)),
        )
    return counts


def pooled(kinds, count, seed):
    return sum((tally(kind, count, seed) for kind in kinds), Counter())


@pytest.mark.parametrize("kind", ["one kernel", "corrections", "staircases", "plateaus"])
def test_smooth_curves_get_their_law(kind):
    counts = tally(kind, 15, seed=10)
    assert counts["right"] >= 0.85 * counts["curves"]
    assert counts["wrong"] == 0


def test_laws_outside_the_table_get_none():
    assert tally("outside the table", 25, seed=10)["wrong"] == 0


@pytest.mark.parametrize("zero", [0.2, -0.2])
@pytest.mark.parametrize("a", [2.5, 3.5, 4.5])
def test_a_transient_does_not_hide_the_law(a, zero):
    found = fit_curves([under_constant_zero(a, 1, zero, range(80), terms=2000)], 1e-14)
    assert found.rate_model[0] == RateModel.ALGEBRAIC
    assert found.rate_low[0] < a + 0.5 < found.rate_high[0]
    assert found.rate_first_step[0] > 1


@pytest.mark.slow
@pytest.mark.parametrize(("a", "steps"), [(2.5, 22), (3.5, 29), (4.5, 29), (2.5, 80)])
def test_the_interval_allows_for_a_slow_correction_behind_a_quick_one(a, steps):
    """In three variables the local order falls below its limit, and all but stops there."""
    residual, law, rate = singular_point(None, range(steps), d=3, a=a)
    found = fit_curves([residual], 1e-15)
    assert found.rate_model[0] == law
    assert rate - 0.3 < found.rate_low[0] < rate < found.rate_high[0] < rate + 0.3


def test_the_first_steps_of_an_ensemble_do_not_pass_for_geometric():
    for residual, *_ in population("ensembles, rough behind smooth", 10, seed=10):
        assert not fit_ensembles(residual[..., :10], FLOOR).rate_model.any()


@pytest.mark.slow
def test_laws_that_show_late():
    counts = pooled(LATE, 30, seed=11)
    assert counts["right"] >= 0.65 * counts["curves"]
    assert counts["wrong"] <= 0.01 * counts["curves"]
    assert counts["covered"] >= 0.93 * counts["right"]


@pytest.mark.slow
def test_slow_corrections_from_drifting_zeros():
    counts = pooled(FOLLOWS_GAPS, 40, seed=11)
    assert counts["right"] >= 0.65 * counts["curves"]
    assert counts["wrong"] <= 0.01 * counts["curves"]
    assert counts["covered"] >= 0.95 * counts["right"]


@pytest.mark.slow
def test_single_curves():
    """The limits are the manual's figures, plus two standard errors of this smaller sample."""
    counts = pooled(PLAIN, 100, seed=11)
    assert counts["undetermined"] <= 0.26 * counts["curves"]
    assert counts["wrong"] <= 0.007 * counts["curves"]
    assert counts["covered"] >= 0.95 * counts["right"]


@pytest.mark.slow
def test_borderline_curves():
    counts = pooled(BORDERLINE, 50, seed=11)
    assert counts["right"] >= 0.45 * counts["curves"]
    assert counts["wrong"] <= 0.01 * counts["curves"]


@pytest.mark.slow
def test_ensembles():
    counts = pooled(ENSEMBLES, 40, seed=11)
    assert counts["right"] >= 0.95 * counts["curves"]
    assert counts["wrong"] <= 0.005 * counts["curves"]
    assert counts["covered"] >= 0.93 * counts["right"]


def print_row(name, counts):
    shares = [counts[key] / counts["curves"] for key in ("right", "wrong", "undetermined")]
    covered = f"{counts['covered'] / counts['right']:.1%}" if counts["right"] else "–"
    print(f"| {name} | {shares[0]:.1%} | {shares[1]:.2%} | {shares[2]:.1%} | {covered} |")


if __name__ == "__main__":
    seed = int(sys.argv[1])
    parts = [("plain", PLAIN, 500), ("borderline", BORDERLINE, 250), ("ensembles", ENSEMBLES, 200)]
    for title, kinds, count in parts:
        tallies = {kind: tally(kind, count, seed) for kind in kinds}
        for name, counts in tallies.items():
            print_row(name, counts)
        print_row(f"**all {title}**", sum(tallies.values(), Counter()))
    for kind in LATE | LATE_PLATEAUS | FOLLOWS_GAPS | DEFIES_GAPS:
        print_row(kind, tally(kind, 100, seed))
    for kind in FOLLOWS_GAPS | DEFIES_GAPS:
        print_row(f"{kind}, without the criterion", tally(kind, 100, seed, with_criterion=False))
    bare = [tally(kind, 250, seed, with_criterion=False) for kind in BORDERLINE]
    print_row("all borderline, without the criterion", sum(bare, Counter()))
