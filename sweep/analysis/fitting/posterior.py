"""Weigh the laws against each other, by Bayesian model averaging over ``scenarios``.

Under all four lasting laws the fall behaves as step^(γ − 1): γ is 1 for geometric, between 0 and 1
for stretched, 0 for algebraic and negative for a plateau. Given a scenario, the trend of a curve is
Gaussian, so the scenario's likelihood and its estimate of γ have closed forms. A law's probability
is the mass on its values of γ. Its interval comes from all the scenarios that support it, and so
covers both the noise and the drift that is still to come.

Gaps 1 − |α| that end as step^−s hand γ = 1 − s on to the residual if f is analytic on the closed
polydisk, but often not if f is singular on the torus. So that value gets a prior mass of its own,
as 0 and 1 have, and the curve decides how much of the posterior it takes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sweep._typing import Array
from sweep.analysis.fitting.laws import LASTING, Interval, RateModel
from sweep.analysis.fitting.scenarios import SCENARIOS, Prior
from sweep.analysis.fitting.windows import each_times

RESOLUTION = 0.002  # a γ this near to 0 or 1 is taken to be that number
_MISFIT = 5e-5  # no scenario is trusted to describe the trend more closely than this
_LOGISTIC = np.pi / np.sqrt(3)  # the steepness of the logistic law whose deviation is 1
_TAIL = 0.02  # the mass beyond each end of an interval: under 2.5%, since the prior is imperfect
_EXACT = 0.25
"""The prior mass of each exact value of γ: 0, 1 and that of the gaps. It is about the mass of all
the other stretched laws together, so a curve has even odds of following its gaps."""
_NONE, _GEOMETRIC, _STRETCHED, _ALGEBRAIC, _PLATEAU, _ = RateModel

_RANGES = [
    # The upper end of a range of γ, its law, and its prior density. The two exact values 0 and 1
    # are as common as the ranges, and values that only just miss them are rare.
    (-3, _PLATEAU, 0.005),
    (-0.08, _PLATEAU, 0.1),
    (-RESOLUTION, _PLATEAU, 0.02),
    (RESOLUTION, _ALGEBRAIC, _EXACT / (2 * RESOLUTION)),
    (0.08, _STRETCHED, 0.04),
    (0.92, _STRETCHED, 0.3),
    (1 - RESOLUTION, _STRETCHED, 0.04),
    (1 + RESOLUTION, _GEOMETRIC, _EXACT / (2 * RESOLUTION)),
    (4, _NONE, 0.03),
]
_EDGES = np.array([edge for edge, _, _ in _RANGES], np.float32)
_DENSITY = np.array([[(law == k) * density for _, law, density in _RANGES] for k in range(5)])


class Conditioned(NamedTuple):
    """The scenarios given one covariance of the noise, or given one for each cell.

    ``trend @ filters − offsets`` holds, for each scenario, its whitened misfit and then its
    estimates of the *unknowns*: γ − 1, the limiting level, and the level at the last step.
    """

    filters: Array  # [(cell,) term, row × scenario]
    offsets: Array  # [(cell,) row, scenario]
    covariance: Array  # [unknown, unknown, (cell,) scenario]
    evidence: Array  # [(cell,) scenario]: the log weight of a curve with no misfit
    reach: Array


class ScenarioFits(NamedTuple):
    """What each scenario makes of some trends. Cells with the same noise share the last two."""

    likelihood: Array  # [cell, scenario]
    unknowns: Array  # [cell, unknown, scenario]
    covariance: Array  # as in ``Conditioned``
    reach: Array  # [(cell,) scenario]

    @staticmethod
    def joined(parts: list[ScenarioFits]) -> ScenarioFits:
        """The cells of all the parts, in order."""
        if len(parts) == 1:
            return parts[0]
        likelihood = np.concatenate([part.likelihood for part in parts])
        covariance, reach = np.empty((3, 3, *likelihood.shape)), np.empty(likelihood.shape)
        stop = 0
        for part in parts:
            cells = slice(stop, stop := stop + len(part.likelihood))
            covariance[:, :, cells] = part.covariance.reshape(3, 3, -1, len(part.reach))
            reach[cells] = part.reach
        unknowns = np.concatenate([part.unknowns for part in parts])
        return ScenarioFits(likelihood, unknowns, covariance, reach)


class Posterior(NamedTuple):
    """Indexed by cell."""

    probability: Array  # [cell, law]; that of UNDETERMINED is for γ > 1
    logarithm: Array  # the probability of a logarithmic factor, which completes the total of 1
    law: Array  # the likeliest lasting law, or the assumed one
    mean: Array  # of that law's parameter: see ``law_parameter``
    low: Array  # the ends of its 95% interval
    high: Array
    noise: Array  # the deviation of γ in the scenario that knows it best


def condition(prior: Prior, noise: Array) -> Conditioned:
    """Prepare for trends whose noise has the covariance ``noise[(cell,) term, term]``."""
    terms = noise.shape[-1]
    # Change variables, to terms − 2 contrasts that are blind to the law, and the three unknowns.
    unit = np.eye(terms + 1)
    gamma = unit[1] / prior.slope[:, 1:2]
    blind = unit - prior.slope[:, :, None] * gamma[:, None, :]
    level = blind[:, :1]
    change = np.concatenate([blind[:, 2:terms], gamma[:, None], level, level - unit[terms]], axis=1)
    observed = change[..., :terms]
    misfit = _MISFIT**2 + 1e-14 * np.trace(prior.covariance, axis1=1, axis2=2)
    joint = change @ prior.covariance @ change.mT + misfit[:, None, None] * observed @ observed.mT
    joint = joint + observed @ noise[..., None, :, :] @ observed.mT

    # Whiten the contrasts, and take from each unknown the part that they predict.
    root = np.linalg.cholesky(joint[..., :-3, :-3])
    whiten = np.linalg.inv(root)
    gain = joint[..., -3:, :-3] @ whiten.mT
    contrasts = whiten @ change[:, :-3]
    rows = np.concatenate([contrasts, change[:, -3:] - gain @ contrasts], axis=-2)
    volume = np.log(root.diagonal(axis1=-2, axis2=-1)).sum(axis=-1) + np.log(prior.slope[:, 1])
    return Conditioned(
        rows[..., :terms].swapaxes(-1, -3).reshape(*noise.shape[:-1], -1),
        (rows * prior.mean[:, None]).sum(axis=-1).mT.copy(),
        np.moveaxis(joint[..., -3:, -3:] - gain @ gain.mT, (-2, -1), (0, 1)).copy(),
        -volume,
        prior.reach,
    )


def fit_scenarios(trend: Array, given: Conditioned) -> ScenarioFits:
    """The likelihood of each row of ``trend``, and its unknowns, in every scenario."""
    rows = each_times(trend, given.filters).reshape(len(trend), -1, len(given.reach))
    rows -= given.offsets
    misfit, unknowns = rows[:, :-3], rows[:, -3:]
    evidence = given.evidence - np.einsum("cks,cks->cs", misfit, misfit) / 2
    relative = evidence - evidence.max(axis=1, keepdims=True)
    likelihood = np.exp(relative.clip(-50).astype(np.float32))
    return ScenarioFits(likelihood, unknowns, given.covariance, given.reach)


def weigh(fits: ScenarioFits, odds: Array, expected: Array, assumed: RateModel | None) -> Posterior:
    """The posterior of each cell.

    ``odds[cell, law]`` multiply the prior. ``expected[cell]`` is the γ of the cell's gaps, or NaN.
    """
    mass = by_law(fits) * SCENARIOS.weight.T.astype(np.float32)
    inherited = _mass_at(expected, fits)

    kinds = np.column_stack([SCENARIOS.logarithm == 0, SCENARIOS.logarithm > 0]).astype(np.float32)
    lawful, logarithm = np.moveaxis((mass @ kinds) * odds[..., None], -1, 0)
    lawful[:, _STRETCHED] += inherited * odds[:, _STRETCHED]
    total = lawful.sum(axis=1) + logarithm.sum(axis=1)
    law = np.full(len(mass), assumed) if assumed else lawful[:, 1:].argmax(axis=1) + 1
    parameter = np.full((3, len(mass)), np.nan)
    for model in LASTING:
        if (cells := law == model).any():
            value, variance = law_parameter(model, fits, cells)
            share = mass[cells, model] * kinds[:, 0].astype(float)
            if model == _STRETCHED:  # the expected γ joins the mixture, with no variance
                share = np.column_stack([share, inherited[cells]])
                value = np.column_stack([value, np.nan_to_num(expected[cells])])
                variance = np.concatenate([variance, np.zeros_like(variance[..., :1])], axis=-1)
            share /= share.sum(axis=1, keepdims=True)
            parameter[:, cells] = _interval(share, value, np.sqrt(np.maximum(variance, 1e-14)))
    noise = np.sqrt(fits.covariance[0, 0].min(axis=-1))
    mean, low, high = parameter
    outside = logarithm.sum(axis=1) / total
    return Posterior(lawful / total[:, None], outside, law, mean, low, high, noise)


def by_law(fits: ScenarioFits) -> Array:
    """The integral of prior times likelihood over each law's γ, as [cell, law, scenario].

    The likelihood is taken to be logistic, which is quicker than the normal and has heavier tails.
    """
    gamma, deviation = fits.unknowns[:, 0] + 1, np.sqrt(fits.covariance[0, 0])
    steepness = (_LOGISTIC / deviation).astype(np.float32)[..., None, :]
    beyond = (gamma.astype(np.float32)[:, None] - _EDGES[:, None]) * steepness
    below = 1 / (1 + np.exp(beyond.clip(-30, 30)))
    below[:, 1:] -= below[:, :-1].copy()
    return _DENSITY.astype(np.float32) @ below.clip(0) * fits.likelihood[:, None]


def _mass_at(expected: Array, fits: ScenarioFits) -> Array:
    """Prior times likelihood at each cell's expected γ, over all scenarios. It is 0 for NaN."""
    if np.isnan(expected).all():
        return np.zeros(len(expected))
    steepness = _LOGISTIC / np.sqrt(fits.covariance[0, 0] + RESOLUTION**2 / 3)
    tail = np.exp(-np.abs(fits.unknowns[:, 0] + 1 - expected[:, None]) * steepness)
    density = steepness * tail / (1 + tail) ** 2
    prior = _EXACT * SCENARIOS.weight[:, _STRETCHED] * (SCENARIOS.logarithm == 0)
    return np.nan_to_num((prior * fits.likelihood * density).sum(axis=1))


def _interval(share: Array, value: Array, deviation: Array) -> Interval:
    """The mean and the outer quantiles of a mixture of logistic laws, indexed [cell, scenario].

    The distance to each quantile is found by bisecting its logarithm, between 10⁻⁷ and 10².
    """
    mean = (share * value).sum(axis=1)
    apart = (value - mean[:, None]).astype(np.float32)
    steepness = (_LOGISTIC / deviation).astype(np.float32)
    sides, share = np.array([apart, -apart]) * steepness, share.astype(np.float32)
    power, stride = np.full((2, len(mean)), -2.5, np.float32), 4.5
    for _ in range(8):
        odds = np.exp((10 ** power[..., None] * steepness - sides).clip(-30, 30))
        stride /= 2
        power += np.where((share / (1 + odds)).sum(axis=-1) > _TAIL, stride, -stride)
    above, below = 10.0 ** (power + stride)
    return Interval(mean, mean - below, mean + above)


def law_parameter(model: RateModel, fits: ScenarioFits, cells: Array) -> tuple[Array, Array]:
    """The mean and variance in each scenario of the number that gives the law's rate.

    That is log(−log ρ), γ, log p, or for a plateau the log of the total fall that is still to come.
    """
    _, unknowns, covariance, reach = fits
    reach = reach[cells] if reach.ndim == 2 else reach
    covariance = covariance[:, :, cells] if covariance.ndim == 4 else covariance
    gamma, level, last_level = unknowns[cells, 0] + 1, unknowns[cells, 1], unknowns[cells, 2]
    if model == _STRETCHED:
        return gamma.clip(0, 1), np.minimum(covariance[0, 0], 1 / 12)
    if model == _PLATEAU:
        # The tail integral is level·reach/|γ|. A correction counts for the part that it outlasts.
        steep = np.maximum(-gamma, np.sqrt(covariance[0, 0]))
        fading = np.maximum(SCENARIOS.fading, 0)
        faded = fading / (fading + steep)
        gradient = np.array([1 / steep, faded, 1 - faded])
        variance = np.einsum("i...,j...,ij...->...", gradient, gradient, covariance)
        return faded * level + (1 - faded) * last_level + np.log(reach / steep), variance
    exact = 1 if model == _GEOMETRIC else 0
    gain = covariance[0, 1] / (covariance[0, 0] + RESOLUTION**2 / 3)
    value = level + gain * (exact - gamma) + (1 - exact) * np.log(reach)
    return value, covariance[1, 1] - gain * covariance[0, 1]
