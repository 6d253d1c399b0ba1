"""Decide whether Σ(1 − |α(Pₙ)|) is finite, from asymptotic expansions and never from samples.

α(Pₙ) is a product over the factors of Pₙ. Call 1 − |α|² the *defect* of a factor. As long as every
factor has |α| ≤ 1, the sum is finite exactly when the defects of each factor have a finite sum. The
defect is used because |α|² = α·ᾱ can be expanded without a square root.

The sum converges if every factor's defect is bounded by a summable term. It diverges if, in some
factor, a positive term that is not summable outweighs the rest. If a negative term outweighs the
rest, the sequence is not admissible. A formula with periodic parts is judged on each residue class
of n.
"""

from __future__ import annotations

from contextlib import suppress
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from sweep.formula import tree
from sweep.formula.asymptotic.arithmetic import Asymptotic
from sweep.formula.asymptotic.modulus_envelope import modulus_envelope
from sweep.formula.asymptotic.periodic import SHORT_PERIOD, residue_classes
from sweep.formula.asymptotic.scales import UNIT, Monomial
from sweep.formula.asymptotic.transseries import ONE, N, Term, Transseries
from sweep.formula.evaluate import Values, evaluate_in
from sweep.formula.multiprecision import mp, precise
from sweep.formula.tree import Node
from sweep.polydisk.criterion.gaps import Inadmissible, Moduli
from sweep.polydisk.criterion.rounded_inputs import RoundedInputs

_UNEXPANDED = Transseries(rest_oscillates=True)
"""Stands for a defect that is only bounded. Its tail is then sampled, as an oscillating one is."""


class Verdict(IntEnum):
    UNDETERMINED = 0
    CONVERGES = 1
    DIVERGES = 2


class Subsequence(NamedTuple):
    """The gaps of one residue class of n, as a formula that is smooth in n and as an expansion.

    The expansion is Σ power·defect/2 over the factors, which is right to first order in the
    defects. Its terms are not collected, so that one factor's big-O cannot absorb another's terms.
    """

    moduli: Moduli
    series: Transseries


class _DefectTrend(Enum):
    """What the defect 1 − |α|² of one factor does for large n."""

    UNKNOWN = auto()
    SUMMABLE = auto()
    NOT_SUMMABLE = auto()
    NEGATIVE = auto()


def decide(moduli: Moduli) -> tuple[Verdict, list[Subsequence]]:
    """The verdict and, if the sum converges, the subsequence of each residue 0, 1, … of n.

    Raises ``Inadmissible`` if some factor has |α| > 1 for all large n in a residue class.
    """
    numbers = {name: precise(value) for name, value in moduli.values.items()}
    classes = residue_classes(list(moduli.powers), numbers)
    found = [] if 0 < len(classes) <= SHORT_PERIOD else [_trends(moduli)]
    if classes and (not found or _DefectTrend.UNKNOWN in found[0][0]):
        laws = (list(zip(nodes, moduli.powers.values(), strict=True)) for nodes in classes)
        found = [_trends(Moduli(law, moduli.values)) for law in laws]
    trends = {trend for some, _ in found for trend in some}
    if _DefectTrend.NEGATIVE in trends:
        which = "infinitely many" if len(found) > 1 else "all large"
        raise Inadmissible(f"the polynomial has a zero inside the polydisk for {which} n: |α| > 1")
    if _DefectTrend.NOT_SUMMABLE in trends:
        return Verdict.DIVERGES, []
    if _DefectTrend.UNKNOWN in trends:
        return Verdict.UNDETERMINED, []
    return Verdict.CONVERGES, [subsequence for _, subsequence in found]


def _trends(moduli: Moduli) -> tuple[set[_DefectTrend], Subsequence]:
    """The trends that the factors have, and the expansion of the gap."""
    trends, series = set(), Transseries()
    for node, power in moduli.powers.items():
        trend, defect = _stable_trend(RoundedInputs(node, moduli.values))
        trends.add(trend)
        half = mp.mpf(power) / 2
        terms = (*series.terms, *(Term(monomial, half * c) for monomial, c in defect.terms))
        series = Transseries(terms, None, series.oscillates or defect.oscillates)
    return trends, Subsequence(moduli, series)


def _stable_trend(inputs: RoundedInputs) -> tuple[_DefectTrend, Transseries]:
    """A factor's trend and defect. The trend is unknown if it hinges on a number's rounding."""
    trend, defect = _trend(inputs.node, inputs.numbers)
    if any(_trend(inputs.node, nearby)[0] != trend for nearby in inputs.perturbed()):
        return _DefectTrend.UNKNOWN, Transseries()
    return trend, defect


def _trend(node: Node, numbers: Values) -> tuple[_DefectTrend, Transseries]:
    """A factor's trend and defect, for these exact values of its parameters.

    The defect's own expansion is tried first, then bounds on it, and last its mean. Each may fail
    by ``UnknownGrowth``, an overflow or a division by zero.
    """
    try:
        values = {"n": N} | {name: Transseries.constant(x) for name, x in numbers.items()}
    except ArithmeticError:
        return _DefectTrend.UNKNOWN, Transseries()
    defect, is_never_negative = None, False
    with suppress(ArithmeticError):
        defect = ONE - _squared_modulus(node, values)
        if (trend := _trend_between(defect, defect)) != _DefectTrend.UNKNOWN:
            return trend, defect
    with suppress(ArithmeticError):
        size = modulus_envelope(node, values)
        least, most = (
            ONE - end * end if isinstance(end, Transseries) else -N for end in (size.high, size.low)
        )
        is_never_negative = least.order is None or least.sign > 0
        if (trend := _trend_between(least, most)) != _DefectTrend.UNKNOWN:
            return trend, _UNEXPANDED
    with suppress(ArithmeticError):
        if defect and _mean_diverges(defect, is_never_negative):
            return _DefectTrend.NOT_SUMMABLE, defect
    return _DefectTrend.UNKNOWN, Transseries()


def _trend_between(least: Transseries, most: Transseries) -> _DefectTrend:
    """The trend of a defect with these bounds. Convergence is all that needs no sign."""
    if most.sign < 0:
        return _DefectTrend.NEGATIVE
    if _is_summable(least) and _is_summable(most):
        return _DefectTrend.SUMMABLE
    if least.sign > 0 and not _is_summable(least):
        return _DefectTrend.NOT_SUMMABLE
    return _DefectTrend.UNKNOWN


def _is_summable(series: Transseries) -> bool:
    return series.order is None or series.order.summable


def _mean_diverges(defect: Transseries, is_never_negative: bool) -> bool:
    """Whether a defect that oscillates as widely as its mean, such as (1 + sin n)/n, diverges.

    Its leading terms share a modulus m(n) that is monotonic and not summable. If each phase
    averages to 0, then by Abel's summation by parts its term adds only o(Σ m) to the sum.
    """
    steady = [mp.re(c) for monomial, c in defect.leading if not monomial.oscillates]
    waves = [term for term in defect.leading if term.monomial.oscillates]
    if not steady or steady[0] <= 0 or defect.terms[0].monomial.size > UNIT.size:
        return False
    amplitude = Transseries.constant(mp.fsum(abs(c) for _, c in waves))
    stays_above = (Transseries.constant(steady[0]) - amplitude).sign >= 0
    averages_out = all(_averages_to_zero(monomial) for monomial, _ in waves)
    return averages_out and (is_never_negative or stays_above)


def _averages_to_zero(monomial: Monomial) -> bool:
    """Whether the phase is led by ω·n with ω no multiple of 2π, or by ω·nᵃ with 0 < a < 1.

    Both are known to average to 0, by van der Corput's difference theorem and by Fejér's.
    """
    scale, rate = next((s, mp.im(rate)) for s, rate in monomial.rates.items() if mp.im(rate))
    power, *logarithms = (part.value for part in scale)
    if abs(power - 1) < 1e-100:
        return not any(logarithms) and bool(abs(mp.sin(rate / 2)) > 1e-100)
    return bool(0 < power < 1)


def _squared_modulus(node: Node, values: Values) -> Transseries:
    """Expand |node|², factor by factor: |cos n|² has an expansion, although |cos n| has none.

    A power of a modulus is expanded as ||x|ʸ|² = (|x|²)^(Re y).
    """
    match node:
        case tree.Product(above, below):
            result = ONE
            for factor in above:
                result = result * _squared_modulus(factor, values)
            for factor in below:
                result = result / _squared_modulus(factor, values)
            return result
        case tree.Power(tree.Call("abs", base), exponent):
            y = evaluate_in(Asymptotic(), exponent, values)
            real_part = (y + y.conjugate()) * Transseries.constant(mp.mpf(0.5))
            return Asymptotic().power(_squared_modulus(base, values), real_part)
    value = evaluate_in(Asymptotic(), node, values)
    return value * value.conjugate()
