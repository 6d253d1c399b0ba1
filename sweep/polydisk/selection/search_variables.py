"""The real variables in which refining searches.

A set's coordinates are complex numbers in disks and segments of any size. An optimiser wants real
variables of size 1, and a ``Chart`` translates between the two.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from sweep._typing import Array
from sweep.polydisk.kernel.factor import Factor
from sweep.polydisk.selection.candidates import Candidates, Disk, Interval

_SCATTERED = 48  # points at which a set is tested for being affine; they cost no more than one
_ROUNDING = 1e-14  # of a coefficient, relative to the constant one
_AFFINE = WeakKeyDictionary[Candidates, dict[tuple[complex, ...], list[Factor] | None]]()
"""What ``Chart`` has found of each set, by the values of the coordinates that do not move."""


class Chart:
    """A product of unit disks and of intervals [0, 1], mapped onto the regions of a set.

    A point lists two variables for each disk, then one for each interval. Coordinates without a
    region keep the values of the member that the chart was made for.
    """

    def __init__(self, candidates: Candidates, member: int) -> None:
        self._candidates = candidates
        self._values = {name: values[member] for name, values in candidates.coordinates.items()}
        regions = candidates.regions.items()
        self._radii = {name: r.radius for name, r in regions if isinstance(r, Disk) and r.radius}
        self._ends = {
            name: _real_if_possible(np.array([r.first, r.last], complex))
            for name, r in regions
            if isinstance(r, Interval) and r.first != r.last
        }
        self._disk_variables = 2 * len(self._radii)
        disks = [self._values[name] / radius for name, radius in self._radii.items()]
        along = [(self._values[name] - a) / (b - a) for name, (a, b) in self._ends.items()]
        self.start = np.append(np.array(disks, complex).view(float), np.real(along))
        identity = np.eye(len(self.start))
        of_disks = identity[: self._disk_variables]
        self._in_disk = of_disks[0::2] + of_disks[1::2]  # [disk, variable]
        self._lowest, self._sides = -of_disks.sum(axis=0), np.vstack([identity, -identity])

    def members(self, points: Array) -> Candidates:
        """The set whose members lie at points indexed [point, variable]."""
        values = {name: np.full(len(points), value) for name, value in self._values.items()}
        for (name, radius), unit in zip(self._radii.items(), self._disks(points).T, strict=True):
            values[name] = radius * unit
        along = points.T[self._disk_variables :]
        for (name, (a, b)), t in zip(self._ends.items(), along, strict=True):
            values[name] = np.where(t < 0.5, a + t * (b - a), b - (1 - t) * (b - a))  # exact ends
        return replace(self._candidates, coordinates=values)

    def factors(self, points: Array) -> list[Factor]:
        """The polynomials at those points, admissible or not, for steering a search."""
        if self._affine is None:
            return self._built(points)
        factors = []
        for factor in self._affine:
            parts = factor.coefficients.view(float)  # NumPy is slow to multiply real by complex
            coefficients = (parts[0] + points @ parts[1:]).view(complex)
            factors.append(Factor(factor.exponents, coefficients, factor.power))
        return factors

    def project(self, points: Array) -> Array:
        """The nearest points of the regions, far enough inside a disk to stay there if rounded."""
        disks, along = self._disks(points), points[..., self._disk_variables :]
        disks = disks / np.maximum(1, np.abs(disks) * (1 + 1e-15))
        return np.concatenate([disks.view(float), np.clip(along, 0, 1)], axis=-1)

    def clearances(self, points: Array) -> Array:
        """For each point, a number for each circle and each end of an interval: 0 on it."""
        along = points[:, self._disk_variables :]
        return np.hstack([1 - np.abs(self._disks(points)) ** 2, along, 1 - along])

    def slack(self, point: Array) -> Array:
        """Numbers that are all non-negative just where the point is in the regions.

        At the centre of a disk its own constraint has no slope, so the sides of the square round
        the disk are listed too.
        """
        return np.concatenate([point - self._lowest, 1 - point, 1 - self._in_disk @ point**2])

    def slack_jacobian(self, point: Array) -> Array:
        """The derivatives of ``slack``, indexed [constraint, variable]."""
        return np.concatenate([self._sides, -2 * point * self._in_disk])

    @cached_property
    def _affine(self) -> list[Factor] | None:
        """The answer of ``_find_affine``, which the steps of an unwinding share."""
        moving, known = self._radii | self._ends, _AFFINE.setdefault(self._candidates, {})
        resting = tuple(value for name, value in self._values.items() if name not in moving)
        if resting not in known:
            known[resting] = self._find_affine()
        return known[resting]

    def _find_affine(self) -> list[Factor] | None:
        """The coefficients at 0 and then their derivatives, if they are affine in the variables.

        They are for most sets, and a formula takes longer to evaluate than a loss does. They count
        as affine if they are so, up to rounding, at scattered points in the regions and on their
        edges.
        """
        count = len(self.start)
        scattered = 1.2 * np.sin(np.arange(1.0, _SCATTERED * count + 1) ** 2).reshape(-1, count)
        points, affine = self.project(scattered), []
        for factor in self._built(np.vstack([np.zeros(count), np.eye(count), points])):
            if not (np.abs(factor.coefficients) < 1e100).all():
                return None
            origin, ends, others = np.split(factor.coefficients, [1, count + 1])
            misses = np.abs(origin + points @ (ends - origin) - others)
            if (misses > _ROUNDING * np.abs(others[:, :1])).any():
                return None
            affine.append(replace(factor, coefficients=np.vstack([origin, ends - origin])))
        return affine

    def _built(self, points: Array) -> list[Factor]:
        return self._candidates.build(self.members(points).coordinates)

    def _disks(self, points: Array) -> Array:
        """The variables of the disks, as one complex number for each disk."""
        return np.ascontiguousarray(points[..., : self._disk_variables]).view(complex)


def _real_if_possible(values: Array) -> Array:
    return values if values.imag.any() else values.real
