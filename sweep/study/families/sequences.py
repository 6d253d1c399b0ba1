"""Families that are sequences P₁, P₂, …, given by a formula in n or by a built-in kind."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sweep._typing import Array
from sweep.errors import InputError
from sweep.formula.evaluate import Values
from sweep.formula.exponents import specialise_or_refuse
from sweep.formula.factored import check_polynomial
from sweep.formula.tree import Node
from sweep.grid import Cells
from sweep.kinds.families import FAMILY_KINDS
from sweep.polydisk.boxes import Refused
from sweep.polydisk.criterion.from_formula import Law, gaps, law_of
from sweep.polydisk.kernel.factor import Factor, evaluate_factors, factor_gaps
from sweep.study.families.family import Family, KindFamily


@dataclass(frozen=True, eq=False)
class Sequences:
    """A batch: the sequences of some cells whose polynomials have the same monomials."""

    cells: Array  # their places among the cells that were asked for
    factors: list[Factor]  # [cell, n, term]; the axis n has length 1 if nothing depends on it
    law: Law | None = None  # of |α|, where a formula for it is known
    values: Values = field(default_factory=dict)  # of the law's names, by cell
    polynomial: Node | None = None  # the user's formula for Pₙ, with its exponents worked out

    def gaps(self, n: Array) -> Array:
        """The gaps 1 − |α(Pₙ)|, indexed [cell, n], for the n that the factors were built for.

        A law is used where there is one, since it stays accurate after |α| has rounded to 1.
        """
        columns = {name: column[:, None] for name, column in self.values.items()}
        found = factor_gaps(self.factors) if self.law is None else gaps(self.law, columns, n)
        return np.broadcast_to(found, (len(self.cells), len(n)))


class SequenceFamily(Family):
    @property
    def length(self) -> float:
        """How many polynomials there are."""
        return np.inf

    @abstractmethod
    def sequences(self, cells: Cells, n: Array) -> Iterator[Sequences | Refused]:
        """Yield every cell once, in a batch with its Pₙ or with the reason that it has none."""

    def seconds(self, terms: int) -> float:
        """The rough cost of building one cell's polynomials, which have so many terms in all."""
        return 2e-8 * terms

    def probes(self, cells: Cells) -> list[Sequences]:
        """The first two polynomials, for estimating costs."""
        found = self.sequences(cells, np.array([1.0, 2.0]))
        return [sequences for sequences in found if isinstance(sequences, Sequences)]


@dataclass(frozen=True)
class FormulaSequence(SequenceFamily):
    polynomial: Node

    @property
    def names(self) -> frozenset[str]:
        return self.polynomial.names - {"n"}

    @property
    def least_dimension(self) -> int:
        return self.polynomial.dimension

    @property
    def definition(self) -> dict[str, Any]:
        return {"polynomial": str(self.polynomial)}

    def sequences(self, cells: Cells, n: Array) -> Iterator[Sequences | Refused]:
        known = cells.values
        for places, node in specialise_or_refuse(self.polynomial, known, len(cells)):
            values = {name: known[name][places] for name in self.names}
            columns = {"n": n, **{name: column[:, None] for name, column in values.items()}}
            try:
                if isinstance(node, InputError):
                    raise node
                check_polynomial(node)
                shape = (len(places), len(n) if "n" in node.names else 1)
                factors = evaluate_factors(node, self.least_dimension, columns, shape)
            except InputError as error:
                yield Refused(places, error.cause)
                continue
            yield Sequences(places, factors, law_of(node), values, node)


class KindSequence(KindFamily, SequenceFamily):
    def seconds(self, terms: int) -> float:
        return 4e-4 + 3e-7 * terms

    def check_cell(self, cell: Cells) -> None:
        FAMILY_KINDS[self.kind].law(self.settings_at(cell))

    def sequences(self, cells: Cells, n: Array) -> Iterator[Sequences | Refused]:
        """Build each cell's sequence, and stack those that share their law and their monomials."""
        kind = FAMILY_KINDS[self.kind]
        batches: dict[Any, list[Any]] = {}
        for place, settings in enumerate(self.settings.each(cells)):
            try:
                if isinstance(settings, InputError):
                    raise InputError(f"the family's {settings.cause}")
                settings = self.with_own_dimension(settings)
                factors, law = kind.sequence(settings, n), tuple(kind.law(settings))
            except InputError as error:
                yield Refused(np.array([place]), error.cause)
                continue
            pattern = tuple((f.exponents.shape, f.exponents.tobytes(), f.power) for f in factors)
            batches.setdefault((law, pattern), []).append((place, settings, factors))
        for (law, _), members in batches.items():
            places, used, products = zip(*members, strict=True)
            stacked = [
                replace(alike[0], coefficients=np.stack([f.coefficients for f in alike]))
                for alike in zip(*products, strict=True)
            ]
            values = {name: np.array([s[name] for s in used]) for name in self.settings.numbers}
            yield Sequences(np.array(places), stacked, law, values)
