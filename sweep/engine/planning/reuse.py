"""Deciding which of a store's groups a run keeps, and saying what it holds beyond the study."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from sweep.engine.planning.changes import beyond_the_study, differences
from sweep.errors import InputError
from sweep.grid import Grid, listed
from sweep.methods.base.group import Group
from sweep.store.group import StoredGroup


def reusable_groups(
    groups: list[Group],
    grids: Mapping[str, Grid],
    readings: Mapping[str, Mapping[str, Any]],
    stored: Mapping[str, StoredGroup],
    renamed_code: Mapping[str, str],
    recompute: bool,
) -> dict[str, StoredGroup]:
    """The stored groups whose cells still answer the study's question, by path."""
    kept, changes = {}, {}
    for group in groups:
        _check_case(group.path, stored)
        if (old := stored.get(group.path)) is None:
            continue
        if found := differences(old, group, grids[group.path], readings[group.path], renamed_code):
            changes[group.path] = found
        else:
            old.check_whole()
            kept[group.path] = old
    if changes and not recompute:
        named = dict.fromkeys(change for found in changes.values() for change in found)
        location = stored[next(iter(changes))].location
        raise InputError(
            f"{location} holds {listed([*changes], 5)} from a different study: {'; '.join(named)}",
            "Use another store (-o), or --recompute to replace only the groups affected.",
        )
    return kept


def surplus_and_losses(
    groups: list[Group],
    grids: Mapping[str, Grid],
    stored: Mapping[str, StoredGroup],
    kept: Mapping[str, StoredGroup],
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The sentences of ``Plan.surplus`` and ``Plan.losses``. Groups that are alike share one."""
    alike: dict[tuple[bool, str], list[str]] = {}
    for group in (group for group in groups if group.path in stored):
        beyond = "; ".join(beyond_the_study(stored[group.path], group, grids[group.path]))
        alike.setdefault((group.path in kept, beyond), []).append(group.path)
    surplus, losses = [], []
    for (is_kept, beyond), paths in alike.items():
        if is_kept and beyond:
            surplus.append(f"{listed(paths)} with {beyond}")
        elif beyond:
            losses.append(
                f"replacing {listed(paths)} also deletes what is not in the study: {beyond}"
            )
    if others := [path for path in stored if path not in grids]:
        surplus.append(listed(others))
    note = "the store keeps results that the study does not ask for: {}. sweep remove deletes them."
    return tuple(map(note.format, surplus)), tuple(losses)


def _check_case(path: str, stored: Mapping[str, StoredGroup]) -> None:
    """Refuse a path that a disk which ignores case would confuse with a stored one."""
    for other in stored:
        pairs = zip(path.split("/"), other.split("/"), strict=False)
        new, old = next(((a, b) for a, b in pairs if a != b), ("", "?"))
        if new.casefold() == old.casefold():
            cause = f"the name '{new}' differs from the stored '{old}' only in case"
            raise InputError(cause, "Some file systems ignore case. Rename it.")
