"""The criterion for the sequence of each cell, whether or not the study asked for it.

A fitted law must agree with the criterion: if Σ(1 − |α|) diverges, the residual has no plateau. The
sequence is rebuilt from the formula or kind in the group's definition and from the cell's
parameters, so a group that was cut from its store has the same verdicts. A sequence from a file or
from code has no formula and so no verdict, and no stored code is run.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from sweep._typing import Array
from sweep.analysis.group import ResultGroup, Values
from sweep.analysis.power_tails import power_tails
from sweep.errors import InputError
from sweep.formula.evaluate import evaluate
from sweep.formula.exponents import specialise
from sweep.formula.parser import parse
from sweep.formula.tree import Name, Node
from sweep.kinds.families import FAMILY_KINDS
from sweep.polydisk.criterion.from_formula import Law, Verdict, criterion, gaps, law_of

_REMEMBERED = 2**16  # sequences, of which each takes about 300 bytes
_AT_ONCE = 2**10  # sequences, of which each is evaluated at about 200 points

Key = tuple[Any, ...]  # the numbers that tell one sequence of a family from another
Ending = tuple[float, float, float]  # the tail of the sum, the last step's gap, and the exponent


class Criteria(NamedTuple):
    """For each cell, the verdict on Σ(1 − |α|) and its total: ∞ if it diverges, NaN if unknown."""

    verdict: Array
    total: Array
    gap_exponent: Array  # the s for which the gaps end as a multiple of n⁻ˢ, or NaN

    @staticmethod
    def of(total: Array, gap_exponent: Array) -> Criteria:
        verdicts = Verdict.DIVERGES, Verdict.CONVERGES
        verdict = np.select([total == np.inf, total < np.inf], verdicts, Verdict.UNDETERMINED)
        return Criteria(verdict.astype(np.int8), total, gap_exponent)


def criteria(group: ResultGroup, labels: Values, partial_sum: Array) -> Criteria:
    """The criteria of the cells with these parameters. Those with NaN sums are skipped."""
    total, exponent = np.full((2, len(partial_sum)), np.nan)
    steps = np.diff(partial_sum, prepend=0)
    if group.traits.chooses:
        # A finite set has a least positive gap. Refining makes the set continuous.
        if not group.definition["methods"][group.method].get("refine"):
            total[(steps > 0).all(axis=1)] = np.inf
        return Criteria.of(total, exponent)
    if group.family is None:
        return Criteria.of(total, exponent)
    done = ~np.isnan(partial_sum[:, -1])
    sequences = _sequences_of(group)
    if sequences.formulas is not None and sequences.names <= labels.keys() and done.any():
        own = {name: labels[name][done] for name in sequences.names}
        tail, last_gap, power = sequences.at(own, done.sum())
        # Parameters that were relabelled in xarray would describe another sequence.
        reached = partial_sum[done, -1]
        is_same = np.abs(last_gap - steps[done, -1]) <= 1e-9 * reached
        total[done] = np.where(is_same, reached + tail, np.nan)
        exponent[done] = np.where(is_same, power, np.nan)
    return Criteria.of(total, exponent)


def _sequences_of(group: ResultGroup) -> _Sequences:
    entry = group.definition["families"][group.family]
    return _shared(
        tuple(map(_as_text, entry.items())), group.definition["dimension"], len(group.steps)
    )


def _as_text(item: tuple[str, Any]) -> tuple[str, str]:
    return item[0], str(item[1])


@lru_cache(8)
def _shared(entry: tuple[tuple[str, str], ...], dimension: str, steps: int) -> _Sequences:
    """One object for all the groups of a family, so that each sequence is decided once."""
    return _Sequences(dict(entry), dimension, steps)


class _Sequences:
    """The sequences of one family, with the tails that have been found so far."""

    def __init__(self, entry: dict[str, str], dimension: str, steps: int) -> None:
        self.entry, self.steps = entry, steps
        self.known: dict[Key, Ending] = {}
        self.formulas: dict[str, Node] | None = None  # of the numbers in a key
        if "polynomial" in entry:
            names = sorted(parse(entry["polynomial"]).names - {"n"})
            self.formulas = {name: Name(name) for name in names}
        elif entry.get("kind") in FAMILY_KINDS:
            self.kind = FAMILY_KINDS[entry["kind"]]
            numeric = [s.name for s in self.kind.sequence_settings if not s.choices]
            # Seeds and angles turn the zeros, which leaves |α| as it is.
            texts = {name: entry[name] for name in numeric if name not in ("seed", "angle")}
            texts["dimension"] = str(self.kind.only_dimension or dimension)
            self.formulas = {name: parse(text) for name, text in texts.items()}

    @property
    def names(self) -> set[str]:
        """The parameters that |α| depends on."""
        return {name for node in (self.formulas or {}).values() for name in node.names}

    def at(self, labels: Values, count: int) -> Array:
        """The ``Ending`` of each cell's sequence, as [3, cell]."""
        columns = [evaluate(node, labels) for node in (self.formulas or {}).values()]
        columns = [np.broadcast_to(c, count) for c in columns] or [np.zeros(count)]
        keys = list(zip(*(column.tolist() for column in columns), strict=True))
        found = {key: self.known.get(key) for key in dict.fromkeys(keys)}
        new = [key for key, answer in found.items() if answer is None]
        for start in range(0, len(new), _AT_ONCE):
            found |= self._decided(new[start : start + _AT_ONCE])
        if len(self.known) > _REMEMBERED:
            self.known = {}
        self.known |= {key: answer for key in new if (answer := found[key])}
        places = {key: place for place, key in enumerate(found)}
        return np.array(list(found.values()))[[places[key] for key in keys]].T

    def _decided(self, keys: list[Key]) -> dict[Key, Ending]:
        found = dict.fromkeys(keys, (math.nan, math.nan, math.nan))
        columns = dict(
            zip(self.formulas or {}, map(np.array, zip(*keys, strict=True)), strict=False)
        )
        for places, law in self._laws(columns, len(keys)):
            values = {name: column[places, None] for name, column in columns.items()}
            last_gaps = gaps(law, values, np.array([[float(self.steps)]]))[:, 0]
            tails, exponents = power_tails(law, values, self.steps)
            for row, tail in enumerate(tails):
                if np.isnan(tail):
                    own = {name: column[row, 0].item() for name, column in values.items()}
                    exact = criterion(law, own, self.steps)
                    tail = max(exact.total - exact.partial_sum[-1], 0) if exact.verdict else np.nan
                found[keys[places[row]]] = float(tail), float(last_gaps[row]), float(exponents[row])
        return found

    def _laws(self, columns: Values, count: int) -> Iterator[tuple[Array, Law]]:
        """Yield each distinct formula for |α|, after the places of the sequences that have it."""
        if "polynomial" in self.entry:
            for places, node in specialise(parse(self.entry["polynomial"]), columns, count):
                yield places, law_of(node)
            return
        types = {s.name: s.type for s in self.kind.sequence_settings} | {"dimension": int}
        alike = defaultdict(list)
        for place in range(count):
            numbers = {name: _typed(c[place].item(), types[name]) for name, c in columns.items()}
            with suppress(InputError):  # only if the parameters were relabelled
                alike[tuple(self.kind.law(self.entry | numbers))].append(place)
        yield from ((np.array(places), law) for law, places in alike.items())


def _typed(value: complex, kind: type) -> complex:
    return round(value.real) if kind is int else value.real if kind is float else value
