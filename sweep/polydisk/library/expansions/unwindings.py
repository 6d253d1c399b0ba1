"""The paper's four unwindings, each as a plain function.

Each takes f as a formula, an array of Taylor coefficients or a ``TaylorSeries``. ``values`` gives
the parameters of any formula among the arguments.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from numpy.typing import ArrayLike

from sweep.errors import InputError
from sweep.polydisk.kernel.factor import embedded
from sweep.polydisk.library import accuracy, arguments
from sweep.polydisk.library.arguments import Parameters
from sweep.polydisk.library.expansions.expansion import Expansion
from sweep.polydisk.library.expansions.inner_outer_terms import inner_outer_expansion
from sweep.polydisk.library.expansions.known_sequence import expansion_of, projected, unit_of
from sweep.polydisk.library.families import Family, Samples, candidates_of, sequence_of, unstacked
from sweep.polydisk.library.functions import FunctionLike, series_of
from sweep.polydisk.selection.adaptive import LEAST_REMAINDER
from sweep.polydisk.selection.choosing import unwind
from sweep.polydisk.selection.greedy import LARGEST_COEFFICIENT
from sweep.polydisk.selection.rule import Rule
from sweep.polydisk.selection.screening import screen

Choose = Mapping[str, Samples | ArrayLike]


def unwind_fixed(
    function: FunctionLike,
    polynomials: Family,
    steps: int | None = None,
    values: Parameters | None = None,
) -> Expansion:
    """Unwind f along a given sequence of polynomials P₁, P₂, ….

    The residual tends to 0 for every f if and only if Σ(1 − |α(Pₙ)|) diverges.

    Parameters
    ----------
    function
        f, as a formula, an array of Taylor coefficients, a ``TaylorSeries`` or a ``Polynomial``.
    polynomials
        The Pₙ, as a formula in ``n``, one ``Polynomial`` to repeat, or a list. Each is the
        denominator of a factor Pₙ*/Pₙ, and must have no zero in the open polydisk.
    steps
        The number of terms. It may be left out for a list, which is then used whole.
    values
        A number for each parameter of the formulas, as in ``{"t": 0.5}``.

    Returns
    -------
    Expansion
        The residual and the energy at each step, and the terms as functions.

    Examples
    --------
    >>> from sweep import polydisk
    >>> found = polydisk.unwind_fixed("1/(1 - t*z1*z2)", "2 - z1 - z2/n", 4, {"t": 0.5})
    >>> found.residual.round(4)
    array([0.4238, 0.2647, 0.151 , 0.0822])
    """
    sequence = sequence_of(polynomials, steps, values)
    series = series_of(function, values, sequence[0][0].exponents.shape[1])
    return projected(series, [embedded(each, series.dimension) for each in sequence])


def unwind_adaptive(
    function: FunctionLike,
    polynomials: Family,
    steps: int,
    values: Parameters | None = None,
    *,
    choose: Choose | None = None,
    refine: bool = False,
) -> Expansion:
    """At each step, take the member of a set K that leaves the least remainder.

    Members with a zero in the open polydisk are left out, and the first of tied members wins.

    Parameters
    ----------
    function
        f, as a formula, an array of Taylor coefficients, a ``TaylorSeries`` or a ``Polynomial``.
    polynomials
        The set K, as a formula in the names under ``choose``, or as a list of polynomials whose
        factors have the same degrees.
    steps
        The number of terms.
    values
        A number for each parameter of the formulas, as in ``{"t": 0.5}``.
    choose
        For each name, a list of values, a ``disk`` or an ``interval``. K has every combination.
    refine
        Whether to search on from the best member, within the disks and intervals.

    Returns
    -------
    Expansion
        Its ``chosen`` and ``chosen_index`` say which member was taken at each step.

    Examples
    --------
    >>> from sweep import polydisk
    >>> grid = {"a": [-0.5, 0, 0.5]}
    >>> found = polydisk.unwind_adaptive("1/(1 - z/2)", "1 - a*z", steps=1, choose=grid)
    >>> found.chosen["a"].real, found.residual.round(10)
    (array([0.5]), array([0.]))
    """
    return _chosen_by(function, polynomials, steps, values, choose, refine, LEAST_REMAINDER)


def unwind_greedy(
    function: FunctionLike,
    polynomials: Family,
    steps: int,
    values: Parameters | None = None,
    *,
    choose: Choose | None = None,
    refine: bool = False,
) -> Expansion:
    """At each step, take the member of K with the largest coefficient aₙ = ν(P)⟨fₙ₋₁, 1/P⟩.

    This is the paper's "less greedy unwinding". Members with a zero in the closed polydisk are left
    out. Unless there is one variable and the degree is 1, some energy is ``lost``, and the residual
    need not tend to 0.

    Parameters
    ----------
    function
        f, as a formula, an array of Taylor coefficients, a ``TaylorSeries`` or a ``Polynomial``.
    polynomials
        The set K, as a formula in the names under ``choose``, or as a list of polynomials whose
        factors have the same degrees.
    steps
        The number of terms.
    values
        A number for each parameter of the formulas, as in ``{"t": 0.5}``.
    choose
        For each name, a list of values, a ``disk`` or an ``interval``. K has every combination.
    refine
        Whether to search on from the best member, within the disks and intervals.

    Returns
    -------
    Expansion
        With the aₙ in ``coefficient``, the members taken in ``chosen``, and ``lost``.

    Examples
    --------
    >>> from sweep import polydisk
    >>> grid = {"a": polydisk.disk(0.9, rings=3, angles=8)}
    >>> f = "1/(1 - 0.37*z)"
    >>> found = polydisk.unwind_greedy(f, "1 - conj(a)*z", steps=1, choose=grid, refine=True)
    >>> found.chosen["a"].real.round(5)
    array([0.37])
    """
    return _chosen_by(function, polynomials, steps, values, choose, refine, LARGEST_COEFFICIENT)


def unwind_inner_outer(
    function: FunctionLike, steps: int, values: Parameters | None = None
) -> Expansion:
    """At each step, remove all the zeros of a function of one variable.

    Read the result's ``error``: multiple zeros on the circle, and long signals, cost many digits.
    A warning is given if it exceeds 10⁻⁹. Each step's outer factor is kept, so that terms can be
    evaluated, and more than 2²⁶ coefficients in all are refused. A sweep keeps none.

    Parameters
    ----------
    function
        f, as a formula, an array of Taylor coefficients, a ``TaylorSeries`` or a ``Polynomial``.
    steps
        The number of terms.
    values
        A number for each parameter of the formulas, as in ``{"t": 0.5}``.

    Returns
    -------
    Expansion
        With the cₙ in ``coefficient``, the zeros removed at each step in ``zeros``, and ``error``.

    Examples
    --------
    >>> from sweep import polydisk
    >>> found = polydisk.unwind_inner_outer("2*z**3 + z**10", steps=2)
    >>> abs(found.coefficient).round(10), [len(zeros) for zeros in found.zeros]
    (array([2., 1.]), [3, 7])
    """
    steps = arguments.count_of(steps, "steps")
    found = inner_outer_expansion(series_of(function, values, 1), steps)
    assert found.error is not None
    cause = "zeros near the circle magnify small errors. Its .error has the figure for each step"
    accuracy.check("the expansion", found.error[-1], cause)
    return found


def _chosen_by(
    function: FunctionLike,
    polynomials: Family,
    steps: int,
    values: Parameters | None,
    choose: Choose | None,
    refine: bool,
    rule: Rule,
) -> Expansion:
    steps = arguments.count_of(steps, "steps")
    given = candidates_of(polynomials, choose, values)
    if refine and not given.regions:
        raise InputError(
            "refine needs a continuous range of values", "Choose from a disk(…) or an interval(…)."
        )
    first = given.build({name: axis[:1] for name, axis in given.coordinates.items()})
    series = series_of(function, values, first[0].exponents.shape[1])
    candidates = replace(given, build=lambda at: embedded(given.build(at), series.dimension))
    found = unwind(unit_of(series), screen(candidates, rule.domain), rule, steps, refine=refine)
    expansion = expansion_of(series, unstacked(found.factors, steps), found)
    return replace(expansion, chosen_index=found.index, chosen=found.coordinates if choose else {})
