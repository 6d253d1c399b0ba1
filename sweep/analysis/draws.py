"""Find the axes that are only seeds, so as to suggest treating them as draws."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from sweep.store import root
from sweep.store.location import Location

if TYPE_CHECKING:
    from sweep.analysis.group import ResultGroup


def ensemble_hint(location: Location) -> str:
    """A sentence that points to ``--over`` if an axis of the store is only a ``seed``, or "".

    It reads only the store's metadata, without xarray, so that it is quick at the end of a run.
    """
    groups = [group for group in root.groups(location).values() if group.traits.unwinds]
    outlines = [(g.definition, g.dimensions("status"), g.array("status").shape) for g in groups]
    return _hint(_seeds(outlines), str(location))


def hint_for(groups: Iterable[ResultGroup], store: str) -> str:
    """The same sentence for some groups of a store."""
    return _hint(draw_axes(groups), store)


def draw_axes(groups: Iterable[ResultGroup]) -> tuple[str, ...]:
    """The axes that are only seeds in the unwindings among these groups."""
    return _seeds((g.definition, g.axes, g.shape) for g in groups if g.traits.unwinds)


def _seeds(outlines: Iterable[tuple[Any, tuple[str, ...], tuple[int, ...]]]) -> tuple[str, ...]:
    """The axes that are only seeds, given the definition, axes and shape of each group."""
    seeds: dict[str, bool] = {}
    for definition, names, shape in outlines:
        uses = set(_uses({key: v for key, v in definition.items() if key != "methods"}))
        for axis in (axis for axis, size in zip(names, shape, strict=True) if size > 1):
            only_seed = {key for key, name in uses if name == axis} == {"seed"}
            seeds[axis] = seeds.get(axis, True) and only_seed
    return tuple(axis for axis, only_seed in seeds.items() if only_seed)


def _hint(axes: tuple[str, ...], store: str) -> str:
    if not axes:
        return ""
    flags = [word for axis in axes for word in ("--over", axis)]
    command = shlex.join(["sweep", "summary", store, *flags])
    subject = f"axis {axes[0]} is" if len(axes) == 1 else f"axes {', '.join(axes)} are"
    advice = f"For the rate of each ensemble of draws, run: {command}"
    return f"The {subject} used only for random seeds. {advice}"


def names_in(entry: Any) -> set[str]:
    """The words in the formulas of a definition, or of any part of it."""
    return {name for _, name in _uses(entry)}


def _uses(entry: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Yield each word of each formula in a definition, after the key that holds the formula."""
    if isinstance(entry, Mapping):
        for inner, value in entry.items():
            yield from _uses(value, inner)
    elif isinstance(entry, list):
        for value in entry:
            yield from _uses(value, key)
    elif key != "kind":
        yield from ((key, name) for name in re.findall(r"(?<![\w.])[^\W\d]\w*", str(entry)))
