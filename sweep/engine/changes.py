"""Whether the cells of a stored group still answer the question that is being asked."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any

from sweep.grid import FILE, FILE_HASH, Axis, Grid
from sweep.methods.group import Group
from sweep.store.group import StoredGroup


def differences(stored: StoredGroup, group: Group, grid: Grid) -> list[str]:
    """What has changed, in the study file's own terms. New values on an axis are no change."""
    old, new = stored.definition, json.loads(json.dumps(group.definition))
    if group.dimension_is_idle and not _may_no_longer_fit(old, new):
        old["dimension"] = new["dimension"]
    found = list(_differences(old, new, ()))
    if not found and (was := _axes(stored.grid)) != (now := _axes(grid)):
        found.append(f"the axes were {was} and are now {now}")
    if not found and FILE in grid.names:
        before, after = _hashes(stored.grid), _hashes(grid)
        changed = (name for name, digest in after.items() if before.get(name, digest) != digest)
        found += [f"the contents of {name} have changed" for name in changed]
    return found


def _may_no_longer_fit(old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    """The user's code may have returned more variables than a lower dimension allows."""
    entries = (*new.get("families", {}).values(), *new.get("functions", {}).values())
    is_lower = not old["dimension"].isdigit() or int(old["dimension"]) > int(new["dimension"])
    return is_lower and any("python" in entry for entry in entries)


def _axes(grid: Grid) -> str:
    def named(axis: Axis) -> str:
        return f"{axis.name} ({', '.join(sorted(axis.columns))})" if axis.has_rows else axis.name

    return ", ".join(sorted(map(named, grid.axes))) or "none"


def _hashes(grid: Grid) -> dict[str, str]:
    (axis,) = grid.only([FILE]).axes
    return dict(zip(axis.labels, axis.coordinates[FILE_HASH].tolist(), strict=True))


def _differences(old: Any, new: Any, key: tuple[str, ...]) -> Iterator[str]:
    name = ".".join(key)
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        for part in {**old, **new}:
            yield from _differences(old.get(part), new.get(part), (*key, part))
        if key[2:] == ("choose",) and old.keys() == new.keys() and list(old) != list(new):
            yield f"the names under {name} are in another order, which renumbers the members"
    elif old != new:
        if key[-1] == "sha256":
            what = "code of {} has" if key[-2] == "python" else "contents of {} have"
            yield f"the {what.format('.'.join(key[:-1]))} changed"
        else:
            yield f"{name} was {_shown(old)} and is now {_shown(new)}"


def _shown(value: Any) -> str:
    text = "not set" if value is None else value if isinstance(value, str) else json.dumps(value)
    return text if len(text) <= 200 else f"{text[:200]}…"
