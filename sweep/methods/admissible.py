"""Screening a sequence: the first of some steps at which its polynomial is outside the theory."""

from __future__ import annotations

import json
from dataclasses import dataclass

import numpy as np

from sweep.formula.evaluate import Array
from sweep.grid import Cells, Grid
from sweep.methods.group import PROBES, Cost
from sweep.polydisk.admissibility import admissibility_seconds, admissible
from sweep.polydisk.boxes import Refused
from sweep.polydisk.factor import Factor
from sweep.study.sequences import SequenceFamily, Sequences


@dataclass(frozen=True, eq=False)
class SequenceScreening:
    family: SequenceFamily
    n: Array

    @property
    def names(self) -> frozenset[str]:
        return self.family.names

    @property
    def key(self) -> str:
        return json.dumps([self.family.identity, len(self.n), self.n[-1]])

    def cost(self, grid: Grid) -> Cost:
        probes = self.probes(grid)
        deciding = [admissibility_seconds(p.factors) * self.distinct_steps(p) for p in probes]
        terms = max((term_count(p.factors) * self.distinct_steps(p) for p in probes), default=0)
        building = self.family.seconds(terms)
        return Cost(building + max(deciding, default=0), cell_bytes=64 * terms)

    def probes(self, grid: Grid) -> list[Sequences]:
        return self.family.probes(grid.only(self.names).sample(PROBES))

    def distinct_steps(self, probe: Sequences) -> int:
        return 1 if probe.factors[0].coefficients.shape[1] == 1 else len(self.n)

    def decide(self, cells: Cells) -> Array:
        """For each cell the reason that it is invalid, or an empty text."""
        reasons = np.full(len(cells), "", object)
        for found in self.family.sequences(cells, self.n):
            if isinstance(found, Refused):
                reasons[found.cells] = found.reason
                continue
            fine = admissible(found.factors)
            for row in np.flatnonzero(~fine.all(axis=1)).tolist():
                step = int(fine[row].argmin())
                reasons[found.cells[row]] = _fault(found.factors, row, step, int(self.n[step]))
        return reasons


def term_count(factors: list[Factor]) -> int:
    return sum(len(factor.exponents) for factor in factors)


def _fault(factors: list[Factor], row: int, step: int, n: int) -> str:
    if all(np.isfinite(factor.coefficients[row, step]).all() for factor in factors):
        return f"the polynomial has a zero inside the polydisk at n = {n}"
    return f"the polynomial has a coefficient that is not finite at n = {n}"
