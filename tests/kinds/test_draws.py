"""Random draws: stores depend on their exact values, and studies on their independence."""

import hashlib

import numpy as np
from scipy import stats

from sweep.kinds.draws import gaussian, uniform

GAMMA = 0x9E3779B97F4A7C15


def mix(x):
    x %= 2**64
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
    return x ^ x >> 31


def test_a_draw_is_this_function_of_its_label_and_indices_for_ever():
    start = int.from_bytes(hashlib.blake2b(b"7/random/2", digest_size=8).digest(), "little")
    for j, k in (0, 0), (1, 2), (10**9, 5):
        bits = mix(mix(mix(start + j * GAMMA) + k * GAMMA)) >> 12
        assert uniform((7, "random", 2), j, k) == (bits + 0.5) / 2**52


def test_a_larger_box_extends_a_smaller():
    small, large = (gaussian((0,), *np.indices((side, side))) for side in (3, 50))
    np.testing.assert_allclose(small, large[:3, :3], rtol=1e-15)


def test_draws_have_their_distributions():
    index = np.arange(20_000)
    x = gaussian((0,), index)
    assert stats.kstest(uniform((0,), index), "uniform").pvalue > 0.001
    for part in x.real, x.imag:
        assert stats.kstest(np.sqrt(2) * part, "norm").pvalue > 0.001


def test_neighbouring_seeds_and_indices_are_uncorrelated():
    j, k = np.indices((100, 100)).reshape(2, -1)
    rows = [uniform((seed,), j + a, k + b) for seed in (0, 1) for a, b in [(0, 0), (1, 0), (0, 1)]]
    assert abs(np.corrcoef(rows) - np.eye(6)).max() < 0.04  # four standard errors
