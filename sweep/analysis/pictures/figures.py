"""The figures by name, and ``plot``, which draws one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes as Panel
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from sweep.analysis.census import STATUS_ORDER
from sweep.analysis.ensembles import with_options
from sweep.analysis.group import ResultGroup
from sweep.analysis.output_file import File, checked_path, written_atomically
from sweep.analysis.pictures import canvas, captions, cell_classes, chosen_points, over_parameters
from sweep.analysis.pictures.canvas import INK, Options, literal
from sweep.analysis.pictures.cell_selection import selected
from sweep.analysis.pictures.lines import quantities
from sweep.analysis.pictures.page import STYLE, Page, drawing_on
from sweep.analysis.pictures.terms import terms
from sweep.analysis.rate_options import Axes, RateOptions, Window
from sweep.analysis.replayed import Replay, Replayer
from sweep.analysis.source import Patterns, Source, select_groups
from sweep.errors import InputError, suggest
from sweep.store.layout import Status
from sweep.store.traits import RELEASED_TRAITS, Traits

FORMATS = ".png", ".svg", ".pdf"
MAX_CURVES = 2000


def _status(groups: list[ResultGroup], options: Options) -> Figure:
    """Draw a bar for each group, divided by the shares of its cells that have each status."""
    counts = np.zeros((len(groups), len(Status)), int)
    for row, group in zip(counts, groups, strict=True):
        for region in group.regions():
            row += np.bincount(group.read(region)["status"], minlength=len(Status))
    figure, (axes,) = canvas.panels(1, size=(7, 1 + 0.22 * len(groups)))
    left, places, entries = np.zeros(len(groups)), range(len(groups)), {}
    for status in STATUS_ORDER:
        name, shares = status.name.lower(), 100 * counts[:, status] / counts.sum(axis=1)
        style: dict[str, Any] = {"facecolor": cell_classes.FLAT[name], "edgecolor": INK, "lw": 0.4}
        axes.barh(places, shares, 0.7, left, **style)
        left += shares
        entries[f"{counts[:, status].sum():,} {name}"] = Patch(**style)
    axes.set_yticks(places, [literal(group.path) for group in groups])
    axes.set(xlim=(0, 100), ylim=(len(groups) - 0.4, -0.6), xlabel="share of the cells, in %")
    captions.legend(figure, entries, above=True)
    return figure


@dataclass(frozen=True)
class Kind:
    """A kind of figure: how it is drawn, which groups it can show, and which options it takes."""

    draw: Callable[[list[ResultGroup], Options], Figure]
    shows: Callable[[Traits], bool]  # whether it can show a group that has these traits
    options: tuple[str, ...]  # that it heeds


_UNWINDS, _SUMS_GAPS = attrgetter("unwinds"), attrgetter("sums_gaps")
_LINES, _PLANES = ("color", "overlay", "curves"), ("x", "y", "color")
_LOG_LINES = *_LINES, "logx"
_STEPWISE = *_LOG_LINES, "over", "against", "window"
_FITTED = *_PLANES, "over", "against", "model", "window", "law"

FIGURES = {
    "residuals": Kind(quantities.residuals, _UNWINDS, _STEPWISE),
    "clock": Kind(
        quantities.clock, lambda t: t.unwinds and t.sums_gaps, (*_LOG_LINES, "over", "window")
    ),
    "energy": Kind(quantities.energy, _UNWINDS, _STEPWISE),
    "sums": Kind(quantities.sums, _SUMS_GAPS, _LOG_LINES),
    "lost": Kind(quantities.lost, attrgetter("loses_energy"), _LINES),
    "chosen": Kind(chosen_points.chosen, attrgetter("finds_factors"), ("curves",)),
    "terms": Kind(terms, _UNWINDS, ("window",)),
    "rates": Kind(over_parameters.rates, _UNWINDS, _FITTED),
    "last": Kind(over_parameters.last, _UNWINDS, (*_PLANES, "over")),
    "summary": Kind(over_parameters.summary, lambda t: True, (*_FITTED, "column")),
    "verdicts": Kind(over_parameters.verdicts, lambda t: not t.unwinds, ("x", "y")),
    "status": Kind(_status, lambda t: True, ()),
}


def plot(
    source: Source,
    figure: str = "residuals",
    *,
    groups: Patterns = None,
    select: Mapping[str, Any] | None = None,
    over: Axes = None,
    against: str = "step",
    model: str | None = None,
    window: Window = None,
    x: str | None = None,
    y: str | None = None,
    color: str | None = None,
    overlay: bool | None = None,
    logx: bool = False,
    curves: int = Options.curves,
    law: str | None = None,
    column: str | None = None,
    size: tuple[float, float] | None = None,
    ax: Panel | Iterable[Panel] | None = None,
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    footnote: bool = True,
    file: File | None = None,
    overwrite: bool = False,
    allow_code: bool = False,
    replay: Replay | None = None,
) -> Figure:
    """Draw one figure, without pyplot.

    Parameters
    ----------
    source, groups, against, model, window
        As for ``sweep.summary``.
    over
        An axis, or several, to treat as draws. A figure of curves then has a panel for each
        function, and shows the median of each ensemble in a band that holds its middle 80%.
    figure
        ``residuals``, ``clock``, ``energy``, ``sums`` or ``lost``, which have a curve for each
        cell; ``rates``, ``last``, ``summary`` or ``verdicts``, which are drawn over parameters;
        ``chosen``; ``terms``, which shows the signal or image of one cell; or ``status``.
    select
        A value, a list or a slice to keep of each parameter named.
    x, y, color
        The parameters that go across, go up, and colour the lines. By default a map has the two
        with the most values, and curves are coloured by the one that best explains how they end.
    overlay
        Whether all groups share one panel. By default they do if they are few, with one cell each.
    logx
        Whether the steps are on a logarithmic axis.
    curves
        The most cells drawn of each group.
    law
        The one law whose rates are drawn. Unlike ``model``, it changes no fit.
    column
        The column that the figure ``summary`` draws, such as ``"observed_order"``.
    size
        The width and height, in inches. The panels, legend and letters are arranged to suit it.
        Below a width of 4.8 the legend goes above the panels, and text is 6.5 to 7.5 points.
        A warning says if the panels come out too small.
    ax
        Your own Matplotlib axes to draw on, or a list of them with one for each panel. The legend,
        the title and the footnote go with the first.
    title, xlabel, ylabel
        Text in place of ours. It is shown as it is written, and ``""`` leaves it out.
    footnote
        Whether to say under the figure what it leaves out, and what its marks mean.
    file, overwrite
        A PNG, SVG or PDF file to write, and whether to replace it if it exists.
    allow_code
        Whether ``terms`` and ``chosen`` may run the store's Python code, to rebuild a cell.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which you can change further or save.

    Examples
    --------
    >>> import sweep
    >>> tree = sweep.run("quickstart", "quickstart.zarr")
    >>> figure = sweep.plot(tree, "residuals", select={"r": 0.3, "t": 0.6}, color="s")
    >>> figure.axes[0].get_yscale()
    'log'
    >>> figure.savefig("residuals.png")
    """
    if figure not in FIGURES:
        raise InputError(f"there is no figure '{figure}'", suggest(str(figure), FIGURES))
    path = None if file is None else checked_path(file, FORMATS, overwrite=overwrite)
    page = Page.checked(size, ax, title=title, xlabel=xlabel, ylabel=ylabel, footnote=footnote)
    kind, options = FIGURES[figure], Options(x, y, color, overlay, logx, curves, law, column)
    rate_options = RateOptions.checked(over, against, model, window)
    selection = select_groups(source, groups)
    found = [g for g in selection.groups if kind.shows(g.traits) and g.size]
    if not found:
        methods = ", ".join(name for name, traits in RELEASED_TRAITS.items() if kind.shows(traits))
        cause = f"'{figure}' shows the results of {methods}, and there are none here"
        raise InputError(cause, f"The figures are {', '.join(FIGURES)}.")
    found = with_options(selected(found, select or {}), rate_options)
    _check(figure, options, found)
    if rate_options.window and "model" not in kind.options:  # there is no fit, so cut the curves
        found = selected(found, {"step": slice(*rate_options.window)})
    options = replace(options, replayer=Replayer(replay, selection.location, allow_code))
    drawn = draw(figure, found, options, page)
    page.warn_if_crowded(drawn)
    if path:
        with written_atomically(path) as partial_file:
            save(drawn, partial_file, path.suffix[1:].lower())
    return drawn


def _check(figure: str, options: Options, groups: list[ResultGroup]) -> None:
    """Refuse options that this figure does not take, and parameters that no group has."""
    heeded = FIGURES[figure].options
    given = [name for name, value in vars(options).items() if value != getattr(Options, name)]
    for name in *given, *groups[0].options.given:
        if name not in heeded:
            raise InputError(f"'{figure}' has no use for {name}", suggest("", heeded))
    over = groups[0].options.over
    if over and "curves" in heeded and (idle := {"color", "curves"}.intersection(given)):
        cause = f"bands have no use for {min(idle)}"
        raise InputError(cause, "They take every draw, and the colour of their method.")
    known = {name for group in groups for name in group.parameters}
    for name in filter(None, (options.x, options.y, options.color)):
        if name in over:
            raise InputError(f"{name} is averaged over", "Draw against another parameter.")
        if name not in known:
            raise InputError(f"no group here has a parameter '{name}'", suggest(name, known))
    if options.y and options.x in (None, options.y):
        raise InputError(f"y is {options.y}, but x is not another parameter", "Give both.")
    if not 1 <= options.curves <= MAX_CURVES:
        raise InputError(f"curves is {options.curves}", f"Give from 1 to {MAX_CURVES:,}.")


def draw(
    figure: str, groups: list[ResultGroup], options: Options, page: Page | None = None
) -> Figure:
    with drawing_on(page or Page()):
        captions.finish(drawn := FIGURES[figure].draw(groups, options))
    return drawn


def save(figure: Figure, file: Path | Any, extension: str, dpi: int = 300) -> None:
    with rc_context(STYLE):
        figure.savefig(file, format=extension, dpi=dpi, facecolor="white")
