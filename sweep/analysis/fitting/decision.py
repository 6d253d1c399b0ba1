"""Decide the law of each curve in a block. No cell's answer depends on another.

Several rules each claim a law for the cells that they recognise. The first claim that holds and
agrees with the criterion decides. docs/rates.md describes the rules.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sweep._typing import Array
from sweep.analysis.fitting import reasons
from sweep.analysis.fitting.arguments import Inputs
from sweep.analysis.fitting.clock import (
    clock_slope,
    expected_exponent,
    keeps_running,
    runs_out,
    suggests_otherwise,
)
from sweep.analysis.fitting.curves import Curves, average, mean_over
from sweep.analysis.fitting.estimator import Estimate, estimate
from sweep.analysis.fitting.exact_laws import finite, settled, straight
from sweep.analysis.fitting.laws import LASTING, Interval, LawClaim, RateModel
from sweep.analysis.fitting.observed import (
    Observed,
    accelerates,
    forced,
    is_emerging,
    observe,
)
from sweep.analysis.fitting.reasons import Reason
from sweep.analysis.fitting.trend import FEWEST_FALLS
from sweep.analysis.fitting.windows import leading
from sweep.polydisk.criterion.verdict import Verdict
from sweep.store.error_floor import ROUNDING

_SURE, _SURE_IN_NOISE, _SURE_OF_MEAN = 0.91, 0.85, 0.82
"""The probabilities from which a law is named, set so that under 0.5% of the test population gets
a wrong one. A smooth curve needs more, since all of its doubt is about steps that were not run.
An irregular mean needs least: at that level no ensemble of the population gets a wrong law."""
_SURE_AGAINST_CLOCK = 0.995  # for an irregular curve whose smooth Σ(1 − |α|) has another law
_PLAUSIBLE = 0.02  # the probability below which an assumed law fits badly
_FEWEST, _FEWEST_SLOW = 8, 15
"""The usable steps with which the estimator may name a geometric law, and any other. With fewer,
up to a sixth of the curves with a logarithmic factor pass for algebraic."""
_FEWEST_OF_MEAN = 12  # the first ten steps on rough random functions can look geometric in the mean
_RULED_OUT = 0.01
"""The odds left to a law that the criterion rules out. With none, a curve that plainly imitates
that law would be given whichever other law fits it least badly."""


class Rates(NamedTuple):
    """The columns of the rates table, indexed by cell or by ensemble."""

    rate_model: Array  # the values of ``RateModel``, as int8
    rate: Array  # NaN where undetermined, as are its error and interval
    rate_error: Array  # the distance to the further end of the interval
    rate_first_step: Array  # the window, ends included; where undetermined, the usable steps
    rate_last_step: Array  # both are 0 where no step is usable
    clock_slope: Array  # of log residual against Σ(1 − |α|); NaN where that is no line
    clock_slope_error: Array
    observed_ratio: Array
    observed_order: Array
    rate_low: Array
    rate_high: Array
    rate_reason: Array  # Python strings
    members: Array  # the curves that are done: 1 or 0, unless the row is an ensemble


class _Limit(NamedTuple):
    """What is known about the limit of each curve, apart from its shape."""

    converges: Array  # the criterion's sum is finite
    diverges: Array  # it is infinite, so that Theorem 2 sends the residual to 0
    met_floor: Array  # the usable steps end before the steps that were given

    def allows(self, model: RateModel | Array) -> Array:
        """A convergent sum leaves a residual unless f lies in the span of the terms."""
        return np.where(
            model == RateModel.PLATEAU, ~self.diverges & ~self.met_floor, ~self.converges
        )


class _Evidence(NamedTuple):
    """What a block of curves shows before the estimator runs."""

    by_step: Curves
    even: Curves
    limit: _Limit
    clock: Array
    expected: Array  # the γ of a stretched law that the gaps lead one to expect, or NaN
    members: Array
    plain: LawClaim  # the first claim that needs no estimator and agrees with the criterion
    has_settled: Array  # whether the curve looks like a plateau, whatever the criterion says


def decide(inputs: Inputs, first_step: int, is_cut: bool, assumed: RateModel | None) -> Rates:
    """Fit a block whose steps start at ``first_step``, and end early if it ``is_cut``.

    Every rule runs on every cell, and one that does not apply gives NaN, which claims nothing.
    """
    residual, floor = inputs.residual, np.maximum(inputs.floor, ROUNDING)
    done: Array = np.asarray(~np.isnan(residual).all(axis=2))
    members, steps = done.sum(axis=1), first_step + np.arange(residual.shape[2])
    by_step, even = average(residual, floor, inputs.x, steps, done)
    clock = mean_over(inputs.partial_sum, done)
    observed, slope = observe(by_step), clock_slope(by_step, clock)
    limit = _limit(inputs, done, by_step, clock, first_step)

    line, level = straight(even), settled(even)
    claims = [
        finite(residual, floor, inputs.exact == 1, done, first_step),
        _where(line, limit.allows(line.model)),
        _where(level, limit.allows(level.model)),
        _where(runs_out(by_step, clock, slope, mean_over(inputs.total, done)), limit.converges),
    ]
    plain = _first_that_holds(claims)
    expected = expected_exponent(inputs.gap_exponent, done, by_step)
    evidence = _Evidence(by_step, even, limit, clock, expected, members, plain, level.holds)
    chosen, causes = _assume(assumed, evidence, observed) if assumed else _name(evidence)

    rate, ends = chosen.rate, chosen.model == RateModel.FINITE
    last_step = np.where(by_step.length, by_step.length + first_step - 1, 0)
    remedies = reasons.remedy(limit.met_floor, members, is_cut)
    return Rates(
        np.asarray(chosen.model, np.int8),
        rate.value,
        np.maximum(rate.value - rate.low, rate.high - rate.value),
        np.where(chosen.holds, chosen.first_step, np.minimum(last_step, first_step)),
        np.where(ends, rate.value, last_step).astype(int),
        np.where(ends, np.nan, slope.value),
        np.where(ends, np.nan, slope.error),
        np.exp(-observed.decay),
        observed.order,
        rate.low,
        rate.high,
        reasons.explain(causes, remedies, members > 0),
        members,
    )


def _limit(inputs: Inputs, done: Array, curves: Curves, clock: Array, first_step: int) -> _Limit:
    """The geometric mean has a limit above 0 only if every member has one."""
    converges = ((inputs.verdict == Verdict.CONVERGES) | ~done).all(axis=1)
    diverges = ((inputs.verdict == Verdict.DIVERGES) & done).any(axis=1)
    lossless = ((inputs.lossless == 1) | ~done).all(axis=1)
    diverges |= lossless & ~converges & keeps_running(clock, curves.length, first_step)
    given = leading((np.isnan(inputs.residual) & done[..., None]).sum(axis=1) == 0)
    return _Limit(converges, diverges, curves.length < given)


def _name(evidence: _Evidence) -> tuple[LawClaim, dict[Reason, Array]]:
    """The law of each curve that shows one, and the causes that apply to the others, in order."""
    by_step, even, limit, clock, expected, members, plain, has_settled = evidence
    odds = np.column_stack([limit.allows(law) for law in (RateModel.UNDETERMINED, *LASTING)])
    found = estimate(even, ~plain.holds, np.where(odds, 1, _RULED_OUT), expected, None)
    fewest = np.where(members > 1, _FEWEST_OF_MEAN, _FEWEST)
    few_steps = by_step.length < np.where(found.law == RateModel.GEOMETRIC, fewest, _FEWEST_SLOW)
    few_places = even.length <= FEWEST_FALLS
    emerging = is_emerging(even)
    in_noise = np.where(members > 1, _SURE_OF_MEAN, _SURE_IN_NOISE)
    sure = found.probability > np.where(found.is_noisy, in_noise, _SURE)
    checked = sure & found.is_noisy & (found.probability < _SURE_AGAINST_CLOCK)
    sure &= ~suggests_otherwise(by_step, clock, expected, found.law, checked)
    holds = sure & found.is_precise & ~few_steps & ~few_places & ~emerging & limit.allows(found.law)
    chosen = _first_that_holds([plain, _claim(found, holds)])
    levels_off = has_settled | ((found.law == RateModel.PLATEAU) & (found.probability > 0.5))
    causes = {
        Reason.FASTER: _is_faster(found, evidence) & ~limit.converges,
        Reason.FEW_STEPS: few_steps,
        Reason.FEW_PLACES: few_places,
        Reason.NO_LIMIT_YET: limit.converges,
        Reason.PAUSE: levels_off & limit.diverges,
        Reason.FALLS_ON: levels_off & limit.met_floor,
        Reason.NO_FALL: np.isnan(found.probability),
        Reason.EMERGING: emerging,
        Reason.LOGARITHM: found.logarithm > 0.5,
        Reason.NOISY_MEAN: found.is_noisy & (members > 1),
        Reason.NOISY: found.is_noisy,
        Reason.VAGUE: sure,
        Reason.DRIFT: ~sure,
    }
    return chosen, {reason: applies & ~chosen.holds for reason, applies in causes.items()}


def _assume(
    law: RateModel, evidence: _Evidence, observed: Observed
) -> tuple[LawClaim, dict[Reason, Array]]:
    """The rate of each curve under the assumed law, and the causes to doubt it, in order."""
    by_step, even, limit, _, expected, _, plain, _ = evidence
    confirmed = np.equal(plain.model, law)
    found = estimate(even, ~confirmed, np.ones((len(confirmed), len(LASTING) + 1)), expected, law)
    fits = (found.probability > _PLAUSIBLE) & ~plain.holds
    claims = [_where(plain, confirmed), _claim(found, fits), forced(by_step, observed, law)]
    chosen = _first_that_holds(claims)
    causes = {
        Reason.FEW_STEPS: ~chosen.holds,
        Reason.ENDS: np.equal(plain.model, RateModel.FINITE),
        Reason.AGAINST_CRITERION: limit.diverges if law == RateModel.PLATEAU else limit.converges,
        Reason.TOO_FAST: ~fits & _is_faster(found, evidence),
        Reason.UNCHECKED: ~plain.holds & (even.length < _FEWEST),
        Reason.BAD_FIT: ~fits,
    }
    return chosen, {reason: applies & ~confirmed for reason, applies in causes.items()}


def _is_faster(found: Estimate, evidence: _Evidence) -> Array:
    """Whether the decay is faster than geometric.

    A curve that plunges to its floor has too few steps for the estimator, so its falls must grow.
    """
    plunges = evidence.limit.met_floor & (evidence.by_step.length <= _FEWEST_SLOW)
    return (found.faster > 0.5) | (accelerates(evidence.by_step) & (plunges | ~found.is_noisy))


def _claim(found: Estimate, holds: Array) -> LawClaim:
    return LawClaim(found.law, holds, found.rate, found.first_step)


def _where(claim: LawClaim, cells: Array) -> LawClaim:
    return claim._replace(holds=claim.holds & cells)


def _first_that_holds(claims: list[LawClaim]) -> LawClaim:
    """Give each cell the first claim that holds with a finite rate and interval, if any does."""
    holds = [claim.holds & np.isfinite(sum(claim.rate)) for claim in claims]
    model = np.select(holds, [np.asarray(claim.model) for claim in claims], 0)
    rate = np.select(holds, [np.array(claim.rate, float) for claim in claims], np.nan)
    first_step = np.select(holds, [claim.first_step for claim in claims], 0)
    return LawClaim(model, model > 0, Interval(*rate), first_step)
