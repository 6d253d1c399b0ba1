"""The result of an unwinding: its numbers by step, and its pieces as functions."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sweep._typing import Array
from sweep.errors import InputError
from sweep.polydisk.library import arguments, nested
from sweep.polydisk.library.functions import HardyFunction, TaylorSeries
from sweep.polydisk.library.polynomial import Polynomial
from sweep.polydisk.library.zeros import zeros_of


class Pieces(ABC):
    """Builds one method's terms and remainders as functions, on demand. Steps count from 1."""

    function: TaylorSeries

    @abstractmethod
    def term(self, n: int) -> HardyFunction: ...

    @abstractmethod
    def remainder(self, n: int) -> HardyFunction: ...

    def partial_sum(self, n: int) -> HardyFunction:
        return nested.difference(self.function, self.remainder(n))

    def zeros(self, polynomials: Sequence[Polynomial]) -> list[Array]:
        """The zeros of each Bₙ, in one variable, as far as there are factors Bₙ."""
        return [zeros_of(polynomial) for polynomial in polynomials]


@dataclass(frozen=True, eq=False, repr=False)
class Expansion:
    """The result of an unwinding: f = term(1) + … + term(n) + remainder(n), all orthogonal.

    The ``unwind_…`` functions and ``sweep.replay`` return one. Arrays have step n at index n − 1.
    An attribute that does not concern the method is None or empty.

    Attributes
    ----------
    residual
        ‖remainder(n)‖/‖f‖, as a sweep stores it.
    energy
        ‖term(n)‖²/‖f‖², as a sweep stores it.
    polynomials
        The Pₙ. The inner–outer unwinding has none.
    chosen_index
        The place of each Pₙ in the set that it was chosen from, before any refining.
    chosen
        For each name under ``choose``, its value at each step.
    coefficient
        The aₙ of the greedy unwinding or the cₙ of the inner–outer one, not divided by ‖f‖.
    lost
        For the greedy unwinding, the energy so far that no later step recovers, over ‖f‖².
    error
        For the inner–outer, orthogonal and best unwindings, the estimated error of ``residual``,
        and of cₙ/‖f‖ where there is one.

    Examples
    --------
    >>> from sweep import polydisk
    >>> found = polydisk.unwind_fixed("1", "1 - z/2", steps=3)
    >>> found
    <Expansion of 3 term(s), with residual 0.125>
    >>> found.energy
    array([0.75    , 0.1875  , 0.046875])
    """

    _pieces: Pieces
    residual: Array
    energy: Array
    polynomials: Sequence[Polynomial] = ()
    chosen_index: Array | None = None
    chosen: Mapping[str, Array] = field(default_factory=dict)
    coefficient: Array | None = None
    lost: Array | None = None
    error: Array | None = None

    @property
    def function(self) -> TaylorSeries:
        """f, with its norm and its truncation error."""
        return self._pieces.function

    @property
    def steps(self) -> int:
        """The number of terms."""
        return len(self.residual)

    @cached_property
    def zeros(self) -> list[Array]:
        """In one variable, an array for each step with the zeros of its Bₙ in the open disk.

        A multiple zero is repeated. Once an expansion has ended, its steps have no zeros. A zero of
        P on the circle cancels in P*/P, and is not listed.

        For ``unwind_inner_outer``, each Bₙ after the first vanishes at 0. Finding its zeros takes
        time quadratic in the function's degree, and is refused above degree 16,384.

        Examples
        --------
        >>> from sweep import polydisk
        >>> polydisk.unwind_inner_outer("(z - 0.5) * (z + 2)", steps=1).zeros[0].real
        array([0.5])
        """
        if self.function.dimension != 1:
            raise InputError(
                f"in {self.function.dimension} variables the zeros of Bₙ are not separate points",
                "Use .polynomials, which holds the Pₙ.",
            )
        found = self._pieces.zeros(self.polynomials)
        return found + [np.empty(0, complex) for _ in range(self.steps - len(found))]

    def term(self, n: int) -> HardyFunction:
        """One term of the expansion.

        Parameters
        ----------
        n
            The step, from 1 to ``steps``.

        Returns
        -------
        HardyFunction
            The term, on the scale of f.

        Examples
        --------
        >>> from sweep import polydisk
        >>> polydisk.unwind_fixed("1", "1 - z/2", steps=3).term(1).taylor(3).real
        array([0.75  , 0.375 , 0.1875])
        """
        return self._pieces.term(arguments.count_of(n, "the step", self.steps))

    def partial_sum(self, n: int | None = None) -> HardyFunction:
        """The reconstruction of f from its first n terms.

        This is not the ``partial_sum`` of a store or of a ``Convergence``, which is Σ(1 − |α|).

        Parameters
        ----------
        n
            The number of terms, from 0 to ``steps``. By default, all of them.

        Returns
        -------
        HardyFunction
            The sum of those terms.

        Examples
        --------
        >>> from sweep import polydisk
        >>> found = polydisk.unwind_fixed("1", "1 - z/2", steps=3)
        >>> print(found.partial_sum(2)(0.5).real.round(12))  # exact at the zero of the factors
        1.0
        """
        return self._pieces.partial_sum(self._count(n))

    def remainder(self, n: int | None = None) -> HardyFunction:
        """What is left of f after its first n terms.

        Parameters
        ----------
        n
            The number of terms, from 0 to ``steps``. By default, all of them.

        Returns
        -------
        HardyFunction
            f minus those terms. Its norm is ``residual[n - 1]`` times that of f.

        Examples
        --------
        >>> from sweep import polydisk
        >>> found = polydisk.unwind_fixed("1", "1 - z/2", steps=3)
        >>> print(found.remainder(2)(0).real)
        0.0625
        """
        return self._pieces.remainder(self._count(n))

    def __repr__(self) -> str:
        error = "" if self.error is None else f" ± {self.error[-1]:.0e}"
        if self.residual[-1] < (floor := self.function.truncation_error):
            error += f", which is below the truncation error {floor:.1e}"
        return f"<Expansion of {self.steps} term(s), with residual {self.residual[-1]:.3g}{error}>"

    def _count(self, n: int | None) -> int:
        return self.steps if n is None else arguments.count_of(n, "the step", self.steps, least=0)
