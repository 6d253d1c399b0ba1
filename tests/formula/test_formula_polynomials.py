"""Formulas read as polynomials: declared degrees, factors, coefficients and limits."""

import math

import numpy as np
import pytest

from sweep.errors import InputError
from sweep.formula.evaluate import evaluate
from sweep.formula.exponents import specialise
from sweep.formula.factored import (
    alpha_of,
    check_polynomial,
    coefficients_of,
    declared_degree,
    factors_of,
)
from sweep.formula.parser import parse

VALUES = {"a": 0.3 + 0.4j, "b": -2.0}
DEGREES = {
    "1 - a*z1": (1, 0),
    "1 + z2 - z2": (0, 1),
    "1 + 0*z1**3 + z1*z2": (3, 1),
    "2 - z1 - z2": (1, 1),
    "-(1 - a*z1)**3*(b - z2)/a": (3, 1),
    "((1 - z1)*(2 + z2))**2 + exp(a)*z1*(1 + z1)*z2**2": (2, 2),
    "b*(-(3 - z1*z2)/a)**3*z2**0*(2 + z1**0)": (3, 3),
}


def with_names_for_variables(text):
    return parse(text.replace("z", "w"))


@pytest.mark.parametrize("text", DEGREES)
def test_the_degree_is_read_from_the_text(text):
    assert declared_degree(parse(text), 2) == DEGREES[text]


@pytest.mark.parametrize("text", DEGREES)
def test_the_factors_multiply_back_to_the_formula(text):
    w1, w2 = 0.7 - 0.2j, -1.3j
    found = math.prod(
        sum(c * w1**j * w2**k for (j, k), c in coefficients_of(factor, 2, VALUES).items()) ** power
        for factor, power in factors_of(parse(text))
    )
    expected = evaluate(with_names_for_variables(text), {**VALUES, "w1": w1, "w2": w2})
    assert found == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("text", DEGREES)
def test_alpha_is_the_top_coefficient_over_the_constant(text):
    circle = np.exp(2j * np.pi * np.arange(4) / 4)
    points = {"w1": circle[:, None], "w2": circle}
    samples = evaluate(with_names_for_variables(text), VALUES | points)
    p = np.fft.fft2(np.broadcast_to(samples, (4, 4)))
    found = math.prod(evaluate(alpha_of(f), VALUES) ** k for f, k in factors_of(parse(text)))
    assert found == pytest.approx(p[DEGREES[text]] / p[0, 0], abs=1e-14)


def test_a_product_is_not_multiplied_out():
    found = factors_of(parse("((1 - z1)**2*(2 - z2))**3"))
    assert [(str(factor), power) for factor, power in found] == [("1 - z1", 6), ("2 - z2", 3)]


def test_a_swept_exponent_splits_the_cells_by_degree():
    k = np.array([0.1, 0.3, 0.1, 0.25, np.inf])
    found = specialise(parse("(2 - z)**(k*10)"), {"k": k}, len(k))
    assert {node.whole: cells.tolist() for cells, node in found} == {
        1: [0, 2],
        3: [1],
        None: [3, 4],
    }


@pytest.mark.parametrize("text", ["(2 - z)**1024", "2 - z1**255*z2", "2 - z1**63*z2**63"])
def test_the_limits_can_be_reached(text):
    check_polynomial(parse(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a + 1", "degree 0"),
        ("1 + z**0", "degree 0"),
        ("1/(2 - z)", "divides by z"),
        ("1 + exp(z)", "takes the exp of z"),
        ("1 + z**-1", "is not one of 0, 1, 2"),
        ("1 + z**0.5", "is not one of 0, 1, 2"),
        ("2**z", "is not one of 0, 1, 2"),
        ("(2 - z)**1025", "the limit is 1,024"),
        ("((2 - z)**1e300)**1e300", "the limit is 1,024"),
        ("2 - z1**256*z2", "a total of 256"),
        ("2 - z1**64*z2**63", "4,096 coefficients"),
    ],
)
def test_what_is_no_usable_polynomial_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        check_polynomial(parse(text))
