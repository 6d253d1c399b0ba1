"""The ways in which a curve may differ from its limiting law, and how likely each is beforehand.

In every scenario, log fall = level + (γ − 1)·log(step + shift) + correction. The correction is a
Gaussian process in log step, whose size goes as a power of the step. This is the prior of
probabilistic Richardson extrapolation.

The weights say how common each scenario is under each law: a power in front goes with a geometric
law, for instance. They are empirical Bayes estimates from curves with known laws, and
tests/analysis/fitting/fit_prior.py prints them. Fit them again after any change to the scenarios or
to the trend. test_calibration.py, beside that script, checks the result on other seeds.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from sweep._typing import Array
from sweep.analysis.fitting.trend import design_for

_NODES = np.polynomial.chebyshev.chebpts2(15)
"""Corrections are evaluated at these places of the window and interpolated. The last is its end."""


class Scenario(NamedTuple):
    """One way to differ from the law. ``SCENARIOS`` holds an array in each field."""

    weight: Any  # if γ > 1, and under a geometric, stretched, algebraic law and a plateau
    size: Any  # the deviation of the correction, at a third of the last step
    fading: Any  # the correction goes as step^−fading
    wobble: Any  # one over the distance in log step within which it keeps its shape
    shift: Any = 0.0  # as a share of the last step
    prefactor: Any = False  # whether the fall has a factor 1 + shift/step, in place of a shift
    logarithm: Any = 0.0  # if not 0, the fall has a factor that is a power of log(this·step)
    slow: Any = 0.0  # like ``size``, for a second correction that goes as step^−½
    slower: Any = 0.0  # and for each of two more, that go as step^−¼ and step^−⅛


_TABLE = [
    # A correction alone.
    Scenario((59, 75, 52, 27, 330), 0.001, 2, 0.1),
    Scenario((45, 410, 53, 30, 74), 0.001, 1, 0.1),
    Scenario((21, 43, 34, 470, 65), 0.01, 1, 0.1),
    Scenario((10, 24, 10, 10, 73), 0.1, 1, 0.3),
    Scenario((9.5, 28, 19, 140, 210), 0.3, 1, 1),
    Scenario((12, 14, 130, 20, 15), 0.03, 0.5, 0.3),
    Scenario((8.9, 19, 55, 31, 5.5), 0.2, 0.5, 0.5),
    Scenario((0.81, 0.63, 0.87, 1, 0.77), 0.3, 0.5, 0.3),
    Scenario((6.4, 7.3, 4.4, 10, 90), 1, 0.5, 0.3),
    Scenario((4.8, 25, 35, 150, 45), 1, 0.5, 1),
    Scenario((3.2, 3.6, 3.4, 7.8, 2.5), 0.1, 0.25, 0.3),
    Scenario((5.2, 19, 32, 5.2, 3.2), 0.3, 0, 1),
    Scenario((1.9, 0.52, 0.47, 1.4, 5.7), 1, 0, 0.3),
    Scenario((2.3, 21, 17, 2.8, 4.9), 1, 0, 1),
    Scenario((0.39, 13, 11, 8.1, 3.3), 1, 0, 2.5),
    # A transient, which leaves only the later steps to show the law.
    Scenario((2.2, 4.8, 1.7, 2.8, 2.4), 0.01, 3, 2),
    # A slow correction behind a quick one. If their signs differ, the curve seems to settle early.
    Scenario((14, 17, 28, 140, 15), 0.03, 1, 0.3, slow=0.04),
    Scenario((11, 16, 8.3, 200, 12), 0.15, 1, 0.3, slow=0.08),
    Scenario((0.073, 0.059, 0.12, 0.059, 0.074), 0.03, 2, 1, slow=0.06),
    Scenario((3.7, 1.8, 3.5, 23, 3.9), 0.03, 2, 0.5, shift=0.07, prefactor=True, slow=0.06),
    # The same with still slower ones. Gaps step^−s leave corrections in step^−s and step^(s − 1),
    # and a logarithm in front of an algebraic law looks much like these.
    Scenario((8.7, 7.8, 53, 27, 5.4), 0.01, 1, 0.3, slow=0.04, slower=0.15),
    Scenario((5.1, 3, 13, 30, 2.1), 0.03, 1, 0.3, slow=0.1, slower=0.3),
    # A shifted step, as when the gaps are 1/(n + 10).
    Scenario((14, 28, 14, 120, 47), 0.003, 1, 0.2, shift=0.03),
    Scenario((3.4, 3.7, 8.6, 3.1, 3.7), 0.05, 0.4, 0.2, shift=0.03),
    Scenario((7.9, 17, 7.8, 11, 28), 0.003, 1, 0.2, shift=0.07),
    Scenario((6.1, 12, 14, 9.1, 6.6), 0.003, 1, 0.2, shift=0.15),
    Scenario((4, 6.9, 4.8, 18, 4.2), 0.003, 1, 0.2, shift=0.3),
    Scenario((3.8, 5.6, 3, 8.6, 8.7), 0.003, 1, 0.2, shift=0.6),
    Scenario((0.2, 0.22, 0.18, 0.11, 0.41), 0.003, 1, 0.2, shift=1.2),
    Scenario((1.4, 0.85, 1.3, 2.2, 12), 0.05, 0.4, 0.2, shift=2.5),
    # A power of the step in front of the law, as at a branch point.
    Scenario((9.2, 20, 5.8, 87, 11), 0.003, 2, 0.3, shift=0.03, prefactor=True),
    Scenario((8.9, 29, 6.7, 47, 10), 0.03, 2, 0.5, shift=0.07, prefactor=True),
    Scenario((7.7, 31, 17, 8.5, 9.5), 0.1, 1, 0.3, shift=0.07, prefactor=True),
    Scenario((1.4, 27, 0.11, 1.5, 1.5), 0.03, 2, 0.5, shift=0.3, prefactor=True),
    Scenario((6.8, 55, 1.9, 80, 9.4), 0.1, 2, 1, shift=0.3, prefactor=True),
    Scenario((5.5, 60, 5, 7.6, 7.4), 0.1, 2, 1, shift=1.2, prefactor=True),
    # A logarithmic factor, which puts the curve outside the table of laws.
    Scenario((3.3, 33, 0.78, 22, 0.49), 0.03, 1, 0.3, logarithm=1),
    Scenario((1.6, 8.5, 0.61, 8.7, 0.2), 0.03, 1, 0.3, shift=0.03, logarithm=1),
    Scenario((2.5, 2.1, 1.4, 5.2, 5), 0.003, 1, 0.3, shift=0.07, logarithm=1),
    Scenario((0.84, 2.6, 0.52, 0.82, 0.72), 0.003, 1, 0.3, shift=0.15, logarithm=2.7),
    Scenario((0.62, 1.4, 0.47, 1.1, 0.29), 0.003, 1, 0.3, shift=0.3, logarithm=2.7),
    Scenario((1.3, 4.3, 0.81, 0.98, 1.7), 0.003, 1, 0.3, shift=0.6, logarithm=2.7),
    Scenario((0.53, 1.3, 0.32, 0.77, 0.59), 0.003, 1, 0.3, shift=2.5, logarithm=2.7),
]
SCENARIOS = Scenario(*map(np.array, zip(*_TABLE, strict=True)))


class Prior(NamedTuple):
    """The scenarios for one window, indexed [scenario, …].

    The vectors hold the coefficients of the trend, followed by the value at the last step.
    """

    slope: Array  # the vector that γ − 1 multiplies
    mean: Array  # of the correction
    covariance: Array
    reach: Array  # the last step plus the shift


@lru_cache(maxsize=512)
def prior_for(first: int, last: int, stride: int) -> Prior:
    """The scenarios for a window of a curve of which every ``stride``-th step was kept."""
    design, table = design_for(first, last), SCENARIOS
    interpolation = legvander(design.basis[1], len(_NODES) - 1) @ np.linalg.inv(
        legvander(_NODES, len(_NODES) - 1)
    )
    to_vector = np.column_stack([interpolation.T @ design.projection, _NODES[-1] == _NODES])

    step = first * (last / first) ** ((_NODES + 1) / 2)
    shift = last * table.shift[:, None]
    moved = np.where(table.prefactor[:, None], 0, shift)
    time = np.log((step + moved) / (last + moved))
    third = np.log((max(last / 3, first) + moved) / (last + moved))
    size = table.size[:, None] * np.exp(table.fading[:, None] * (third - time))
    apart = table.wobble[:, None, None] * (time[:, :, None] - time[:, None, :])
    covariance = size[:, :, None] * size[:, None, :] * np.exp(-(apart**2) / 2)

    # The true shift lies between those of the table: add the derivatives in log shift.
    near = shift / (step + shift)
    effects = [0.25 * near, 0.04 * near * (1 - near), 0.005 * near * (1 - near) * (1 - 2 * near)]
    # A factor (log step + constant)^b: add its logarithm, and the derivatives in the constant.
    inverse = 1 / np.log(np.maximum(table.logarithm, 1)[:, None] * (stride * (step + shift) + 1))
    effects += [
        (table.logarithm[:, None] > 0) * effect
        for effect in (1.2 * np.log(inverse), 0.5 * inverse, 0.15 * inverse**2)
    ]
    slow = (table.slow, 1 / 2), (table.slower, 1 / 4), (table.slower, 1 / 8)
    effects += [deviation[:, None] * np.exp(power * (third - time)) for deviation, power in slow]
    covariance += np.einsum("esi,esj->sij", effects, effects)
    mean = table.prefactor[:, None] * np.log1p(shift / step)
    return Prior(
        time @ to_vector, mean @ to_vector, to_vector.T @ covariance @ to_vector, last + moved[:, 0]
    )
