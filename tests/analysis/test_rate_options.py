"""The options and the criterion reach the fit, as known rates show."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import zeta

import sweep
from sweep import plot, rates, summary


def covers(found, exact):
    return bool(np.all((found.rate_low <= exact) & (exact <= found.rate_high)))


def test_ensembles_have_the_rates_of_jensens_formula(draws):
    """A zero of modulus r at a random angle multiplies the residual by max(r, |w|) in the mean."""
    found = rates(draws, over="draw")
    kernel = found["fixed/scattered/kernel"].sel(w=[0.3, 0.8])
    assert kernel.rate_model.values.tolist() == ["geometric"] * 2
    assert covers(kernel, np.array([0.7, 0.8]))
    assert (kernel.rate_high - kernel.rate_low < 0.15).all()
    assert found["fixed/taylor/noise"].rate_model == "geometric"
    assert covers(found["fixed/taylor/noise"], 0.8)


def test_an_assumed_law_that_fits_badly_says_so(draws):
    right, wrong = (
        rates(draws["fixed/taylor/kernel"].to_dataset().sel(w=0.8), model=model)
        for model in ("geometric", "algebraic")
    )
    assert (right.rate.item(), right.rate_reason) == (pytest.approx(0.8), "")
    assert wrong.rate_model == "algebraic"
    assert "fits badly" in wrong.rate_reason.item()


def test_a_window_hides_the_steps_outside_it(draws):
    cell = draws["fixed/taylor/kernel"].to_dataset().sel(w=0.8)
    cell["residual"] = cell.residual * 0.5 ** (cell.step - 25).clip(0)
    found = rates(cell, window=(5, 25))
    assert found.rate == pytest.approx(0.8)
    assert 5 <= found.rate_first_step < found.rate_last_step == 25


@pytest.mark.parametrize("over", [None, "draw"])
@pytest.mark.parametrize(("end", "step"), [(25, 25), (1000, 40)])
def test_a_row_describes_the_end_of_its_window(draws, over, end, step):
    table = summary(draws, "kernel", over=over, window=(5, end))
    row = table.query("family == 'taylor' and w == 0.8").iloc[0]
    assert row.residual == pytest.approx(0.8**step, rel=1e-6)
    assert row.total_degree == row.partial_sum == step


@pytest.mark.parametrize("over", [None, "draw"])
def test_against_the_degree_a_step_of_two_zeros_counts_twice(scattered, over):
    cells = scattered.sel(w=[0.8])
    cells["total_degree"] = 2 * cells.total_degree
    by_step, by_degree = (rates(cells, over=over, against=x) for x in ("step", "degree"))
    np.testing.assert_allclose(by_degree.observed_ratio**2, by_step.observed_ratio)


def test_the_figure_of_rates_has_their_intervals(scattered):
    (axes,) = plot(scattered, "rates", over="draw", model="geometric").axes
    expected = rates(scattered, over="draw", model="geometric")
    bars = [bar for bar in axes.containers[0][2][0].get_segments() if len(bar)]
    np.testing.assert_allclose([bar[0, 1] for bar in bars], expected.rate_low[:2])
    np.testing.assert_allclose([bar[1, 1] for bar in bars], expected.rate_high[:2])
    assert axes.get_xlabel() == "w"


def test_your_own_curves_get_the_same_fit(draws):
    cell = draws["fixed/taylor/kernel"].to_dataset().sel(w=0.8)
    found = sweep.fit_rate(cell.residual.values, floor=1e-12)
    assert found.rate == pytest.approx(rates(cell).rate.item())


@pytest.mark.slow
def test_no_law_contradicts_a_criterion_that_was_not_asked_for(run):
    """For f = 1 the residual is Π|α|, which tends to 0 exactly when the gaps have no finite sum."""
    families = {
        "converges": "1 - (1 - 0.9*(n + 10)**-1.1)*z",
        "diverges": "1 - (1 - 0.5/((n + 10)*(1 + log(n + 10))))*z",
    }
    study = {"steps": 200, "families": families, "functions": {"f": "1 + 0*z"}}
    converges, diverges = summary(run(study | {"methods": ["fixed"]})).itertuples()
    assert converges.rate_model == "plateau"
    # log Π(1 − gₙ) = −Σₖ Σₙ gₙᵏ/k, and each inner sum is a Hurwitz zeta function.
    k = np.arange(1, 20)
    assert covers(converges, np.exp(-np.sum(0.9**k * zeta(1.1 * k, 11) / k)))
    assert diverges.rate_model == "undetermined"


def test_greedy_with_nothing_lost_answers_as_adaptive(run):
    """The residual rests at 1/√2 until the zeros at 0 reach the high power, which is no plateau."""
    points = {"polynomial": "1 - conj(a)*z", "choose": {"a": [0, 0.5, -0.5]}}
    study = {"steps": 40, "families": {"k": points}, "functions": {"f": "1 + z**100"}}
    table = summary(run(study | {"methods": ["adaptive", "greedy"]})).set_index("method")
    fits = table.filter(regex="^(rate|observed)")
    pd.testing.assert_series_equal(fits.loc["greedy"], fits.loc["adaptive"], check_names=False)
    assert table.rate_model["greedy"] == "undetermined"
