"""``fit_rate``, which fits curves that did not come from a store."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from sweep._typing import Array
from sweep.analysis.fitting.arguments import numbers, window_of
from sweep.analysis.fitting.exact_laws import NOTHING
from sweep.analysis.fitting.laws import RateModel
from sweep.analysis.fitting.rates import fit_ensembles
from sweep.errors import InputError, suggest
from sweep.polydisk.criterion.verdict import Verdict


class FittedRate(dict[str, Any]):
    """The columns of the rates table, as keys and as attributes.

    Those of one curve or one ensemble are plain numbers and text. Otherwise they are arrays, with
    the labels of the curves if those had any.
    """

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"a fitted rate has no '{name}'. {suggest(name, self)}")
        return self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]

    def __repr__(self) -> str:
        if np.ndim(self.rate):
            laws, counts = np.unique(np.asarray(self.rate_model), return_counts=True)
            tally = ", ".join(f"{n} {law or 'blank'}" for law, n in zip(laws, counts, strict=True))
            return f"<rates of shape {np.shape(self.rate)}: {tally}>"
        text = self.rate_model or "no curve"
        if not math.isnan(self.rate):
            text += f", rate {self.rate:.4g} (95%: {self.rate_low:.4g} to {self.rate_high:.4g})"
            text += f", steps {self.rate_first_step} to {self.rate_last_step}"
        return f"<{'; '.join(filter(None, [text, self.rate_reason]))}>"


def fit_rate(
    residual: Any,
    floor: Any = 0.0,
    *,
    over: Hashable | Sequence[Hashable] | None = None,
    against: Any = "step",
    model: str | None = None,
    window: tuple[int, int] | None = None,
    partial_sum: Any = None,
    verdict: Any = None,
    total: Any = None,
    gap_exponent: Any = None,
    exact: Any = False,
    lossless: Any = False,
) -> FittedRate:
    """Find the law by which your own curves fall, and its rate with a 95% interval.

    Parameters
    ----------
    residual
        One curve or many, as a list, an array or a DataArray. The steps 1, 2, … run along the last
        axis, or along the dimension ``step``, whose labels count if it was cut. Residuals are
        relative to the function's norm. NaN ends a curve, and one that is all NaN is left out.
    floor
        The absolute error of the residuals. It broadcasts against them, as ``against`` and
        ``partial_sum`` do. A curve is used until it first falls to 100 times its floor.
    over
        The axis of draws, or a list of such axes, by number or by a DataArray's name. Each
        ensemble then gets one answer, for its geometric mean.
    against
        ``"step"``, or the cost so far at each step, such as ``total_degree``.
    model
        Assume this law: ``"geometric"``, ``"stretched"``, ``"algebraic"`` or ``"plateau"``.
    window
        The first and the last step to use.
    partial_sum, verdict, total
        Σ(1 − |α|) at each step, the criterion's verdict on it, and its infinite sum. The names are
        those of a store: in the library, ``partial_sum`` is the reconstruction instead.
    gap_exponent
        The s for which the gaps 1 − |α| end as a multiple of n⁻ˢ, if you know it. For 0 < s < 1 it
        sharpens a stretched law, provided that the curve agrees with γ = 1 − s.
    exact, lossless
        Whether the function is a polynomial, and whether each term is a whole projection.

    Returns
    -------
    FittedRate
        The columns of the rates table, such as ``rate_model``, ``rate`` and ``rate_reason``.

    Examples
    --------
    >>> import sweep
    >>> found = sweep.fit_rate([(n + 5) ** -1.5 for n in range(1, 61)])
    >>> found.rate_model, round(found.rate, 2)
    ('algebraic', 1.5)
    """
    curves = _labelled(residual)
    draws = _draws(over, curves)
    kept = [name for name in curves.dims if name != "step" and name not in draws]
    shape = tuple(curves.sizes[name] for name in kept)
    sizes = math.prod(shape), math.prod(curves.sizes[name] for name in draws)

    def arranged(name: str, values: Any, per_step: bool) -> Array:
        """Indexed [ensemble, member] or [ensemble, member, step]. None gives NaN."""
        like = curves if per_step else curves.isel(step=0, drop=True)
        found = _like(name, values, like).transpose(*kept, *draws, ...).values
        return found.reshape(*sizes, *found.shape[len(kept) + len(draws) :])

    floors, x = arranged("floor", floor, True), arranged("against", _cost(against, curves), True)
    values = arranged("residual", curves, True)
    if not (floors >= 0)[~np.isnan(values)].all():
        raise InputError("floor is negative or missing", "Give 0 for curves that are exact.")
    if (np.diff(x) < 0).any() or not (np.isfinite(x) & (x >= 0))[~np.isnan(values)].all():
        raise InputError(
            "against is negative, missing or decreasing", "Give the cumulative cost at each step."
        )
    if ((values[..., 0] > 0) & (values[..., 0] <= NOTHING) & (floors[..., 0] == 0)).any():
        raise InputError(
            "a curve starts at rounding level, as if it had ended in one step",
            "Divide the residuals by the function's norm. If the curve did end, give its floor.",
        )
    # The steps that were cut off are put back, outside the window.
    missing = _steps_cut_off(curves)
    steps = window_of(window, missing + values.shape[2])
    if steps.stop <= missing:
        raise InputError(f"the window ends before step {missing + 1}, where the curves start")

    def padded(array: Array) -> Array:
        return np.pad(array, [(0, 0), (0, 0), (missing, 0)], "edge") if missing else array

    rates = fit_ensembles(
        padded(values),
        padded(floors),
        x=padded(x),
        partial_sum=padded(arranged("partial_sum", partial_sum, True)),
        verdict=arranged("verdict", _codes(verdict), False),
        total=arranged("total", total, False),
        gap_exponent=arranged("gap_exponent", gap_exponent, False),
        exact=arranged("exact", exact, False),
        lossless=arranged("lossless", lossless, False),
        model=model,
        window=(max(steps.start, missing) + 1, steps.stop),
    )
    columns = rates._asdict()
    words = np.array([law.name.lower() for law in RateModel], object)[rates.rate_model]
    columns["rate_model"] = np.where(rates.members > 0, words, "")
    if not draws:
        del columns["members"]
    if not kept:
        return FittedRate({name: values.item() for name, values in columns.items()})
    columns = {name: values.reshape(shape) for name, values in columns.items()}
    if isinstance(residual, xr.DataArray):
        labels = {name: c for name, c in curves.coords.items() if {*c.dims} <= {*kept}}
        columns = {name: xr.DataArray(v, labels, kept, name) for name, v in columns.items()}
    return FittedRate(columns)


def _labelled(residual: Any) -> xr.DataArray:
    """The curves as floats, with a dimension called ``step``. Other axes may be named by number."""
    values = numbers("residual", residual)
    if not values.ndim or not values.size:
        raise InputError(f"residual has shape {values.shape}", "Give a value for each step.")
    if (values < 0).any():
        raise InputError("residual has negative values", "Give norms, and not their logarithms.")
    if not isinstance(residual, xr.DataArray):
        return xr.DataArray(values, dims=[*(f"axis {k}" for k in range(values.ndim - 1)), "step"])
    curves = residual.copy(data=values)
    return curves if "step" in curves.dims else curves.rename({curves.dims[-1]: "step"})


def _steps_cut_off(curves: xr.DataArray) -> int:
    """How many steps precede the first, if the labels count consecutive steps."""
    steps = curves["step"].values
    counts = steps.dtype.kind in "iuf" and (np.diff(steps) == 1).all() and steps[0] % 1 == 0
    return max(int(steps[0]) - 1, 0) if counts else 0


def _draws(over: Any, curves: xr.DataArray) -> list[Hashable]:
    """The names of the dimensions that ``over`` gives by name or by number."""
    names = []
    for axis in [] if over is None else over if isinstance(over, list | tuple) else [over]:
        is_number = isinstance(axis, int | np.integer) and -curves.ndim <= axis < curves.ndim
        names.append(curves.dims[axis] if is_number else axis)
        if names[-1] == "step" or names[-1] not in curves.dims:
            others = ", ".join(str(name) for name in curves.dims if name != "step")
            fix = f"Choose from: {others}." if others else "Give several curves."
            raise InputError(f"over={axis!r} is not an axis of draws", fix)
    return list(dict.fromkeys(names))


def _cost(against: Any, curves: xr.DataArray) -> Any:
    """What to fit against. A DataArray that was cut keeps the numbers of its steps."""
    if not isinstance(against, str):
        return against
    if against == "step":
        steps = curves["step"] if "step" in curves.coords else curves["step"] + 1
        return steps if steps.dtype.kind in "iuf" else np.arange(1, len(steps) + 1)
    name = "total_degree" if against == "degree" else against
    if name not in curves.coords:
        raise InputError(
            f"the curves have no coordinate '{name}' to fit against",
            "Give its values, as in against=group.total_degree.",
        )
    return curves[name]


def _codes(verdict: Any) -> Any:
    """A verdict as its code, if it is given as a word."""
    if not isinstance(verdict, str):
        return verdict
    codes = {member.name.lower(): member.value for member in Verdict}
    if verdict not in codes:
        raise InputError(f"'{verdict}' is not a verdict", suggest(verdict, codes))
    return codes[verdict]


def _like(name: str, values: Any, like: xr.DataArray) -> xr.Variable:
    """Broadcast an argument to the curves: by name if its axes have theirs, else by shape."""
    array = numbers(name, np.nan if values is None else values)
    try:
        if isinstance(values, xr.DataArray) and {*values.dims} <= {*like.dims}:
            xr.align(values, like, join="exact", copy=False)
            return xr.Variable(values.dims, array).set_dims(dict(like.sizes))
        return xr.Variable(like.dims, np.broadcast_to(array, like.shape))
    except ValueError:
        raise InputError(
            f"{name} has shape {array.shape}, which does not fit {like.shape} or its labels",
            "Give one number, or an array that broadcasts against the curves.",
        ) from None
