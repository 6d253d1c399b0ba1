"""Refining: moving from the best member of a grid to a better one of the continuous set.

Sequential least squares programming (SLSQP; Kraft, 1988) lowers the loss within the set's regions,
with the exact gradients of ``slopes``. It compares values, so it cannot place a minimum more finely
than √ε ≈ 1e-8. That matters only where a step takes nearly all of the remainder, and there Newton's
method on the gradient supplies the remaining digits. Wherever a descent stops, ``saddles`` looks
for a way further down.

A point is *usable* if its polynomial passes the rule's screening. Other points have the loss NaN.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import scipy

from sweep._typing import Array
from sweep.polydisk.kernel.factor import Factor
from sweep.polydisk.kernel.gradient import PaddedBox
from sweep.polydisk.selection.rule import Rule
from sweep.polydisk.selection.saddles import Landscape, way_down
from sweep.polydisk.selection.screening import Screened, screen
from sweep.polydisk.selection.search_variables import Chart
from sweep.polydisk.selection.slopes import STEP, around, differentiate
from sweep.polydisk.stability.admissibility import admissible, stability_radius

_ITERATIONS = 100  # of one descent; with the next three, it caps the time that a hard step takes
_DESCENTS = 20  # fresh starts, each after unusable points blocked the descent before
_SADDLES = 12  # left in one step; leaving one usually breaks all its symmetries at once
_NEWTON_STEPS = 3  # each about doubles the digits, and SLSQP leaves about eight
_SETTLED = 1e-9  # in regions' sizes; after a shorter move, SLSQP would only chase rounding errors
_NEARLY_ALL = 1e-6  # a step that leaves less than this share of the energy gets Newton steps
LOSS_NOISE = 1e-11  # bound on the rounding error of a loss, with that of ν near the boundary
_CLEARANCE = 1e-9  # of the stability radius over 1, where the search follows the boundary


def refined(remainder: Array, member: Screened, rule: Rule) -> Screened:
    """An admissible member with a smaller loss than ``member``, or else ``member`` itself."""
    chart = Chart(member.candidates, member.index[0])
    search = _Search(remainder, member, rule, chart)
    grid_loss = search.least
    if not len(chart.start) or grid_loss == rule.perfect_loss == 0:
        return member
    for _ in range(_SADDLES + 1):
        if search.least:  # ``greedy`` has no slope where its loss is 0, which is the highest
            search.descend()
            search.follow_boundary()
        if not search.leave_saddle(grid_loss):
            break
    if search.least - rule.perfect_loss >= _NEARLY_ALL:
        return search.member
    point = search.polish()
    if point is search.best:
        return search.member
    found = screen(chart.members(point[None]), rule.domain)
    return found if len(found) and rule.losses(remainder, found)[0] < grid_loss else search.member


class _Settled(Exception):
    """Ends a descent from inside its objective, since SLSQP has no test on the length of a move."""


class _Search:
    """The loss as a function on a chart, and the best usable point of the regions seen so far."""

    def __init__(self, remainder: Array, member: Screened, rule: Rule, chart: Chart) -> None:
        self._remainder, self._rule, self._chart = remainder, rule, chart
        self._box = PaddedBox(remainder, member.factors)
        self.best, self.least = chart.start, float(rule.losses(remainder, member)[0])
        self.member = member  # the polynomial at the best point

    def descend(self) -> None:
        """Run SLSQP, and start it afresh while it still gains but is blocked by unusable points."""
        for _ in range(_DESCENTS):
            before = self.least
            blocked = self._minimise(self._probe)
            if not blocked or before - self.least <= LOSS_NOISE * abs(before):
                return

    def follow_boundary(self) -> None:
        """If the descent ended at the edge of the admissible set, go on along that edge.

        SLSQP is given the loss as continued to the far side, and the constraint that the stability
        radius stays above 1. Only usable points are recorded as the best.
        """
        if self._rule.continued_losses is None or not self._is_at_edge():
            return

        def slopes(point: Array) -> Array:
            return differentiate(self._margins(around(point)))

        edge = {"type": "ineq", "fun": lambda x: self._margins(x[None]), "jac": slopes}
        self._minimise(self._slope, edge)

    def leave_saddle(self, grid_loss: float) -> bool:
        """Move to a lower point nearby if the best one is no minimum, and say whether it moved.

        A descent works to a share of the loss that it starts from, so a lesser gain does not count.
        """
        noise = LOSS_NOISE * max(abs(grid_loss), abs(self.least), LOSS_NOISE)
        if self.least - self._rule.perfect_loss <= noise:
            return False
        lower = way_down(self._landscape(), self.best, self.least, noise)
        if lower is not None:
            self._record(lower[None])
        return lower is not None

    def polish(self) -> Array:
        """Newton steps from the best point, for as long as they flatten the gradient."""
        point, highest_allowed = self.best, self.least + self._rule.noise_near_perfect
        gradient = self._probe(point)[1]
        moves = STEP * np.eye(len(point))
        hessian = np.array([self._probe(point + m)[1] - self._probe(point - m)[1] for m in moves])
        # The loss may be flat in some directions: any zero of B on a kernel's point is as good.
        inverse = np.linalg.pinv((hessian + hessian.T) / (4 * STEP), 1e-8, hermitian=True)
        for _ in range(_NEWTON_STEPS):
            trial = self._chart.project(point - inverse @ gradient)
            loss, slope = self._probe(trial)
            if not (loss <= highest_allowed and slope @ slope < gradient @ gradient):
                break
            point, gradient = trial, slope
        return point

    def _landscape(self) -> Landscape:
        """The loss round the best point, with the edge of the admissible set if that is near."""
        chart, continued_losses = self._chart, self._rule.continued_losses
        at_edge = continued_losses is not None and self._is_at_edge()

        def smooth_losses(points: Array) -> Array:
            if continued_losses is None:
                return self._losses(points)
            return continued_losses(self._remainder, chart.factors(points))

        def constraints(points: Array) -> Array:
            edge = [self._margins(points)] if at_edge else []
            return np.column_stack([chart.clearances(points), *edge])

        return Landscape(
            self._losses, smooth_losses, lambda x: self._slope(x)[1], constraints, chart.project
        )

    def _is_at_edge(self) -> bool:
        return not _all_admissible(self._chart.factors(around(self.best)), slice(None))

    def _margins(self, points: Array) -> Array:
        """How far the stability radius is above the least that the search allows."""
        radius = stability_radius(self._chart.factors(points))
        return np.minimum(radius, 2) - 1 - _CLEARANCE  # a constant P has an infinite radius

    def _minimise(self, probe: Callable[[Array], tuple[float, Array]], *constraints: Any) -> bool:
        """Run SLSQP from the best point, and say whether it met a point without a loss.

        A probe only steers. The points that it saw are then screened and scored side by side.
        """
        # Losses of any size are brought to 1, for SLSQP's first step and its test for stopping.
        unit, blocked = max(abs(self.least), LOSS_NOISE**2), False
        seen: list[Array] = []
        slopes: dict[bytes, Array] = {}  # SLSQP asks for one only where it has asked for the loss

        def objective(point: Array) -> float:
            nonlocal blocked
            seen.append(point.copy())
            if len(seen) > 1 and np.abs(point - seen[-2]).max() < _SETTLED:
                raise _Settled
            loss, gradient = probe(point)
            if np.isfinite(loss):
                slopes[point.tobytes()] = gradient / unit
                return loss / unit
            blocked, slopes[point.tobytes()] = True, np.zeros_like(point)
            return 10.0  # a wall, from which the line search backs away

        regions = {"type": "ineq", "fun": self._chart.slack, "jac": self._chart.slack_jacobian}
        with suppress(_Settled):
            scipy.optimize.minimize(
                objective,
                self.best,
                jac=lambda point: slopes[point.tobytes()],
                method="SLSQP",
                constraints=[regions, *constraints],
                options={"maxiter": _ITERATIONS, "ftol": 1e-14},
            )
        points = np.array(seen)[1:]
        if (np.abs(points - self.best) >= _SETTLED).any():
            self._record(self._chart.project(points))
        return blocked

    def _probe(self, point: Array) -> tuple[float, Array]:
        """The loss and its gradient. The loss is NaN at a point that is not usable."""
        factors = self._chart.factors(around(point))
        if self._rule.continued_losses and not _all_admissible(factors, slice(1)):
            return np.nan, np.zeros_like(point)
        return self._rule.slope(self._box, factors)

    def _slope(self, point: Array) -> tuple[float, Array]:
        """The same, continued to points that are not usable where the rule allows it."""
        return self._rule.slope(self._box, self._chart.factors(around(point)))

    def _record(self, points: Array) -> None:
        """Keep the lowest usable one of some points, if it is lower than the best so far."""
        members = screen(self._chart.members(points), self._rule.domain)
        losses = self._rule.losses(self._remainder, members)
        if (losses < self.least).any():
            row = int(np.nanargmin(losses))
            self.best, self.least = points[members.index[row]], float(losses[row])
            self.member = members.take(slice(row, row + 1))

    def _losses(self, points: Array) -> Array:
        """The loss at each of some points, indexed [point, variable]; NaN at unusable ones."""
        found = np.full(len(points), np.nan)
        members = screen(self._chart.members(points), self._rule.domain)
        found[members.index] = self._rule.losses(self._remainder, members)
        return found


def _all_admissible(factors: list[Factor], rows: slice) -> bool:
    """Whether some rows are admissible. Most often that shows in a dominant constant term."""
    sizes = (size for factor in factors for size in np.abs(factor.coefficients[rows]).tolist())
    if all(sum(others) < constant < math.inf for constant, *others in sizes):
        return True
    return bool(admissible([factor.take(rows) for factor in factors]).all())
