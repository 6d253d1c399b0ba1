"""Rates as labelled arrays, and the summary as a DataFrame."""

from __future__ import annotations

import numpy as np
import pandas as pd
import pyarrow as pa  # type: ignore[import-untyped, unused-ignore]
import xarray as xr

from sweep.analysis import cells
from sweep.analysis.group import ResultGroup, Values
from sweep.analysis.rate_options import Axes, RateOptions, Window
from sweep.analysis.rows import ResultTable
from sweep.analysis.source import Patterns, Source, select_groups
from sweep.errors import InputError

_TEXT = pa.large_string()


def summary(
    source: Source,
    groups: Patterns = None,
    *,
    over: Axes = None,
    against: str = "step",
    model: str | None = None,
    window: Window = None,
) -> pd.DataFrame:
    """One row for each cell: its parameters, status, verdict, last residual and fitted rate.

    Parameters
    ----------
    source
        A store's path, its tree, any part of that tree, or one group's Dataset.
    groups
        The groups to keep, by paths or names such as ``"fixed"`` or ``"*/points/pole"``.
    over
        An axis, or several, to treat as draws. Each row is then an ensemble, and its residual and
        rate are those of the geometric mean over the members that are done.
    against
        ``"step"``, or ``"degree"`` to fit against ``total_degree``.
    model
        A law to assume: ``"geometric"``, ``"stretched"``, ``"algebraic"`` or ``"plateau"``.
    window
        The first and the last step to use, as in ``(20, 60)``. The residual and the other running
        quantities are then those at the end of the window.

    Returns
    -------
    pandas.DataFrame
        What does not apply to a row, or belongs to a cell that is not done, is missing. The column
        ``partial_sum`` is Σ(1 − |α|), not the reconstruction that has this name in the library.

    Examples
    --------
    >>> import sweep
    >>> tree = sweep.run("quickstart", "quickstart.zarr")
    >>> table = sweep.summary(tree, "criterion")
    >>> table.query("verdict == 'converges'").s.unique().tolist()
    [1.5, 2.0, 3.0]
    """
    options = RateOptions.checked(over, against, model, window)
    table = ResultTable("summary", select_groups(source, groups).with_options(options).groups)
    numbers = {
        name: np.empty(len(table), column.dtype)
        for name, column in table.columns.items()
        if column.dtype != object
    }
    # pandas would need several times the room to take a whole column of Python strings.
    texts: dict[str, list[pa.Array]] = {name: [] for name in table.columns if name not in numbers}
    for rows, batch in table.placed_batches():
        for name, column in numbers.items():
            column[rows] = batch[name]
        for name, parts in texts.items():
            parts.append(pa.array(batch[name], _TEXT))
    words = {n: pa.chunked_array(parts, _TEXT).to_pandas() for n, parts in texts.items()}
    return pd.DataFrame({name: (numbers | words)[name] for name in table.columns}, copy=False)


def rates(
    source: Source,
    groups: Patterns = None,
    *,
    over: Axes = None,
    against: str = "step",
    model: str | None = None,
    window: Window = None,
) -> xr.DataTree | xr.Dataset:
    """The law, rate, error and window of every unwinding, with the source's paths and axes.

    Parameters
    ----------
    source, groups, over, against, model, window
        As for ``summary``.

    Returns
    -------
    xarray.DataTree or xarray.Dataset
        A Dataset if the source is one, and otherwise a tree. The axes named by ``over`` are left
        out. ``rate_model`` is in words, and is empty where the cell is not done.

    Examples
    --------
    >>> import sweep
    >>> tree = sweep.run("quickstart", "quickstart.zarr")
    >>> found = sweep.rates(tree)["fixed/drifting/pole"]
    >>> found.rate_model.sel(s=[0, 3], r=0.5, t=0.6).values.tolist()
    ['geometric', 'plateau']
    """
    options = RateOptions.checked(over, against, model, window)
    selection = select_groups(source, groups).with_options(options)
    found = {g.place: _rates(g) for g in selection.groups if g.traits.unwinds}
    if not found:
        raise InputError("the criterion has no rates", "Choose an unwinding, or use summary.")
    if isinstance(source, xr.Dataset):
        return found["."]
    return xr.DataTree.from_dict({".": xr.Dataset(attrs=dict(selection.attributes))} | found)


def _rates(group: ResultGroup) -> xr.Dataset:
    """The fits of one group, as arrays along the group's own axes."""
    cells.fit_needs(group)
    derived, texts = cells.derived(group), ("rate_model", group.name_for("rate_reason"))
    types: dict[str, type] = {"status": np.int8} | dict.fromkeys(derived, float)
    types |= dict.fromkeys(texts, object) | dict.fromkeys(cells.counted(group), np.int64)
    whole: Values = {name: np.empty(group.shape, dtype) for name, dtype in types.items()}
    for region in group.regions():
        numbers, values = group.numbers(region), cells.described(group, region, [])
        values["rate_model"] = cells.words_if_done(values, "rate_model", "")
        for name, array in whole.items():
            array.reshape(-1)[numbers] = values[name]
    attributes = {name: {"long_name": text} for name, text in derived.items()}
    attributes["status"] = group.data["status"].attrs
    return xr.Dataset(
        {name: (group.axes, array, attributes[name]) for name, array in whole.items()},
        group.parameters,
        {key: value for key, value in group.data.attrs.items() if key in ("definition", "traits")}
        | group.options.provenance,
    )
