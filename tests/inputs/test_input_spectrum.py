"""Samples to coefficients, against SciPy's analytic signal and known polynomials."""

import itertools

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval, polyval2d
from scipy.signal import hilbert

from sweep.errors import InputError
from sweep.inputs import read_function


@pytest.fixture
def read(tmp_path):
    def saved_and_read(values, **options):
        np.save(tmp_path / "f.npy", values)
        return read_function(tmp_path / "f.npy", **options)

    return saved_and_read


def circle(count):
    return np.exp(2j * np.pi * np.arange(count) / count)


@pytest.mark.parametrize("count", [2, 3, 16, 17])
def test_a_real_signal_becomes_scipys_analytic_signal(read, count):
    samples = np.random.default_rng(count).normal(size=count)
    coefficients, kept = read(samples)
    np.testing.assert_allclose(polyval(circle(count), coefficients), hilbert(samples), atol=1e-13)
    assert (len(coefficients), kept) == (count // 2 + 1, 1)


def test_a_zero_imaginary_part_does_not_change_the_function(read):
    np.testing.assert_allclose(read(circle(8).real + 0j).coefficients, [0, 1, 0, 0, 0], atol=1e-15)


@pytest.mark.parametrize("scale", [1, 1e-300, 1e300])
def test_complex_samples_keep_one_half_of_the_spectrum(read, scale):
    z = circle(8)
    samples = scale * (1 + 2j * z + 3 / z**2)
    positive, negative = read(samples), read(samples, orthant="-")
    np.testing.assert_allclose(positive.coefficients / scale, [1, 2j, 0, 0, 0], atol=1e-14)
    np.testing.assert_allclose(negative.coefficients / scale, [0, 0, 3, 0], atol=1e-14)
    assert (positive.kept_energy, negative.kept_energy) == pytest.approx((5 / 14, 9 / 14))


@pytest.mark.parametrize("shape", [(6, 7), (5, 4), (2, 2)])
def test_the_orthants_add_up_to_the_image(read, shape):
    image = np.random.default_rng(0).normal(size=shape)
    z1, z2 = np.meshgrid(*map(circle, shape), indexing="ij")
    total, shares = 0, 0
    for signs in itertools.product([1, -1], repeat=2):
        coefficients, kept = read(image, orthant=signs)
        total += polyval2d(z1 ** signs[0], z2 ** signs[1], coefficients)
        shares += kept
    np.testing.assert_allclose(total, image, atol=1e-13)
    assert shares == pytest.approx(1, abs=1e-14)


def test_an_orthant_in_three_variables(read):
    z1, z2, z3 = np.meshgrid(circle(4), circle(5), circle(8), indexing="ij")
    coefficients, kept = read(2 * z1 * z3**3 / z2**2 + 1, orthant="+-+")
    assert (coefficients[1, 2, 3], kept) == pytest.approx((2, 0.8))


def test_an_empty_orthant_is_zero_and_not_rounding_noise(read):
    coefficients, kept = read(circle(24).conj())
    assert not coefficients.any()
    assert kept == 0


def test_coefficients_are_taken_as_they_are(read):
    box = np.array([[1], [2j], [3]])
    np.testing.assert_array_equal(read(box, meaning="coefficients", dimension=2).coefficients, box)
    np.testing.assert_array_equal(read(box, meaning="coefficients").coefficients, box[:, 0])


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (np.ones(4), {"orthant": "-"}, "the signal is real"),
        (np.eye(4), {"orthant": "+"}, "one sign for each of the data's 2 axes"),
        (np.eye(4), {"orthant": [0, 1]}, "one sign for each"),
        (np.ones(4), {"orthant": "+", "meaning": "coefficients"}, "no orthants"),
        (np.ones(4), {"meaning": "coefficient"}, "Did you mean 'coefficients'"),
        (np.ones(4), {"dimension": 2}, "dimension 1, not 2. Give this function 'dimension: 1'"),
        (np.ones(1), {}, "single sample"),
        (np.ones(0), {}, "empty"),
        ([[1, 2, 3], [4, 5, np.nan], [0, 0, 0]], {}, r"\[1, 2\], counting from 0, is nan"),
        (np.ones(2**21, np.int8), {}, "1,048,577 coefficients"),
        (1.7e308 * np.array([1, 1, -1, -1, -1, 1]), {}, "overflow"),
    ],
)
def test_refusals(read, values, options, message):
    with pytest.raises(InputError, match=message):
        read(values, **options)
