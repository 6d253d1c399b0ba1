"""Running studies and opening their stores from Python."""

from __future__ import annotations

import logging
import os
import warnings
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from functools import partial
from typing import TYPE_CHECKING, Any

from sweep.analysis.census import Census, census_of, take_census
from sweep.analysis.overview import cautions
from sweep.errors import InputError, SweepWarning, in_python
from sweep.store.layout import Status
from sweep.store.location import Location
from sweep.store.tree import open_tree

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

    from sweep.engine.planning.plan import Plan
    from sweep.polydisk import Expansion

Path = str | os.PathLike[str]


def run(
    study: Path | Mapping[str, Any],
    out: Path | None = None,
    *,
    client: Client | None = None,
    cluster: Path | Mapping[str, Any] | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    recompute: bool = False,
    retry_failed: bool = False,
    cell_timeout: float | None = None,
    allow_code: bool = False,
    progress: bool | None = None,
) -> xr.DataTree:
    """Run, resume or extend a study, and open its store.

    A study is a grid of parameters, with families of polynomials, functions, and the methods to
    apply to them. Each point of the grid is a cell. Cells that the store already holds are kept,
    so call it again after an interruption, or after adding values.

    Parameters
    ----------
    study
        A YAML file, the name of a shipped pipeline such as ``"quickstart"``, or a mapping with the
        keys of such a file. The command ``sweep list`` names the pipelines.
    out
        The store, as a folder or an fsspec URL. By default it is ``<name>.zarr``, after the study.
    client
        Your own Dask client, to do the work.
    cluster
        A cluster to start for the work: a file of settings, a shipped name or a mapping.
    scheduler
        The address of a running Dask scheduler, to do the work.
    workers
        The number of worker processes. Without ``client``, ``cluster`` or ``scheduler`` they run
        on this machine, by default one for each core.
    recompute
        Whether to replace stored results whose definition in the study has changed. Otherwise such
        a study is refused.
    retry_failed
        Whether to compute failed cells again.
    cell_timeout
        A cell that takes more than so many seconds fails, and the others go on.
    allow_code
        Whether the study may import the Python files that it names. A callable in a mapping needs
        no permission.
    progress
        Whether to show progress, and then a line that names the store. By default both are shown on
        terminals and in notebooks, and the line also when ``out`` is left out.

    Returns
    -------
    xarray.DataTree
        The store, opened lazily. It has a group ``method/family/function`` for each unwinding, and
        ``criterion/family`` for each criterion. Parameters are the axes.

    Raises
    ------
    InputError
        If the study or an argument is refused. Nothing has been changed.
    StoreError
        If the store is damaged, or cannot be written.
    ClusterError
        If the cluster cannot do the work. Unfinished cells stay pending.

    Warns
    -----
    SweepWarning
        If cells failed, or missed the tolerance.

    Examples
    --------
    >>> import sweep
    >>> study = {
    ...     "steps": 3,
    ...     "parameters": {"a": [0.5, 0.9]},
    ...     "families": {"repeated": "1 - a*z"},
    ...     "functions": {"pole": "1/(1 - z/4)"},
    ...     "methods": ["fixed"],
    ... }
    >>> tree = sweep.run(study, "first.zarr")
    >>> tree["fixed/repeated/pole"].residual.sel(a=0.5).values.round(4)  # (2/7)**step
    array([0.2857, 0.0816, 0.0233])
    """
    from sweep.engine.clusters.choice import choose_cluster
    from sweep.engine.run import run_study, store_of
    from sweep.methods.registry import load_study
    from sweep.terminal.progress import is_watched, shown
    from sweep.terminal.results import totals
    from sweep.terminal.text import say

    loaded = load_study(study, allow_code=allow_code)
    location = store_of(loaded, out)
    chosen_cluster = choose_cluster(client, cluster, scheduler, workers)
    options = {"recompute": recompute, "retry_failed": retry_failed}
    display = nullcontext(lambda _: None) if progress is False else shown(in_logs=bool(progress))

    def announce(plan: Plan) -> None:
        for message in *loaded.warnings, *plan.losses:
            warnings.warn(in_python(message), SweepWarning, stacklevel=4)
        for note in plan.surplus:
            logging.getLogger("sweep").warning(note)

    with display as watch:
        plan, _ = run_study(
            loaded,
            location,
            chosen_cluster,
            watch,
            announce=announce,
            cell_timeout=cell_timeout,
            **options,
        )
    census = take_census(location, [part.layout.path for part in plan.parts])
    if progress or (progress is None and (out is None or is_watched())):
        say(f"{location}: {totals(census)}.", stderr=True)
    messages = list(cautions(location, census))
    if failures := [reason for reason in census.reasons if reason.status == "failed"]:
        first = f"{failures[0].group}: {failures[0].headline}"
        messages.append(f"{census[Status.FAILED]:,} cells failed; see sweep.status. In {first}")
    elif not census[Status.DONE] and census.reasons:
        messages.append(f"no cell at all is valid: {census.reasons[0].headline}")
    for message in messages:
        warnings.warn(message, SweepWarning, stacklevel=2)
    return open_tree(location)


def open(store: Path) -> xr.DataTree:
    """Open a store as a lazy tree, even while a run is writing it. No code in it is ever run.

    In a store, ``partial_sum`` is Σ(1 − |α|). For the reconstruction of a function, which the
    library calls by the same name, use ``replay``.

    Parameters
    ----------
    store
        The folder or the fsspec URL that a run wrote.

    Returns
    -------
    xarray.DataTree
        A group ``method/family/function`` for each unwinding, and ``criterion/family`` for each
        criterion. Parameters are the axes.

    Examples
    --------
    >>> import sweep
    >>> _ = sweep.run("quickstart", "quickstart.zarr")
    >>> tree = sweep.open("quickstart.zarr")
    >>> dict(tree["fixed/drifting/pole"].residual.sizes)
    {'s': 6, 'r': 5, 't': 4, 'step': 200}
    """
    return open_tree(_store_at(store))


def status(store: Path | xr.DataTree | xr.Dataset) -> dict[str, Any]:
    """Count the cells that are pending, done, invalid and failed, as ``status --json`` does.

    Parameters
    ----------
    store
        A store's path, a tree or one group's Dataset. Of a selection, or of an export that xarray
        has opened, only the cells that it has are counted.

    Returns
    -------
    dict
        The counts are under ``pending``, ``done``, ``invalid`` and ``failed``, and again for each
        group under ``groups``. ``reasons`` says why cells are invalid or failed. ``lacking`` has
        the groups whose done cells lack a variable that a run would fill in. ``notes`` has
        sentences on the store's batch job, or on why the last run stopped.

    Examples
    --------
    >>> import sweep
    >>> tree = sweep.run("quickstart", "quickstart.zarr")
    >>> counts = sweep.status(tree)
    >>> counts["done"], counts["failed"]
    (150, 0)
    """
    from sweep.engine.submit.standing import run_notes
    from sweep.engine.upkeep.lacking import lacking

    location: Location | None
    if isinstance(store, str | os.PathLike):
        census = take_census(location := _store_at(store))
    else:
        census, location = _census_of_tree(store)
    if location is None:
        return census.as_dict() | {"lacking": {}, "notes": []}
    notes = run_notes(location, has_pending=bool(census[Status.PENDING]))
    lacks = {path: found for path, found in lacking(location).items() if path in census.groups}
    return census.as_dict() | {"lacking": lacks, "notes": notes}


def _census_of_tree(tree: xr.DataTree | xr.Dataset) -> tuple[Census, Location | None]:
    """The counts and reasons in a tree, and its store if that is known."""
    from sweep.analysis.source import select_groups

    selection = select_groups(tree)
    return census_of(selection.groups), selection.location


def _store_at(path: Path) -> Location:
    """The store at a path, which a user may take an exported file to be."""
    location = Location.of(path)
    if location.is_local and os.path.isfile(location.url):
        raise InputError(
            f"{location} is a single file, such as an export, and not a store",
            "Pass the folder that the run wrote, which also holds what rebuilds a cell. "
            "To read an exported .nc file, use xarray.open_datatree.",
        )
    return location


def remove(
    store: Path,
    groups: str | Iterable[str] | None = None,
    select: Mapping[str, Any] | None = None,
    *,
    yes: bool = False,
) -> dict[str, int]:
    """Delete groups from a store, or values from their axes.

    It prints what would go, and asks at a terminal. Anywhere else it needs ``yes``.

    Parameters
    ----------
    store
        The folder or the fsspec URL that a run wrote.
    groups
        Paths of groups or parts of paths, such as ``"fixed"`` or ``"*/drifting/pole"``.
    select
        A value, a list or a slice for each parameter named. Only those values are then deleted.
    yes
        Whether to delete without asking.

    Returns
    -------
    dict
        The number of cells that were deleted, by the path of their group.

    Examples
    --------
    >>> import shutil
    >>> import sweep
    >>> tree = sweep.run("quickstart", "quickstart.zarr")
    >>> copy = shutil.copytree("quickstart.zarr", "trimmed.zarr")
    >>> gone = sweep.remove(copy, "fixed", select={"t": 0.6}, yes=True)  # doctest: +ELLIPSIS
    group...
    >>> gone
    {'fixed/drifting/pole': 30}
    """
    from sweep.engine.upkeep.removal import remove
    from sweep.terminal.removing import confirmed

    removed = remove(Location.of(store), groups, select or {}, partial(confirmed, yes=yes))
    return {removal.path: removal.cells or 0 for removal in removed}


def replay(
    store: Path | xr.DataTree,
    group: str,
    *,
    step: int | None = None,
    allow_code: bool = False,
    **cell: Any,
) -> Expansion:
    """Rebuild one stored cell as an expansion, whose terms can be evaluated.

    Parameters
    ----------
    store
        A store's path, or the tree that ``run`` or ``open`` returned.
    group
        The path of the cell's group, such as ``"fixed/drifting/pole"``.
    step
        The last step to rebuild; by default, all are. With ``inner_outer``, rebuilding a step takes
        as long as it did in the run.
    allow_code
        Whether to run the Python code kept in the store, if the cell came from such code.
    **cell
        A value for each of the group's axes, as in xarray's ``sel``.

    Returns
    -------
    sweep.polydisk.Expansion
        Its method ``partial_sum`` gives the reconstruction of the function, whereas the store's
        variable ``partial_sum`` is Σ(1 − |α|).

    Examples
    --------
    >>> import sweep
    >>> tree = sweep.run("quickstart", "quickstart.zarr")
    >>> found = sweep.replay(tree, "fixed/drifting/pole", s=0, r=0.3, t=0.6)
    >>> print(f"{found.partial_sum(50)(0.5, 0.5).real:.6f}")  # f is 1/0.7 there
    1.428571
    """
    from sweep.methods.replay import replay

    if not isinstance(store, str | os.PathLike):
        if "source" not in (encoding := getattr(getattr(store, "root", None), "encoding", {})):
            cause = f"this {type(store).__name__} does not say where its store is"
            raise InputError(cause, "Pass the store's path.")
        store = str(encoding["source"])
    return replay(_store_at(store), group, cell, allow_code, step)
