"""Seeded populations of curves and ensembles whose laws are known in closed form.

Each kind is a function of a generator and the steps n. It returns the residuals, the true law and
the true rate, and then perhaps what a store would know of the criterion.
"""

from functools import cache

import numpy as np
from scipy import integrate, signal, special

from sweep.analysis.fitting import RateModel
from sweep.polydisk.criterion.verdict import Verdict

NONE, GEOMETRIC, STRETCHED, ALGEBRAIC, PLATEAU, _ = RateModel
GOLDEN = np.pi * (3 - np.sqrt(5))
DRAWS = 32
FAR = 20_000  # terms summed for a plateau's height, before the closed form of the rest


def point(rng, d):
    return rng.uniform(0.1, 0.7, d) * np.exp(2j * np.pi * rng.random(d))


def falls(gap, angle, w):
    """−log|Bₙ(w)| for the zeros (1 − gap)·exp(i·angle) in every variable."""
    zero = ((1 - gap) * np.exp(1j * angle))[..., None]
    share = (gap * (2 - gap))[..., None] * (1 - abs(w) ** 2) / abs(1 - zero.conj() * w) ** 2
    return -0.5 * np.log1p(-share).sum(axis=-1)


def kernel(rng, n, angles="fixed"):
    """A Szegő kernel in 1 to 3 variables, with gaps c·n^−s."""
    w, c = point(rng, rng.integers(1, 4)), rng.uniform(0.05, 0.6)
    s = rng.choice([0, rng.uniform(0.1, 0.9), 1, rng.uniform(1.1, 3)])
    steps = np.arange(1.0, (FAR if s > 1 else len(n)) + 1)
    angle = {"fixed": 0 * steps, "golden": GOLDEN * steps}.get(angles)
    angle = rng.uniform(0, 2 * np.pi, len(steps)) if angle is None else angle
    fall = falls(c * steps**-s, angle, w)
    poisson = np.sum((1 - abs(w) ** 2) / abs(1 - w) ** 2) if angles == "fixed" else len(w)
    residual = np.exp(-np.cumsum(fall[: len(n)]))
    if s == 0:  # turning zeros: Jensen's formula
        ratio = np.exp(-fall[0]) if angles == "fixed" else np.maximum(abs(w), 1 - c).prod()
        return residual, GEOMETRIC, ratio
    if s > 1:
        return residual, PLATEAU, np.exp(-fall.sum() - poisson * c * special.zeta(s, FAR + 1))
    return (residual, ALGEBRAIC, c * poisson) if s == 1 else (residual, STRETCHED, 1 - s)


def kernels(rng, n):
    """A sum of two or three kernels, of which the slowest sets the law."""
    w, c = point(rng, rng.integers(2, 4)), rng.uniform(0.1, 0.6)
    s = rng.choice([0, rng.uniform(0.2, 0.8), 1])
    zero = (1 - c * n**-s)[:, None]
    factors = (zero - w) / (1 - zero * w)
    weights = rng.normal(size=len(w)) * np.vstack([np.ones(len(w)), np.cumprod(factors, axis=0)])
    gram = 1 / (1 - w[:, None] * w.conj())
    norms = np.sqrt(np.einsum("ni,ij,nj->n", weights, gram, weights.conj()).real)
    residual = norms[1:] / norms[0]
    if s == 1:
        return residual, ALGEBRAIC, c * np.min((1 - abs(w) ** 2) / abs(1 - w) ** 2)
    return (residual, STRETCHED, 1 - s) if s else (residual, GEOMETRIC, abs(factors[0]).max())


def singularity(rng, n):
    """The Taylor series of (1 − t·z)^a, with the branch point on the circle or beyond it."""
    a, t = rng.uniform(-0.3, 2.9), rng.choice([1, rng.uniform(0.5, 0.95)])
    k = np.arange(1.0, FAR)
    squares = np.cumprod(np.append(1, (t * (k - 1 - a) / k) ** 2))
    rest = squares[-1] * FAR / (2 * a + 1)
    tails = np.cumsum(squares[::-1])[::-1] + rest
    residual = np.sqrt(tails[1 : len(n) + 1] / tails[0])
    return (residual, ALGEBRAIC, a + 0.5) if t == 1 else (residual, GEOMETRIC, t)


def corrected(rng, n):
    p, ratio, gamma = rng.uniform(0.3, 3), rng.uniform(0.5, 0.95), rng.uniform(0.2, 0.8)
    c, a = rng.uniform(-0.5, 5), rng.uniform(-2, 1)
    return [
        (n**-p * (1 + c / n), ALGEBRAIC, p),
        ((n + 1 + c) ** -p, ALGEBRAIC, p),
        (n**a * ratio**n, GEOMETRIC, ratio),
        (np.exp(-p / 2 * n**gamma) * (1 + c / n), STRETCHED, gamma),
        (np.exp(-p / 2 * n**gamma) * n ** (a / 4), STRETCHED, gamma),
    ][rng.integers(5)]


def staircase(rng, n):
    width, p, ratio = rng.integers(2, 7), rng.uniform(0.5, 3), rng.uniform(0.6, 0.95)
    stairs = width * (n // width) + 1
    return [(ratio**stairs, GEOMETRIC, ratio), (stairs**-p, ALGEBRAIC, p)][rng.integers(2)]


def plateau(rng, n):
    height, c = rng.uniform(0.01, 0.3), rng.uniform(0.2, 2)
    approach = [1 / n, n**-0.1, n**-0.5, rng.uniform(0.3, 0.9) ** n][rng.integers(4)]
    return height * np.exp(c * approach), PLATEAU, height


def outside(rng, n):
    """Laws that are not in the table, so that any model is wrong."""
    c, shift = rng.uniform(0.5, 2), rng.uniform(1, 4)
    laws = [
        np.log(n + shift) ** -c,
        np.exp(-0.05 * c * n ** rng.uniform(1.15, 2)),
        np.exp(-0.1 * c * special.gammaln(n + 1)),
        np.exp(-0.3 * c * np.log(n + 1) ** 2),
    ]
    return laws[rng.integers(4)], NONE, np.nan


PLAIN = {
    "one kernel": kernel,
    "golden angles": lambda rng, n: kernel(rng, n, "golden"),
    "random angles": lambda rng, n: kernel(rng, n, "random"),
    "sums of kernels": kernels,
    "branch points": singularity,
    "corrections": corrected,
    "staircases": staircase,
    "plateaus": plateau,
    "outside the table": outside,
}


def with_gaps(rng, n, s, shift, b=0, turning=False):
    """A kernel in one variable, with gaps c·(n + shift)^−s·(1 + log(n + shift))^−b."""
    w, steps = point(rng, 1), np.arange(1.0, 4001)
    converges = s > 1 or (s == 1 and b > 1)

    def shape(n):
        return (n + shift) ** -s * (1 + np.log(n + shift)) ** -b

    c = min(rng.uniform(0.2, 0.9), 0.6 / shape(steps).max())
    gap = c * shape(steps)
    fall = falls(gap, rng.uniform(0, 2 * np.pi, len(steps)) * turning, w)
    poisson = 1 if turning else ((1 - abs(w) ** 2) / abs(1 - w) ** 2).item()
    law, rate, total = NONE, np.nan, np.inf
    if converges:
        start = np.log(steps[-1] + 0.5 + shift)
        rest = c * integrate.quad(lambda t: np.exp((1 - s) * t) * (1 + t) ** -b, start, np.inf)[0]
        law, rate, total = PLATEAU, np.exp(-fall.sum() - poisson * rest), gap.sum() + rest
    elif b == 0:
        law, rate = (ALGEBRAIC, c * poisson) if s == 1 else (STRETCHED, 1 - s)
    verdict = Verdict.CONVERGES if converges else Verdict.DIVERGES
    known = {"partial_sum": np.cumsum(gap[: len(n)]), "verdict": verdict, "total": total}
    known["gap_exponent"] = np.nan if b else s
    return np.exp(-np.cumsum(fall[: len(n)])), law, rate, known


def shifted(rng, n, turning=False):
    """Half of these have s within 0.1 of the threshold 1."""
    s = rng.choice([rng.uniform(0.1, 0.9), 0.9, 1, 1.1, rng.uniform(1.1, 3), 1])
    return with_gaps(rng, n, s, 10 ** rng.uniform(0, 2), turning=turning)


def logarithmic(rng, n):
    """Only 1/(n·log² n) gives a law in the table, which is a plateau."""
    shift = rng.choice([1, 10 ** rng.uniform(0, 2)])
    return with_gaps(rng, n, rng.choice([0, 1]), shift, b=rng.choice([-1, 0.5, 1, 2]))


def branch_point(rng, n):
    """(1 − t·z)^a under a constant real zero. The ratio is the largest |B| on [0, t]."""
    a, t, zero = rng.uniform(-0.4, 2.9), rng.uniform(0.4, 0.9), rng.uniform(-0.6, 0.6)
    ratio = max(abs(zero), abs(t - zero) / (1 - t * zero))
    return under_constant_zero(a, t, zero, n, terms=400), GEOMETRIC, ratio


def under_constant_zero(a, t, zero, n, terms):
    k = np.arange(1.0, terms)
    f = np.cumprod(np.append(1, t * (k - 1 - a) / k))[::-1]
    norms = [np.linalg.norm(f)]
    for _ in n:
        f = signal.lfilter([-zero, 1], [1, -zero], f)
        norms.append(np.linalg.norm(f))
    return np.array(norms[1:]) / norms[0]


def power_of_the_sum(rng, n):
    """exp(−τ)·(1 + k·τ)^−a with τ = Σ c·n^−s, as a branch point gives under drifting zeros.

    For s = 1 that is a logarithm in front of an algebraic law, and the rate is still the power.
    """
    s, c = rng.choice([0, rng.uniform(0.2, 0.8), 1]), rng.uniform(0.3, 1.5)
    tau = np.cumsum(c * n**-s)
    residual = np.exp(-tau) * (1 + rng.uniform(0.1, 1) * tau) ** -rng.uniform(0.1, 1)
    if s == 1:
        return residual, ALGEBRAIC, c
    return (residual, STRETCHED, 1 - s) if s else (residual, GEOMETRIC, np.exp(-c))


BORDERLINE = {
    "shifted gaps": shifted,
    "shifted gaps, random angles": lambda rng, n: shifted(rng, n, turning=True),
    "logarithmic factors": logarithmic,
    "branch points, zero not at 0": branch_point,
    "powers of the sum in front": power_of_the_sum,
}


def random_taylor(rng, n, sobolev):
    """The Taylor series of the kind `random`, in one or two variables.

    Step k removes the coefficients whose least index is k − 1. For d = 2 their energy is drawn
    from the gamma law with its mean and variance.
    """
    d, s, radius = rng.integers(1, 3), rng.uniform(0.5, 2), rng.uniform(0.8, 0.97)
    k = np.arange(8.0 * len(n))
    energy = (1 + k) ** -(2 * s + 1) if sobolev else radius ** (2 * k[: len(n) + 200])
    rest = special.zeta(2 * s + 1, len(k) + 1) if sobolev else 0
    later, squares = (np.cumsum(e[::-1])[::-1] - e for e in (energy, energy**2))
    mean = energy * (energy + 2 * (later + rest)) ** (d - 1)
    shape = ((energy + 2 * (later + rest)) ** 2 / (energy**2 + 2 * squares)) ** (d - 1)
    removed = mean * rng.gamma(shape, 1 / shape, (DRAWS, len(mean)))
    tails = np.cumsum(removed[:, ::-1], axis=1)[:, ::-1] + rest**d
    residual = np.sqrt(tails[:, 1 : len(n) + 1] / tails[:, :1])
    return (residual, ALGEBRAIC, d * s) if sobolev else (residual, GEOMETRIC, radius**d)


def random_angles(rng, n, s):
    """A kernel and zeros at uniform angles. Jensen's formula gives the mean fall."""
    w, c = point(rng, rng.integers(1, 3)), rng.uniform(0.1, 0.6)
    angles = rng.uniform(0, 2 * np.pi, (len(w), DRAWS, len(n)))
    fall = sum(falls(c * n**-s, angle, v) for angle, v in zip(angles, w, strict=True))
    residual = np.exp(-np.cumsum(fall, axis=1))
    ratio = np.maximum(abs(w), 1 - c * np.arange(1.0, FAR + 1)[:, None] ** -s).prod(axis=1)
    verdict = Verdict.CONVERGES if s > 1 else Verdict.DIVERGES
    total = c * special.zeta(s) if s > 1 else np.inf
    known = {"partial_sum": [np.cumsum(c * n**-s)], "verdict": [verdict], "total": [total]}
    known["gap_exponent"] = [s]
    if s > 1:
        height = ratio.prod() * np.exp(-len(w) * c * special.zeta(s, FAR + 1))
        return residual, PLATEAU, height, known
    if s == 1:
        return residual, ALGEBRAIC, c * len(w), known
    return (residual, STRETCHED, 1 - s, known) if s else (residual, GEOMETRIC, ratio[0], known)


ENSEMBLES = {
    "Taylor, Sobolev decay": lambda rng, n: random_taylor(rng, n, sobolev=True),
    "Taylor, geometric decay": lambda rng, n: random_taylor(rng, n, sobolev=False),
    "random angles, s = 0": lambda rng, n: random_angles(rng, n, 0),
    "random angles, 0.2 < s < 0.8": lambda rng, n: random_angles(rng, n, rng.uniform(0.2, 0.8)),
    "random angles, s = 1": lambda rng, n: random_angles(rng, n, 1),
    "random angles, 1.2 < s < 3": lambda rng, n: random_angles(rng, n, rng.uniform(1.2, 3)),
}


def cusp(rng, n):
    """(1 − z)^a under a constant real zero. The law shows only after a violent transient."""
    a, zero = rng.uniform(2, 4.5), rng.uniform(-0.3, 0.3)
    return under_constant_zero(a, 1, zero, n, terms=12 * len(n)), ALGEBRAIC, a + 0.5


@cache
def multinomial_tails(d):
    """[m, n]: the energy of ((z₁ + … + z_d)/d)^m in the coefficients whose indices are all ≥ n."""
    table, log_factorial = np.zeros((1000, 400)), special.gammaln(np.arange(1.0, 1001))
    for m, row in enumerate(table):
        near = np.arange(max(m // d - 60, 0), min(m // d + 60, m) + 1)  # the rest is negligible
        k = np.reshape(np.meshgrid(*[near] * (d - 1)), (d - 1, -1))
        k = np.vstack([k, m - k.sum(axis=0)])[:, k.sum(axis=0) <= m]
        logs = log_factorial[m] - log_factorial[k].sum(axis=0) - m * np.log(d)
        row[:] = np.bincount(k.min(axis=0).clip(max=399), np.exp(2 * logs), 400)
    return np.cumsum(table[:, ::-1], axis=1)[:, ::-1]


def singular_point(rng, n, d=None, a=None):
    """The Taylor series of (1 − (z₁ + … + z_d)/d)^a. It has corrections in powers of 1/√n."""
    d, a = d or rng.integers(2, 4), a or rng.uniform(1.2, 4.9)
    table, m = multinomial_tails(d), np.arange(1.0, FAR)
    squares = np.cumprod(np.append(1, ((m - 1 - a) / m) ** 2))
    known = len(table)  # beyond this the energies follow Stirling's formula
    rest = table[-1, 0] * squares[known:] @ ((known - 1) / m[known - 1 :]) ** ((d - 1) / 2)
    tails = squares[:known] @ table[:, : len(n) + 1] + rest
    return np.sqrt(tails[1:] / tails[0]), ALGEBRAIC, a + (d + 1) / 4


def half_powers(rng, n):
    """Corrections in both 1/√n and 1/n, of either sign."""
    p, a, b = rng.uniform(1, 6), rng.uniform(-0.8, 0.8), rng.uniform(-0.5, 1.5)
    shift = rng.uniform(-0.5, 0.5)
    return np.exp(p * (a / np.sqrt(n) + b / n - np.log(n + shift) - 2)), ALGEBRAIC, p


def rough_behind_smooth(rng, n):
    """The Taylor series of a random function with Sobolev decay, plus a larger analytic one."""
    s, radius, size = rng.uniform(1, 3), rng.uniform(0.2, 0.6), 10 ** rng.uniform(0, 1.5)
    k = np.arange(8.0 * len(n))
    energy = (1 + k) ** -(2 * s + 1) + size * radius ** (2 * k)
    removed = energy * rng.exponential(size=(DRAWS, len(k)))
    tails = np.cumsum(removed[:, ::-1], axis=1)[:, ::-1] + special.zeta(2 * s + 1, len(k) + 1)
    return np.sqrt(tails[:, 1 : len(n) + 1] / tails[:, :1]), ALGEBRAIC, s


LATE = {
    "cusps, zero not at 0": cusp,
    "corrections in half powers": half_powers,
    "ensembles, rough behind smooth": rough_behind_smooth,
    "singular points, d = 2 and 3": singular_point,
}
"""Algebraic laws that show late."""


def power_above_a_plateau(rng, n):
    """The local power of the fall drifts until the power of the step sinks below the height."""
    height, p, shift = 10 ** rng.uniform(-1.7, -0.5), rng.uniform(0.5, 2), rng.uniform(0, 5)
    return height + rng.uniform(0.3, 0.7) * ((1 + shift) / (n + shift)) ** p, PLATEAU, height


LATE_PLATEAUS = {"a power above a plateau": power_above_a_plateau}


def drifting(rng, n, d=1):
    """The s and the moduli 1 − c·n^−s of zeros in d variables, and what a store knows of them."""
    s = rng.uniform(0.1, 0.9)
    radii = 1 - rng.uniform(0.2, 0.9) * n**-s
    known = {"partial_sum": np.cumsum(1 - radii**d), "verdict": Verdict.DIVERGES, "gap_exponent": s}
    return s, radii, known


def analytic_under_drift(rng, n):
    """(1 − t·z)^a or 1/(1 − t·(z₁ + z₂)/2), under zeros that drift to the torus at any angles.

    Near the singularities of f, reflected into the polydisk, −log|B| lies between two multiples of
    the gap. So γ = 1 − s, with corrections in powers of both n^−s and n^(s − 1).
    """
    d, t, a = rng.integers(1, 3), rng.uniform(0.2, 0.6), rng.uniform(-2, 0.9)
    s, radii, known = drifting(rng, n, d)
    k = np.arange(64.0)
    if d == 1:
        f = np.cumprod(np.append(1, t * (k - a) / (k + 1)))
    else:
        f = special.binom(k + k[:, None], k) * (t / 2) ** (k + k[:, None])
    f, turns = np.flip(f) / np.linalg.norm(f), np.exp(2j * np.pi * rng.random(d))
    residual = []
    for radius in radii:
        for axis, zero in enumerate(radius * turns):
            f = signal.lfilter([-zero.conjugate(), 1], [1, -zero], f, axis)
        residual.append(np.linalg.norm(f))
    return residual, STRETCHED, 1 - s, known


def singular_under_drift(rng, n):
    """A function that is singular at z = 1, so that it does not follow the law of its gaps.

    It is a sum of kernels at 1 − δ, with δ evenly spaced in its logarithm. The zeros damp such a
    kernel by exp(−δ·Σ gap/2) if they drift to −1, and by exp(−2δ·Σ 1/gap) if they drift to 1.
    Laplace's method then gives the law, for the densities δ^a and exp(−δ^(−β/(1 − β))).
    """
    s, radii, known = drifting(rng, n)
    a, beta, delta = rng.uniform(0.5, 3), rng.uniform(0.3, 0.8), np.exp(-np.arange(0.1, 20, 0.2))
    side, density, law, rate = [
        (1, delta**a, ALGEBRAIC, (a + 0.5) * (1 + s)),
        (-1, delta**a, ALGEBRAIC, (a + 0.5) * (1 - s)),
        (-1, np.exp(-(delta ** (-beta / (1 - beta)))), STRETCHED, beta * (1 - s)),
    ][rng.integers(3)]
    w, zero = 1 - delta, side * radii[:, None]
    weights = (
        delta * density * np.cumprod([np.ones(len(w)), *((zero - w) / (1 - zero * w))], axis=0)
    )
    norms = np.sqrt((weights @ (1 / (1 - w[:, None] * w)) * weights).sum(axis=1))
    return norms[1:] / norms[0], law, rate, known


FOLLOWS_GAPS = {"drifting zeros, f analytic on the torus": analytic_under_drift}
DEFIES_GAPS = {"drifting zeros, f singular on the torus": singular_under_drift}
"""The prior is not fitted to these, since many show no trace of their law in the steps given."""
TRAINING = PLAIN | BORDERLINE | ENSEMBLES | LATE | LATE_PLATEAUS | FOLLOWS_GAPS
KINDS = TRAINING | DEFIES_GAPS


def has_draws(kind):
    return kind in ENSEMBLES or KINDS[kind] is rough_behind_smooth


def population(kind, count, seed):
    """For each length, ``count`` residuals, their laws and rates, and the criterion's results."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    for steps in (60, 100, 200) if has_draws(kind) else (30, 50, 100, 200):
        drawn = [KINDS[kind](rng, np.arange(1.0, steps + 1)) for _ in range(count)]
        residual, law, rate, *known = map(np.array, zip(*drawn, strict=True))
        criterion = {key: [each[key] for each in rows] for rows in known for key in rows[0]}
        yield residual * (1 + 2e-16 * rng.normal(size=steps)), law, rate, criterion
