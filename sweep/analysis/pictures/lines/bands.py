"""Draw each ensemble as its median curve, in a band that holds the middle 80% of its members.

A panel compares all the methods and families on one function. So a parameter of the function gives
more panels, and one that only a family uses gives more bands in a panel.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep._typing import Array
from sweep.analysis.draws import names_in
from sweep.analysis.group import ResultGroup
from sweep.analysis.pictures import canvas, captions
from sweep.analysis.pictures.canvas import MAX_PANELS, Options, assignments
from sweep.analysis.pictures.cell_selection import Sample, constants, varying
from sweep.analysis.pictures.colours import group_colours
from sweep.analysis.pictures.lines import marks
from sweep.analysis.pictures.lines.axis_limits import DOTS, Traces, frame_decay
from sweep.errors import InputError
from sweep.store.layout import Status

if TYPE_CHECKING:
    from sweep.analysis.pictures.lines.curves import Curves

MAX_BANDS = 12  # in the legend, beyond which colours and dashes no longer tell them apart
_QUANTILES = 0.1, 0.5, 0.9
_FEWER = "Choose fewer groups, or select values of the parameters, as with -s r=0.3."


@dataclass(frozen=True)
class Band:
    """One ensemble in the figure."""

    group: ResultGroup
    panel: tuple[str, str]  # the lines of its panel's title
    label: str  # in the legend
    members: int  # that are done
    quantiles: Traces | None  # three curves, from the lowest; None if no member is done


def draw_bands(curves: Curves, groups: list[ResultGroup], options: Options) -> Figure:
    """Draw a figure of ``curves`` for groups of ensembles."""
    if (count := sum(group.size for group in groups)) > MAX_BANDS * MAX_PANELS:
        raise InputError(f"the figure would have {count:,} bands", _FEWER)
    alone = len(groups) == 1
    bands = [band for group in groups for band in _bands(curves, group, options, alone)]
    panels: dict[tuple[str, str], list[Band]] = defaultdict(list)
    for band in bands:
        panels[band.panel].append(band)
    if len(panels) > MAX_PANELS:
        cause = f"the figure would have {len(panels)} panels; the limit is {MAX_PANELS}"
        raise InputError(cause, _FEWER)
    styles = _styles(bands)
    figure, all_axes = canvas.panels(len(panels))
    for axes, (title, together) in zip(all_axes, panels.items(), strict=True):
        canvas.title(axes, *title)
        for band in together:
            if band.quantiles:
                _draw(axes, band.quantiles, styles[band.label])
        if not any(band.quantiles for band in together):
            canvas.empty(axes, "no cell is done")
    canvas.label_shared(all_axes, curves.x_label(groups[0]), curves.y)
    drawn = [band.quantiles for band in bands if band.quantiles]
    dotted, remark = frame_decay(all_axes, drawn, logx=options.logx)
    entries: dict[str, Artist] = {label: marks.legend_line(**s) for label, s in styles.items()}
    entries |= {dotted: marks.legend_line(ls=DOTS)} if dotted else {}
    captions.legend(figure, entries | marks.bound_key(drawn))
    captions.footnote(figure, [_meaning(bands), remark, marks.unlike_terms(groups)])
    return figure


def _bands(curves: Curves, group: ResultGroup, options: Options, alone: bool) -> Iterator[Band]:
    """Yield the band of each ensemble of a group.

    If the group is ``alone`` in the figure, what its bands share is in the title, not the legend.
    """
    group.require(*(names := curves.needs(group)))
    of_function = names_in([group.definition["functions"], group.definition["dimension"]])
    of_family = names_in(group.definition.get("families")) - of_function
    path = "/".join(filter(None, [group.method, group.family]))
    heading = group.path if options.overlay is False else str(group.function)
    if alone and (differing := of_family & set(varying(group))):
        heading, path, of_family = group.path, "", differing
    for region in group.regions():
        labels = group.labels(group.numbers(region))
        stacked = {n: group.by_member(v) for n, v in group.read_members(region, names).items()}
        for place, status in enumerate(stacked["status"]):
            done = status == Status.DONE
            found = Sample(group, {n: v[place][done] for n, v in stacked.items()}, done.sum())
            at = constants(group) | {name: labels[name][place] for name in varying(group)}
            own = assignments({name: v for name, v in at.items() if name in of_family})
            shared = assignments({n: v for n, v in sorted(at.items()) if n not in of_family})
            quantiles = _quantiles(curves.traces(found, options)) if len(found) else None
            label = ", ".join(filter(None, [path, own]))
            yield Band(group, (heading, shared), label, len(found), quantiles)


def _quantiles(members: Traces) -> Traces:
    """The quantiles of the members' curves, their highest floor and their median lower bound.

    Members may take their steps at different x, as when each removes its own number of zeros. They
    are then interpolated at the median x of each step, as far as every member reaches. One that has
    met its floor stays there, and so reaches any x.
    """
    assert members.floor is not None
    xs = np.broadcast_to(members.x, members.y.shape)
    x = np.median(xs, axis=0).astype(xs.dtype)
    is_aligned = (xs == x).all()
    if not is_aligned:
        first = xs[:, 0].max()
        last = np.where(members.y[:, -1] > members.floor[:, -1], xs[:, -1], xs.max()).min()
        x = np.unique(np.clip(x, first, max(first, last)))

    def at_x(ys: Array) -> Array:
        if is_aligned:
            return ys
        logs = np.log(np.maximum(ys, marks.NOTHING))
        return np.exp([np.interp(x, own, log) for own, log in zip(xs, logs, strict=True)])

    found = Traces(x, np.quantile(at_x(members.y), _QUANTILES, axis=0))
    found = replace(found, floor=at_x(members.floor).max(axis=0, keepdims=True))
    if members.bound is None:
        return found
    return replace(found, bound=np.median(at_x(members.bound), axis=0, keepdims=True))


def _styles(bands: list[Band]) -> dict[str, marks.Style]:
    """The style for each label: its method's colour, and dashes of its own.

    Dashes tell one method's families apart, and reveal curves that coincide.
    """
    groups = {band.label: band.group for band in bands}
    if len(groups) > MAX_BANDS:
        cause = f"{len(groups)} bands cannot be told apart; the limit is {MAX_BANDS}"
        raise InputError(cause, _FEWER)
    colours = group_colours(list(groups.values()), limit=MAX_BANDS)
    styles = zip(groups, colours, cycle(marks.GROUP_DASHES))
    return {label: {"color": colour, "ls": dashes} for label, colour, dashes in styles}


def _draw(axes: Axes, quantiles: Traces, style: marks.Style) -> None:
    """Draw one band. Its part below the floor is left out, since that shows the computation."""
    assert quantiles.floor is not None
    x, (low, median, high), (floor,) = quantiles.x, quantiles.y, quantiles.floor
    shading: dict[str, Any] = {"color": style["color"], "alpha": 0.15, "lw": 0, "gid": "band"}
    axes.fill_between(x, np.maximum(low, floor), np.maximum(high, floor), **shading)
    marks.curve(axes, x, median, floor, style | {"lw": 1.4})
    marks.floor(axes, x, floor, style["color"])
    if quantiles.bound is not None:
        marks.shade_below(axes, x[None], quantiles.bound)


def _meaning(bands: list[Band]) -> str:
    """A sentence that says what the lines and bands are, and of how many draws."""
    sizes = [band.members for band in bands if band.members > 1] or [1]
    count = " to ".join(dict.fromkeys(f"{size:,}" for size in (min(sizes), max(sizes))))
    over = " and ".join(bands[0].group.options.over)
    return f"Lines are medians of {count} cells over {over}, and bands hold the middle 80%."
