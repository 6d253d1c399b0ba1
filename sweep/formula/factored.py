"""Read a formula as a polynomial in z: its factors, their degrees and their coefficients.

The *declared degree* m comes from how the formula is written, whichever coefficients vanish: 1 +
0·z has degree 1. It matters because the reflection P* depends on m. Exponents of z must already be
whole literals, which ``exponents.specialise`` sees to.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np

from sweep._typing import Array
from sweep.errors import InputError
from sweep.formula import tree
from sweep.formula.evaluate import Values, evaluate
from sweep.formula.tree import Node

MAX_DEGREE = 1024  # of the whole polynomial, in each variable
MAX_FACTOR_DEGREE = 256  # of one factor, summed over the variables
MAX_FACTOR_BOX = 4096  # Π(degree + 1) of one factor

Index = tuple[int, ...]
_Coefficients = dict[Index, Any]
"""A polynomial, as the coefficient of zᵏ for each multi-index k that is written."""


@lru_cache(maxsize=256)  # multiplying out asks at every node, and a search does that at each step
def declared_degree(node: Node, dimension: int) -> Index:
    """The declared degree in each variable. Raises ``InputError`` if ``node`` is no polynomial."""
    if not node.variables:
        return (0,) * dimension
    match node:
        case tree.Variable(axis):
            return tuple(int(place == axis) for place in range(dimension))
        case tree.Power(base) if node.whole is not None and node.whole >= 0:
            return tuple(node.whole * k for k in declared_degree(base, dimension))
        case tree.Power():
            raise InputError(
                f"this is not a polynomial: the exponent in {node} is not one of 0, 1, 2, …"
            )
        case tree.Call(function):
            raise InputError(f"this is not a polynomial: it takes the {function} of z")
        case tree.Product(_, below) if any(factor.variables for factor in below):
            raise InputError(
                "this is not a polynomial: it divides by z",
                "Give only the denominator P of the inner function P*/P.",
            )
    columns = zip(*(declared_degree(child, dimension) for child in node.children), strict=True)
    return tuple(sum(k) if isinstance(node, tree.Product) else max(k) for k in columns)


def check_polynomial(node: Node) -> None:
    """Refuse a formula that is not a polynomial, is constant, or exceeds a limit on the degree."""
    degree = declared_degree(node, node.dimension)
    if not any(degree):
        raise InputError("the polynomial has degree 0", "It must involve z1, z2, …")
    if max(degree) > MAX_DEGREE:
        raise InputError(f"the degree is {max(degree):,}; the limit is {MAX_DEGREE:,}")
    for factor, _ in factors_of(node):
        degree = declared_degree(factor, node.dimension)
        if sum(degree) > MAX_FACTOR_DEGREE or np.prod(np.add(degree, 1.0)) > MAX_FACTOR_BOX:
            raise InputError(
                f"a factor has degree {degree}; the limit is a total of {MAX_FACTOR_DEGREE} "
                f"and {MAX_FACTOR_BOX:,} coefficients",
                "Write it as a product of smaller factors.",
            )


def factors_of(node: Node) -> list[tuple[Node, int]]:
    """The non-constant factors as they are written, each with its power.

    Constant factors are multiplied into one copy of the first factor.
    """
    varying, constants = [], []
    for factor, power in flatten(node):
        if any(declared_degree(factor, node.dimension)):
            varying.append((factor, power))
        else:
            constants.append(tree.Power(factor, tree.number(power)))
    if not constants:
        return varying
    (first, power), *others = varying
    scaled = tree.Product((first, *(_constant_term(constant) for constant in constants)))
    return [(scaled, 1), *([(first, power - 1)] if power > 1 else []), *others]


def flatten(node: Node, power: int = 1) -> list[tuple[Node, int]]:
    """Write ``node**power`` as a list of (factor, whole power). Divisors get negative powers.

    A part that does not involve z is kept as one factor.
    """
    if power == 0:
        return []
    if node.variables:
        match node:
            case tree.Negative(operand):
                return [(tree.number(-1), power), *flatten(operand, power)]
            case tree.Product(above, below):
                signed = [(f, power) for f in above] + [(f, -power) for f in below]
                return [part for factor, k in signed for part in flatten(factor, k)]
            case tree.Power(base) if node.whole is not None:
                return flatten(base, power * node.whole)
    return [(node, power)]


def alpha_of(factor: Node) -> Node:
    """A formula with the modulus of α, the value of P*/P at 0, for the factor P.

    It is p[m]/p[0], the top coefficient over the constant term, which is the conjugate of α up to a
    unimodular constant.
    """
    return tree.quotient_of([_top_coefficient(factor, factor.dimension)], [_constant_term(factor)])


def coefficients_of(node: Node, dimension: int, values: Values) -> dict[Index, Array]:
    """Multiply the polynomial out. Returns each written monomial's coefficient, for all values.

    The constant term comes first, and is present even if it is not written.
    """
    with np.errstate(all="ignore"):
        return multiplied_out(node, dimension, partial(evaluate, values=values))


def multiplied_out(node: Node, dimension: int, value: Callable[[Node], Any]) -> _Coefficients:
    """As ``coefficients_of``, in the arithmetic in which ``value`` evaluates formulas without z."""
    origin, zero, one = (0,) * dimension, value(tree.ZERO), value(tree.ONE)

    def add(p: _Coefficients, q: _Coefficients) -> _Coefficients:
        return {k: p.get(k, zero) + q.get(k, zero) for k in p | q}

    def multiply(p: _Coefficients, q: _Coefficients) -> _Coefficients:
        product: _Coefficients = {}
        for (j, a), (k, b) in itertools.product(p.items(), q.items()):
            index = tuple(x + y for x, y in zip(j, k, strict=True))
            product[index] = product.get(index, zero) + a * b
        return product

    def expand(node: Node) -> _Coefficients:
        match node:
            case _ if not any(declared_degree(node, dimension)):
                return {origin: value(_constant_term(node))}
            case tree.Negative(operand):
                return {k: -c for k, c in expand(operand).items()}
            case tree.Sum(terms):
                return reduce(add, map(expand, terms))
            case tree.Product(above, below):
                divisor = value(tree.Product((tree.ONE, *below)))
                return {k: c / divisor for k, c in reduce(multiply, map(expand, above)).items()}
            case tree.Power(base) if node.whole:
                return reduce(multiply, [expand(base)] * node.whole)
        return {declared_degree(node, dimension): one}  # a variable

    return {origin: zero} | expand(node)


def _constant_term(node: Node) -> Node:
    """A formula for p[0]. It leaves out the other coefficients, which may be costly or overflow."""
    if not node.variables:
        return node
    if _lacks_constant_term(node):
        return tree.ZERO
    if isinstance(node, tree.Sum):
        return tree.sum_of([_constant_term(t) for t in node.terms if not _lacks_constant_term(t)])
    return node.map(_constant_term)


def _lacks_constant_term(node: Node) -> bool:
    """Whether a polynomial is written without a constant term."""
    match node:
        case tree.Sum() | tree.Negative():
            return all(map(_lacks_constant_term, node.children))
        case tree.Product(above):
            return any(map(_lacks_constant_term, above))
        case tree.Power(base):
            return _lacks_constant_term(base) and node.whole != 0
    return isinstance(node, tree.Variable)


def _top_coefficient(node: Node, dimension: int) -> Node:
    """A formula for p[m], the coefficient that has the declared degree in every variable."""
    if isinstance(node, tree.Variable):
        return tree.ONE
    if isinstance(node, tree.Sum) and node.variables:
        degree = declared_degree(node, dimension)
        reaching = [term for term in node.terms if declared_degree(term, dimension) == degree]
        return tree.sum_of([_top_coefficient(term, dimension) for term in reaching])
    return node.map(lambda child: _top_coefficient(child, dimension))
