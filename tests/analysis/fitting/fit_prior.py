"""Fit the weights of the scenarios in sweep/analysis/fitting/scenarios.py, and print its rows.

The weights maximise the posterior probability of the true laws and rates of the populations with
the seeds 0 and 1. The present weights play no part. To try a new scenario, add it to the table with
any weights, run this script, copy the weights in, and run test_calibration.py with another seed.
"""

import numpy as np
from populations import ENSEMBLES, NONE, PLAIN, TRAINING, has_draws, population
from scipy.optimize import minimize

from sweep.analysis.fitting.curves import average
from sweep.analysis.fitting.estimator import trends
from sweep.analysis.fitting.exact_laws import settled, straight
from sweep.analysis.fitting.laws import LASTING
from sweep.analysis.fitting.observed import is_emerging
from sweep.analysis.fitting.posterior import by_law, fit_scenarios, law_parameter
from sweep.analysis.fitting.scenarios import SCENARIOS

FLOOR = 1e-12
SHORT = 9, 12, 16, 22  # some curves are also cut to these steps, as an early floor would cut them
IMPORTANCE = dict.fromkeys(ENSEMBLES, 2) | {
    "outside the table": 2,  # these two are the likeliest to be given a false law
    "sums of kernels": 1.5,
    "shifted gaps, random angles": 0.4,  # no weights can tell the laws of these two
    "powers of the sum in front": 0.5,
}
RATE, SHAPE = 0.2, 0.03  # what the density of the true rate and of the curve count, beside the law
ALIKE = 2.5  # the penalty on the squared differences between a scenario's log weights
HAS_LOGARITHM = SCENARIOS.logarithm > 0


def samples():
    """Yield the kind, residual[cell, member, step], and the true laws and rates."""
    for kind in TRAINING:
        for seed in (0, 1) if kind in PLAIN else (0,):
            drawn = population(kind, 100 if has_draws(kind) else 200, seed)
            for (residual, law, rate, _), steps in zip(drawn, SHORT, strict=False):
                if kind == "logarithmic factors":  # only the criterion can show their plateaus
                    law = np.full_like(law, NONE)
                residual = residual.reshape(len(law), -1, residual.shape[-1])
                yield kind, residual, law, rate
                if seed == 0 and not has_draws(kind):
                    yield kind, residual[:70, :, :steps], law[:70], rate[:70]


def evidence(kind, residual, law, rate):
    """Yield, for the curves that the estimator decides, three likelihoods [cell, law, scenario].

    They are of the curve, of the curve with its true law, and of these with its true rate.
    """
    steps = np.arange(1, residual.shape[2] + 1)
    floor, x = (np.broadcast_to(values, residual.shape) for values in (FLOOR, 1.0 * steps))
    _, curves = average(residual, floor, x, steps, np.ones(residual.shape[:2], bool))
    decided = straight(curves).holds | settled(curves).holds | is_emerging(curves)
    for cells, points, trend, given in trends(curves, ~decided & (curves.length >= 8)):
        fits = fit_scenarios(trend, given)
        mass = by_law(fits)
        mass = mass / (mass.max(axis=(1, 2), keepdims=True) + np.float64(1e-37))
        laws, fall = law[cells, None, None], -np.log(rate[cells])
        is_true = np.where(HAS_LOGARITHM, laws == NONE, laws == np.arange(5)[:, None])
        truths = [  # in the terms of ``law_parameter``
            np.log(fall * points.step * curves.spacing[cells]),
            rate[cells],
            -fall,
            np.log(fall - curves.depth[cells, points.stop - 1]),
        ]
        density = np.zeros_like(mass)
        for model, truth in zip(LASTING, truths, strict=True):
            rows = law[cells] == model
            mean, variance = law_parameter(model, fits, rows)
            variance = np.maximum(variance, 1e-8)
            normal = np.exp(-((truth[rows, None] - mean) ** 2) / variance / 2) / np.sqrt(variance)
            density[rows, model] = np.nan_to_num(normal)
        # A little is added to each, so that no hopeless curve can rule the fit.
        with_law = mass * (is_true + 1e-4)
        with_rate = mass * is_true * density + 1e-2 * with_law
        yield np.full(len(cells), IMPORTANCE.get(kind, 1)), mass, with_law, with_rate


def fitted_weights(importance, *likelihood):
    """Maximise log P(law | curve) + RATE·log p(rate | law, curve) + SHAPE·log p(curve)."""
    tables = [table.reshape(len(table), -1) + 1e-30 for table in likelihood]
    powers = SHAPE - 1, 1 - RATE, RATE

    def loss(logs):
        weight, by_law = np.exp(logs), logs.reshape(5, -1)
        apart = (by_law - by_law.mean(axis=0)).ravel()
        value = SHAPE * importance.sum() * np.log(weight.sum()) + ALIKE * apart @ apart
        gradient = SHAPE * importance.sum() * weight / weight.sum() + 2 * ALIKE * apart
        for power, table in zip(powers, tables, strict=True):
            total = table @ weight
            value -= power * importance @ np.log(total)
            gradient -= power * weight * ((importance / total) @ table)
        return value, gradient

    start = np.zeros(tables[0].shape[1])
    logs = minimize(loss, start, jac=True, method="L-BFGS-B", options={"ftol": 1e-7}).x
    return 5000 * np.exp(logs).reshape(5, -1).T / np.exp(logs).sum()


def rows():
    with np.errstate(all="ignore"):
        batches = [batch for sample in samples() for batch in evidence(*sample)]
    weights = fitted_weights(*map(np.concatenate, zip(*batches, strict=True)))
    for weight, *fields in zip(weights, *SCENARIOS[1:], strict=True):
        rounded = ", ".join(f"{float(f'{value:.2g}'):g}" for value in weight)
        named = zip(SCENARIOS._fields[4:], fields[3:], strict=True)
        rest = [f"{value:g}" for value in fields[:3]]
        rest += [f"{name}={value}".removesuffix(".0") for name, value in named if value]
        yield f"    Scenario(({rounded}), {', '.join(rest)}),"


if __name__ == "__main__":
    print(*rows(), sep="\n")
