"""Ensembles, the options of a fit, its reasons, and the criterion, through ``sweep.fit_rate``."""

import numpy as np
import pytest
import xarray as xr
from scipy import special

from sweep import fit_rate, polydisk
from sweep.errors import InputError

N = np.arange(1.0, 101)
DRAWS = np.exp(-np.cumsum(np.random.default_rng(0).exponential(0.1, (32, 100)), axis=1))
RATIO = np.exp(-0.1)  # of the draws, in geometric mean


def interval(found):
    return found.rate_low, found.rate, found.rate_high


def check(found, law, rate, width):
    assert (found.rate_model, found.rate_reason) == (law, "")
    assert found.rate_low <= rate <= found.rate_high <= found.rate_low + width


def test_an_ensemble_has_the_rate_of_its_geometric_mean():
    found = fit_rate(DRAWS, over=0)
    check(found, "geometric", RATIO, 0.02)
    assert found.members == 32
    assert interval(found) == pytest.approx(interval(fit_rate(DRAWS[::-1], over=0)))


def test_the_interval_covers_the_spread_of_smooth_members():
    """Each member is exactly geometric, so only resampling whole curves can see the doubt."""
    decay = np.random.default_rng(1).uniform(0.05, 0.15, 16)
    found = fit_rate(np.exp(-decay[:, None] * N), over=0)
    half = special.stdtrit(15, 0.975) * decay.std(ddof=1) / 4
    expected = np.exp(-decay.mean() + np.array([-half, half]))
    assert [found.rate_low, found.rate_high] == pytest.approx(expected)


def test_a_member_that_is_not_done_is_left_out():
    found = fit_rate(np.vstack([DRAWS, np.nan * N]), over=0)
    assert interval(found) == pytest.approx(interval(fit_rate(DRAWS, over=0)))
    assert found.members == 32


def test_members_that_meet_their_floor_do_not_slow_the_mean():
    decay = np.linspace(0.1, 0.4, 32)[:, None]
    found = fit_rate(np.maximum(np.exp(-decay * N), 1e-8), 1e-8, over=0)
    assert found.rate == pytest.approx(np.exp(-0.25))
    assert found.rate_last_step == 40  # exp(−0.4·41) is under 10 times the floor


def test_an_ensemble_is_finite_only_if_all_its_members_end():
    ended = np.where(np.array([[5], [9]]) > N, 0.5**N, 0)
    found = fit_rate(ended, over=0, exact=True)
    assert (found.rate_model, found.rate_low, found.rate) == ("finite", 5, 9)
    mixed = fit_rate([ended[0], DRAWS[0]], over=0, exact=True)
    assert mixed.rate_model == "undetermined"
    assert "first member ends" in mixed.rate_reason


def test_a_short_run_is_not_taken_for_a_floor():
    check(fit_rate(np.where(N <= 60, 0.1 + 0.5**N, np.nan)), "plateau", 0.1, 1e-6)


def test_the_observed_rates_are_plain_slopes():
    found, later = fit_rate(DRAWS[0]), np.log(DRAWS[0, 50:])
    assert found.observed_ratio == pytest.approx(np.exp(np.polyfit(N[50:], later, 1)[0]))
    assert found.observed_order == pytest.approx(-np.polyfit(np.log(N[50:]), later, 1)[0])
    assert fit_rate(N[:4] ** -2).observed_order == pytest.approx(2)
    assert np.isnan(fit_rate(N[:3] ** -2).observed_ratio)


@pytest.mark.parametrize(
    ("residual", "law", "rate", "width"),
    [
        (N**-1.5 * 0.8**N, "geometric", 0.8, 0.01),
        (np.exp(-(N**0.5)), "stretched", 0.5, 0.03),
        ((N + 10) ** -1.5, "algebraic", 1.5, 0.05),
        (0.1 + 1 / (N + 3), "plateau", 0.1, 0.005),
    ],
)
def test_only_the_true_law_can_be_assumed_without_a_remark(residual, law, rate, width):
    check(fit_rate(residual), law, rate, width)
    check(fit_rate(residual, model=law), law, rate, width)
    for other in {"geometric", "algebraic", "plateau"} - {law}:
        found = fit_rate(residual, model=other)
        assert found.rate_model == other
        assert found.rate_low <= found.rate <= found.rate_high
        assert "fits badly" in found.rate_reason


def test_a_window_sees_only_its_steps():
    bent = np.where(N < 60, 0.8**N, 0.8**60 * 0.95 ** (N - 60))
    check(fit_rate(bent, window=(10, 50)), "geometric", 0.8, 1e-6)
    late = fit_rate((N + 2) ** -2, window=(20, 60))
    check(late, "algebraic", 2, 0.1)
    assert (late.rate_first_step, late.rate_last_step) == (20, 60)


def test_a_cut_array_keeps_its_step_numbers_and_labels():
    curves = xr.DataArray([N**-1, N**-2], {"p": [1, 2], "step": N.astype(int)})
    cut = fit_rate(curves.sel(step=slice(20, 80)), window=(10, 60))
    xr.testing.assert_allclose(cut.rate, fit_rate(curves, window=(20, 60)).rate)
    assert cut.rate.sel(p=2) == pytest.approx(2, rel=1e-3)
    assert cut.rate_first_step.values.tolist() == [20, 20]


def test_the_degree_may_be_uneven_and_stall():
    degree = np.cumsum(N % 4)
    found = fit_rate(0.97**degree, against=degree)
    assert (found.rate_model, found.rate) == ("geometric", pytest.approx(0.97))


@pytest.mark.parametrize(
    ("residual", "options", "reason"),
    [
        (1 / special.factorial(N), {}, "the decay is faster than geometric"),
        (0.8 ** (2 ** N[:10]), {}, "the decay is faster than geometric"),
        (np.exp(-0.002 * N**2), {}, "the decay is faster than geometric"),
        (1 / N[:5], {}, "too few steps are usable: run more steps"),
        (1 / N, {"floor": 2e-3}, "too few steps are usable: lower the error floor"),
        (1 / N, {"window": (3, 7)}, "too few steps are usable: widen the window"),
        (DRAWS[0, :15], {}, "fit an ensemble of draws"),
        (1 / np.log(N + 2), {}, "logarithmic factor"),
    ],
)
def test_the_reason_says_what_to_change(residual, options, reason):
    found = fit_rate(residual, **options)
    assert found.rate_model == "undetermined"
    assert reason in found.rate_reason


def of_the_constant(gaps, **criterion):
    """Each zero multiplies the residual of the constant 1 by its modulus."""
    return fit_rate(np.cumprod(1 - gaps), partial_sum=np.cumsum(gaps), **criterion)


def test_a_convergent_sum_gives_the_plateau_that_the_curve_hides():
    gaps, total = 0.9 * (N[:50] + 10) ** -1.1, 0.9 * special.zeta(1.1, 11)
    height = np.exp(-sum(0.9**k * special.zeta(1.1 * k, 11) / k for k in range(1, 15)))
    check(of_the_constant(gaps, verdict="converges", total=total), "plateau", height, 5e-4)


def test_a_divergent_sum_forbids_a_plateau():
    n = np.arange(11.0, 1011)
    found = of_the_constant(0.5 / (n * (1 + np.log(n))), verdict="diverges")
    assert found.rate_model == "undetermined"
    assert "sends it to 0" in fit_rate(np.full(50, 0.7), verdict="diverges").rate_reason
    assumed = fit_rate(0.1 + 1 / N, verdict="diverges", model="plateau")
    assert "contradicts the criterion" in assumed.rate_reason


def test_a_convergent_sum_forbids_a_law_that_tends_to_zero():
    assert fit_rate(1 / N, verdict="converges").rate_model == "undetermined"


def test_a_logarithm_does_not_pass_for_a_stretched_law():
    zeros = 1 - 0.5 / (1 + np.log(np.arange(101, 1101))) ** 2
    assert fit_rate(np.cumprod((zeros - 0.6) / (1 - 0.6 * zeros))).rate_model == "undetermined"


def test_a_branch_point_does_not_fake_a_ratio():
    expansion = polydisk.unwind_fixed("(1 - 0.6*z)**0.25", "1 - 0.3*z", 60)
    found = fit_rate(expansion.residual, expansion.function.truncation_error)
    assert found.rate_model == "undetermined" or found.rate_low <= 0.3 / 0.82 <= found.rate_high


@pytest.mark.slow
@pytest.mark.parametrize("t", [0.1, 0.5, 0.9])
def test_the_readmes_study_is_algebraic_at_the_threshold(t):
    """The power is 1, with a logarithm in front."""
    drifting = "(1 - (1 - 0.5/n)*z1) * (1 - (1 - 0.5/n)*z2)"
    expansion = polydisk.unwind_fixed("1/(1 - t*(z1 + z2)/2)", drifting, 100, {"t": t})
    check(fit_rate(expansion.residual, 1e-12), "algebraic", 1, 0.5)


@pytest.mark.parametrize(
    ("residual", "options", "cause"),
    [
        ("text", {}, "not an array of real numbers"),
        (-1 / N, {}, "negative values"),
        (1e-20 / N, {}, "starts at rounding level"),
        (1 / N, {"floor": -1}, "floor is negative"),
        (1 / N, {"floor": [1, 2]}, "floor has shape"),
        (1 / N, {"over": 0}, "not an axis of draws"),
        (1 / N, {"against": "degree"}, "no coordinate 'total_degree'"),
        (1 / N, {"against": -N}, "against is negative"),
        (1 / N, {"model": "finite"}, "not a law that can be assumed"),
        (1 / N, {"window": (60, 20)}, "not a range of steps"),
        (1 / N, {"window": (200, 300)}, "there are only 100"),
        (1 / N, {"verdict": "yes"}, "not a verdict"),
    ],
)
def test_bad_input_is_refused(residual, options, cause):
    with pytest.raises(InputError, match=cause):
        fit_rate(residual, **options)


def test_the_interval_allows_for_corrections_in_powers_of_the_gap():
    zeros = "(1 - (1 - 0.9*n**-0.25)*1j*z1) * (1 + (1 - 0.9*n**-0.25)*1j*z2)"
    residual = polydisk.unwind_fixed("1/(1 - 0.3*(z1 + z2))", zeros, 45).residual
    check(fit_rate(residual), "stretched", 0.75, 0.1)
    found = fit_rate(residual, gap_exponent=0.25)
    check(found, "stretched", 0.75, 0.05)
    assert found.rate == pytest.approx(0.75, abs=0.01)


@pytest.mark.parametrize(
    ("power", "law", "rate"),
    [(0, "algebraic", 2), (0.5, "stretched", 0.375), (0.9, "stretched", 0.675)],
)
def test_a_curve_that_does_not_follow_its_gaps_keeps_its_own_law(power, law, rate):
    """The depth is a logarithm or a lower power of n^0.75, as when f is singular on the torus."""
    residual = np.exp(-0.5 * N ** (0.75 * power)) if power else N**-2
    check(fit_rate(residual, gap_exponent=0.25), law, rate, 0.02)


def test_the_exponent_of_the_gaps_holds_only_against_a_multiple_of_the_step():
    residual = np.exp(-np.cumsum(0.3 * (N + 30) ** -0.5))
    for against, is_used in (2 * N, True), (N + 5, False):
        told, plain = (fit_rate(residual, against=against, gap_exponent=s) for s in (0.5, None))
        assert np.array_equal(interval(told), interval(plain), equal_nan=True) != is_used
