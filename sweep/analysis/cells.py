"""The quantities derived for each cell: its last values, its error floor and its fitted rate.

A cell is one choice of the parameters, or an ensemble of them. Its error floor is the estimated
absolute error of its residual. Tables, figures and the report all take these quantities from here.
"""

from __future__ import annotations

from enum import IntEnum
from typing import Any

import numpy as np

from sweep._typing import Array
from sweep.analysis.fitting import RateModel, Rates, fit_curves, fit_ensembles
from sweep.analysis.group import FLOOR, ResultGroup, Values
from sweep.analysis.sequence_criteria import criteria
from sweep.errors import InputError
from sweep.grid import Region
from sweep.polydisk.criterion.verdict import Verdict
from sweep.store.error_floor import declared_floor
from sweep.store.layout import Status

_DERIVED = {
    "rate_model": "law of the residual",
    "rate": "ρ if geometric, γ if stretched, p if algebraic, L if plateau, last step if finite",
    "rate_error": "estimate of the error of rate",
    "rate_first_step": "first step of the fit",
    "rate_last_step": "last step of the fit",
    "clock_slope": "slope of log residual against Σ(1 − |α|)",
    "clock_slope_error": "estimate of the error of clock_slope",
    FLOOR: "estimate of the error of the last residual",
    "rate_low": "lower end of a 95% interval for rate",
    "rate_high": "upper end of a 95% interval for rate",
    "observed_ratio": "exp of the slope of log residual, over the later half of the usable steps",
    "observed_order": "minus the slope of log residual on a logarithmic axis, over the same steps",
    "rate_reason": "why the law is undetermined or fits badly, and what to change",
}

CODES: dict[str, type[IntEnum]] = {"status": Status, "verdict": Verdict, "rate_model": RateModel}
"""The variables that hold codes, and what those mean."""

_RUNNING = "residual", "partial_sum", "product", "lost", "total_degree", "lower_bound"


def derived(group: ResultGroup) -> dict[str, str]:
    """The name and the long name of each derived quantity."""
    return {group.name_for(n): text for n, text in _DERIVED.items()} | counted(group)


def counted(group: ResultGroup) -> dict[str, str]:
    """The name and the long name of the number of members, which only ensembles have."""
    text = "number of cells of the ensemble that are done"
    return {group.name_for("members"): text} if group.options.over else {}


def is_running(name: str) -> bool:
    """Whether a variable accumulates step by step, so that its last value describes the cell."""
    return name.removeprefix("sweep_") in _RUNNING


def floor(group: ResultGroup, values: Values) -> Array:
    """The absolute error of ``residual``, indexed [cell, step]."""
    found = declared_floor(group.traits, values.__getitem__)
    return np.broadcast_to(found, (len(found), len(group.steps)))


def abscissa(group: ResultGroup) -> tuple[str, ...]:
    """The name of the variable against which curves are taken, unless that is the step."""
    return (group.name_for("total_degree"),) if group.options.against == "degree" else ()


def fit_needs(group: ResultGroup) -> tuple[str, ...]:
    """The names of the variables that a fit reads.

    A group is refused if it lacks one of them, or if its steps are not 1, 2, 3 and so on.
    """
    sums = ("partial_sum",) if group.traits.sums_gaps else ()
    group.require(*(names := ("residual", *sums, *abscissa(group), *group.traits.error_floor)))
    if not np.array_equal(group.steps, np.arange(1, len(group.steps) + 1)):
        raise InputError(
            f"a rate needs every step from 1 on, but some steps of {group.path} are missing",
            "To fit only steps 20 to 60, keep them all and give window=(20, 60).",
        )
    return names


def described(group: ResultGroup, region: Region, names: list[str]) -> Values:
    """One value for each cell of the region, for ``status`` and each of ``names``.

    A variable that has a value at each step gives its last, or that at the end of the window. An
    unwinding also gets everything in ``derived``.
    """
    needs = fit_needs(group) if group.traits.unwinds else ()
    members = group.read_members(region, dict.fromkeys([*names, *needs]))
    kept = ["status", *names]
    if group.traits.unwinds:
        members[FLOOR] = floor(group, members)
        kept += ["residual", FLOOR]
    end = group.options.window[1] if group.options.window and group.traits.unwinds else None
    values = group.combined({name: _last(members[name], end) for name in kept})
    if not group.traits.unwinds:
        return values
    done = values["status"] == Status.DONE
    blanks: dict[str, Any] = {"rate_model": RateModel.UNDETERMINED.value, "rate_reason": ""}
    fitted = _fitted(group, region, members)._asdict() | {FLOOR: values[FLOOR]}
    return values | {
        group.name_for(name): np.where(done, fitted[name], blanks.get(name, np.nan))
        for name in _DERIVED
    }


def stepwise(group: ResultGroup, region: Region, names: list[str]) -> Values:
    """``status`` and each of ``names`` at every step, and for an unwinding its error floor too."""
    needs = ("residual", *group.traits.error_floor) if group.traits.unwinds else ()
    group.require(*needs)
    members = group.read_members(region, dict.fromkeys([*names, *needs]))
    floors = {FLOOR: floor(group, members)} if needs else {}
    kept = ["status", *names, *needs[:1]]
    return group.combined({name: members[name] for name in kept} | floors)


def _last(values: Array, end: int | None) -> Array:
    """Each cell's value at its last step up to ``end``, as a copy that does not hold the curves."""
    return values if values.ndim == 1 else values[:, :end][:, -1].copy()


def _fitted(group: ResultGroup, region: Region, members: Values) -> Rates:
    """Fit each cell, or each ensemble, with all that theory knows of its members."""
    lossless = _is_lossless(group, members)
    arrays = {
        "residual": members["residual"],
        "floor": members[FLOOR],
        "exact": members["truncation_error"] == 0,
        "lossless": lossless,
    }
    if names := abscissa(group):
        arrays["x"] = members[names[0]]
    if group.traits.sums_gaps:
        arrays["partial_sum"] = members["partial_sum"]
        # The criterion says nothing of the residual of a cell that has lost energy.
        sums = np.where(lossless[:, None], members["partial_sum"], np.nan)
        arrays |= criteria(group, group.member_labels(region), sums)._asdict()
    model, window = group.options.model, group.options.window
    if group.member_count == 1:
        return fit_curves(**arrays, model=model, window=window)
    stacked = {name: group.by_member(values) for name, values in arrays.items()}
    return fit_ensembles(**stacked, model=model, window=window)


def _is_lossless(group: ResultGroup, members: Values) -> Array:
    """Whether each term was a whole projection, by the method or because nothing was lost."""
    if group.traits.loses_energy and "lost" in members:
        return np.sqrt(members["lost"][:, -1]) <= members[FLOOR][:, -1]
    return np.full(len(members["status"]), group.traits.projects)


def in_words(codes: Array, flags: type[IntEnum]) -> Array:
    """The lower-case name of each code, for an enumeration that counts from 0."""
    return np.array([flag.name.lower() for flag in sorted(flags)], object)[codes.astype(np.intp)]


def words_if_done(values: Values, name: str, blank: str | None) -> Array:
    """``rate_model`` or ``verdict`` in words, with ``blank`` in the cells that are not done."""
    words = in_words(values[name], CODES[name])
    return np.where(values["status"] == Status.DONE, words, np.array(blank, object))
