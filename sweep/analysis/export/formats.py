"""``export``, which picks a writer by the extension. Writers load slowly, so only when used."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module
from numbers import Integral
from pathlib import Path
from typing import Any

from sweep.analysis.export.inputs import Builder, InputBundle, inputs_of
from sweep.analysis.group import ResultGroup
from sweep.analysis.output_file import File, checked_path, written_atomically
from sweep.analysis.rate_options import Axes, RateOptions, Window
from sweep.analysis.rows import TABLES, ResultTable
from sweep.analysis.source import Patterns, Source, select_groups
from sweep.errors import InputError, SweepWarning, suggest
from sweep.grid import listed
from sweep.store import copies, root
from sweep.store.location import Location

_WRITERS = {".csv": "csv", ".parquet": "parquet", ".nc": "netcdf", ".mat": "matlab"}
"""Each module has ``write_table``. Those that can hold labelled arrays also have ``write_groups``.
"""
COEFFICIENTS = 32

MakeBuilder = Callable[[Mapping[str, Any], Location | None, Mapping[str, Any]], Builder]
"""Makes a ``Builder`` from a group's definition, its store, and the parameters of one cell."""


def export(
    source: Source,
    file: File,
    *,
    table: str | None = None,
    groups: Patterns = None,
    over: Axes = None,
    against: str = "step",
    model: str | None = None,
    window: Window = None,
    inputs: bool = False,
    coefficients: int | None = None,
    allow_code: bool = False,
    overwrite: bool = False,
    builder: MakeBuilder | None = None,
) -> Path:
    """Write results to a ``.csv``, ``.parquet``, ``.nc`` or ``.mat`` file.

    Parameters
    ----------
    source, groups, over
        As for ``summary``.
    against, model, window
        As for ``summary``. They are refused for the steps table, which has no rates.
    file
        The file to write, whose extension chooses the format. It appears only when it is whole.
        Beside ``NAME.csv`` goes ``NAME.schema.json``, with descriptions and the provenance.
    table
        ``"summary"``, with a row for each cell, or ``"steps"``, with a row for each step of each
        cell. The default is the summary, except that netCDF and MATLAB files get every group's
        arrays if no option of the rates is given.
    inputs
        Whether each group of a netCDF or MATLAB file also gets ``taylor_coefficients`` and, by
        step, ``polynomial_coefficients`` and ``polynomial_degree``.
    coefficients
        How many Taylor coefficients to give in each variable. The default is 32. A warning says
        how much of f they leave out, if that is more than its truncation error.
    allow_code
        Whether the Python code in the store may be run, to build the inputs.
    overwrite
        Whether to replace a file that exists.

    Returns
    -------
    pathlib.Path
        The file's path.

    Examples
    --------
    >>> import pandas as pd
    >>> import sweep
    >>> tree = sweep.run("quickstart", "quickstart.zarr")
    >>> path = sweep.export(tree, "sums.csv", groups="criterion", overwrite=True)
    >>> pd.read_csv(path).verdict.value_counts().sort_index().to_dict()
    {'converges': 15, 'diverges': 15}
    """
    if table is not None and table not in TABLES:
        raise InputError(f"there is no table '{table}'", suggest(str(table), TABLES))
    options = RateOptions.checked(over, against, model, window)
    if table == "steps" and (idle := [name for name in options.given if name != "over"]):
        cause = f"the steps table has no rates, and so no use for {idle[0]}"
        raise InputError(cause, "Leave it out, or export the summary.")
    if Path(file).suffix.lower() in (".h5", ".hdf5"):
        raise InputError("HDF5 is written as netCDF", "End the name in .nc: HDF5 readers open it.")
    path = checked_path(file, _WRITERS, overwrite=overwrite)
    writer = import_module(f"{__package__}.{_WRITERS[path.suffix.lower()]}")
    is_table = table is not None or bool(options.given) or not hasattr(writer, "write_groups")
    _check_inputs(inputs, coefficients, is_table=is_table)
    selection = select_groups(source, groups).with_options(options)
    if is_table:
        rows = ResultTable(table or "summary", selection.groups)
        provenance = selection.provenance | {"definitions": selection.definitions}
        _write_table(writer, path, rows, provenance | options.provenance, overwrite=overwrite)
        return path
    bundles: dict[str, list[InputBundle]] = {group.path: [] for group in selection.groups}
    if inputs:
        assert builder is not None  # sweep.exporting supplies it
        if not allow_code:
            _refuse_code(selection.groups)
        for group in selection.groups:
            builder_at = partial(_builder_at, builder, group, selection.location)
            bundles[group.path] = inputs_of(group, builder_at, int(coefficients or COEFFICIENTS))
    with written_atomically(path) as unfinished:
        writer.write_groups(unfinished, selection.groups, selection.provenance, bundles)
    _warn_of_omissions(bundles)
    return path


def _warn_of_omissions(bundles: Mapping[str, list[InputBundle]]) -> None:
    """Warn once if the file's functions are not the whole of those that were unwound."""
    cut = [(b.omission, path) for path, some in bundles.items() for b in some if b.omission.share]
    if cut:
        share, longest = max(o.share for o, _ in cut), max(o.longest for o, _ in cut)
        message = (
            f"the exported Taylor coefficients leave out up to {share:.1e} of ‖f‖, in "
            f"{listed([path for _, path in cut])}. Residuals that are computed from them may "
            f"differ by about that much. To export them all, ask for {longest} coefficients."
        )
        warnings.warn(message, SweepWarning, stacklevel=4)


def _write_table(
    writer: Any, path: Path, table: ResultTable, provenance: Mapping[str, Any], *, overwrite: bool
) -> None:
    from sweep.analysis.export import table_schema  # it loads Arrow

    is_csv = path.suffix.lower() == ".csv"
    schema = table_schema.path_beside(path, overwrite=overwrite) if is_csv else None
    with written_atomically(path) as unfinished:
        writer.write_table(unfinished, table, provenance)
        if schema:
            table_schema.write(schema, table, provenance)


def _check_inputs(inputs: bool, coefficients: int | None, *, is_table: bool) -> None:
    if inputs and is_table:
        fix = "Export to .nc or .mat, with no table and no option of the rates."
        raise InputError("a table cannot hold the inputs, which are arrays", fix)
    if coefficients is not None and not inputs:
        raise InputError("coefficients are given only with the inputs", "Ask for the inputs too.")
    if coefficients is not None and not (isinstance(coefficients, Integral) and coefficients > 0):
        raise InputError(f"coefficients is {coefficients!r}", "Give a whole number, 1 or more.")


def _refuse_code(groups: list[ResultGroup]) -> None:
    for group in groups:
        if any("python" in entry for entry in copies.entries(group.definition)):
            raise InputError(
                f"the inputs of {group.path} come from Python code that is kept in the store",
                "If you trust the store, use --allow-code.",
            )


def _builder_at(
    builder: MakeBuilder, group: ResultGroup, store: Location | None, labels: Mapping[str, Any]
) -> Builder:
    """The group's builder. Of a cell's labels, it is given those that are the study's own."""
    if store and (stored := root.groups(store).get(group.path)):
        names = list(stored.grid.parameters)
        if lost := [name for name in names if name not in labels]:
            raise InputError(f"{group.path} has lost its label '{lost[0]}'", "Cut it with .sel.")
    else:
        names = [n for n in labels if n != "dimension" and not n.startswith("sweep_")]
    return builder(group.definition, store, {name: labels[name] for name in names})
