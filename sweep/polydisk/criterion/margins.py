"""Inequalities that the coefficients of every admissible polynomial satisfy.

Each is given as a *margin*, which is negative only if the polynomial has a zero inside the
polydisk. They are closed forms, so they hold in multiprecision and for asymptotic expansions, where
they show a zero that is too near the boundary for double precision. An example is the zero of
``1 - 0.1/n**1.1*z1 + (1 - 1/n**1.2)*z1*z2``, which is inside the polydisk from n = 10¹⁰ on.
"""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Iterator, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np

from sweep.formula.evaluate import Arithmetic
from sweep.formula.factored import Index
from sweep.formula.tree import ZERO

_MAX_TERMS = 16  # with more, only the first margin of the general case is given
_MAX_CORNERS = 16  # of the points ±1 at which a real polynomial is evaluated


def margins(p: Mapping[Index, Any], arithmetic: Arithmetic, is_real: bool) -> Iterator[Any]:
    """Yield the margins of a polynomial whose first coefficient is its constant term, and is 1.

    They decide admissibility if the exponents are linearly independent, if the degree is (1,1), and
    if it is 2 in one variable. Otherwise they are only necessary.
    """
    size, conj = partial(arithmetic.call, "abs"), partial(arithmetic.call, "conj")
    one, *others = p.values()
    exponents = np.array(list(p))
    degree = tuple(exponents.max(axis=0).tolist())
    if np.linalg.matrix_rank(exponents) == len(others):  # every term can oppose the constant
        yield reduce(operator.sub, map(size, others), one)
        return
    if len(p) == 4 and sum(degree) == 2:  # 1 + a·z₁ must outweigh b + c·z₁ round the circle
        _, a, b, c = (p[k] for k in sorted(p))
        coupling = size(a - conj(b) * c)
        yield one - a * conj(a)
        yield one + a * conj(a) - b * conj(b) - c * conj(c) - coupling - coupling
        return
    zero = arithmetic.literal(ZERO)
    alpha = conj(p.get(degree, zero))
    yield (defect := one - alpha * conj(alpha))
    if len(p) > _MAX_TERMS:
        return
    if is_real:  # P is positive on the segment from 0 to each corner
        for signs in itertools.islice(itertools.product((1, -1), repeat=len(degree)), _MAX_CORNERS):
            terms = (c if math.prod(map(pow, signs, k)) > 0 else -c for k, c in p.items())
            yield reduce(operator.add, terms)
    # P* − αP = P·(B − α), and by Wiener's inequality no coefficient of B − α exceeds 1 − |α|².
    reflected = {tuple(map(operator.sub, degree, k)): conj(c) for k, c in p.items()}
    sizes = {k: size(c) for k, c in p.items()}
    for k in sorted(p.keys() | reflected.keys()):
        if any(k) and k != degree:
            below = (s for j, s in sizes.items() if j != k and all(map(operator.le, j, k)))
            difference = reflected.get(k, zero) - alpha * p.get(k, zero)
            yield defect * reduce(operator.add, below) - size(difference)
