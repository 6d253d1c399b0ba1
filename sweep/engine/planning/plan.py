"""The plan of a run: its groups, their blocks, and estimates of time, memory and size.

Making a plan writes nothing. So this is where a study is refused if it is too large, or if the
store holds its groups with another meaning.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sweep.engine.planning.changes import comparable
from sweep.engine.planning.reuse import reusable_groups, surplus_and_losses
from sweep.engine.planning.sizing import block_shape, corner, target_seconds
from sweep.errors import InputError
from sweep.grid import Grid, listed
from sweep.methods.base.group import Cost, Group, Shared
from sweep.methods.pairing import MAX_CELLS, groups_of
from sweep.store import contents, root
from sweep.store.changing import growth
from sweep.store.group import StoredGroup
from sweep.store.layout import Layout, bytes_per_cell
from sweep.store.location import Location
from sweep.study.load import Study

_START_SECONDS = 3.0
"""To start a run and its workers. These four are measured on the machine of docs/performance.md."""
_CHUNK_SECONDS = 0.008  # to write one file of the store
_BYTE_SECONDS = 6e-9  # to store one byte of results
_WORKER_BYTES = 230 * 2**20  # of an idle worker
_RESULT_COPIES = 3  # as computed, as merged into the block, and as compressed


@dataclass(frozen=True, eq=False)
class Part:
    """One group of a plan: what it computes, how it is stored, and what it costs."""

    group: Group
    layout: Layout
    cost: Cost
    screening_cost: Cost
    stored: StoredGroup | None  # the cells that are kept
    rewrite: bool  # whether the group must be created or grown
    recompute: bool = False  # whether to replace cells that this release computes differently

    @property
    def seconds(self) -> float:
        """The expected time on one core if every cell is pending, not counting the screening."""
        block = corner(self.layout.grid, self.layout.block)
        computing = self.cost.seconds(block) * self.layout.grid.size / block.size
        return computing + self.layout.files * _CHUNK_SECONDS

    @property
    def screening_grid(self) -> Grid:
        """The axes on which the group's polynomials depend."""
        screening = self.group.screening
        return self.layout.grid.only(screening.names if screening else ())

    @cached_property
    def screening_key(self) -> object:
        """A key that is equal for groups that can share the findings of one screening."""
        if self.group.screening is None:
            return self.group.path
        return self.group.screening.key, self.screening_grid.identity

    @property
    def memory(self) -> float:
        """The peak memory of a worker that computes one block, in bytes."""
        block = corner(self.layout.grid, self.layout.block)
        return _WORKER_BYTES + self.cost.fixed_bytes + self.block_cost.bytes(block)

    @property
    def block_cost(self) -> Cost:
        """The cost of a block that screens its own polynomials, as it must after a lost worker."""
        cost, names = self.screening_cost, frozenset(self.screening_grid.names)
        screening = Shared(names, cost.cell, cost.cell_bytes)
        return replace(self.cost, shared=(*self.cost.shared, screening))


@dataclass(frozen=True, eq=False)
class Plan:
    study: Study
    parts: tuple[Part, ...]
    surplus: tuple[str, ...] = ()
    """Sentences on what the store holds beyond the study, and keeps."""
    losses: tuple[str, ...] = ()
    """Sentences on the stored groups that will be replaced."""

    @property
    def cells(self) -> int:
        return sum(part.layout.grid.size for part in self.parts)

    @property
    def blocks(self) -> int:
        return sum(part.layout.tiling.count for part in self.parts)

    @property
    def core_seconds(self) -> float:
        return sum(part.seconds + self.screening_seconds(part) for part in self.parts)

    def screening_seconds(self, part: Part) -> float:
        """A part's share of the time of its screening, which is split evenly among its users."""
        return part.screening_cost.seconds(part.screening_grid) / self._sharers[part.screening_key]

    @cached_property
    def _sharers(self) -> Counter[object]:
        """How many groups share each screening."""
        return Counter(part.screening_key for part in self.parts)

    def seconds(self, workers: int) -> float:
        """The expected wall time, by Graham's bound for list scheduling.

        That is an even share of the work for each worker, and then the wait for the longest block.
        """
        longest = max(part.seconds / part.layout.tiling.count for part in self.parts)
        return _START_SECONDS + (self.core_seconds + longest * (workers - 1)) / workers

    @property
    def memory(self) -> int:
        """The peak memory of one worker, in bytes."""
        return int(max(part.memory for part in self.parts))

    @property
    def bytes(self) -> int:
        """The size of the store before compression."""
        return sum(part.layout.bytes for part in self.parts)

    @property
    def files(self) -> int:
        """The number of files in the store, with the metadata of the root and of each folder."""
        parents = {p.layout.path.rsplit("/", up)[0] for p in self.parts for up in (1, 2)}
        return 1 + len(parents) + sum(part.layout.files for part in self.parts)

    @property
    def unused(self) -> list[str]:
        """The parameters on which no group depends."""
        used = {name for part in self.parts for name in part.group.names}
        return [name for name in self.study.grid.parameters if name not in used]

    def check_memory(self, limit: float | None) -> None:
        """Refuse the plan if a worker with ``limit`` bytes cannot compute its largest block."""
        if limit and self.memory > limit:
            path = max(self.parts, key=lambda part: part.memory).layout.path
            raise InputError(
                f"{path} needs about {self.memory / 2**20:,.0f} MiB on each worker, "
                f"and a worker has {limit / 2**20:,.0f} MiB",
                "Use fewer workers with more memory each, a smaller box or a smaller set.",
            )


def make_plan(study: Study, location: Location | None = None, *, recompute: bool = False) -> Plan:
    """Plan a study, keeping the cells that the store at ``location`` holds.

    A stored group whose meaning has changed is refused, or with ``recompute`` is replaced.
    """
    groups = groups_of(study)
    stored = contents.checked_groups(location) if location and root.find(location) else {}
    study.inputs.files.shelf = location  # files that have left a pattern are still in the store
    grids = {group.path: group.grid_in(study.grid) for group in groups}
    readings = {
        group.path: group.readings(grids[group.path]) if location else {} for group in groups
    }
    kept = reusable_groups(groups, grids, readings, stored, study.inputs.renamed_code, recompute)
    surplus, losses = surplus_and_losses(groups, grids, stored, kept)
    groups = [g.covering(kept[g.path].index) if g.path in kept else g for g in groups]
    grids |= {path: growth.union(old.grid, grids[path]) for path, old in kept.items()}
    if (cells := sum(grid.size for grid in grids.values())) > MAX_CELLS:
        cause = f"with the stored values there are {cells:,} cells; the limit is {MAX_CELLS:,}"
        raise InputError(cause, "Use another store.")
    with study.document.blamed():
        parts = []
        for group in groups:
            layout = _layout(study, group, grids[group.path], readings[group.path])
            parts.append(_uncut_part(group, layout, kept.get(group.path), recompute))
        whole = tuple(_with_screening_costs(parts))
    seconds = target_seconds(Plan(study, whole).core_seconds)
    return Plan(study, tuple(_cut_into_blocks(part, seconds) for part in whole), surplus, losses)


def _layout(study: Study, group: Group, grid: Grid, readings: Mapping[str, Any]) -> Layout:
    """A group's layout with the whole grid as one block, which is enough to estimate costs."""
    along = grid.only(group.dimension.names)
    return Layout(
        path=group.path,
        definition=group.definition,
        traits=group.traits,
        grid=grid,
        index=group.index,
        variables=group.variables(grid),
        block=grid.shape,
        dimension_grid=along,
        dimension=group.dimension.at(along.cells()).astype(np.int64).reshape(along.shape),
        readings=readings,
        parameters=frozenset([*study.grid.names, *study.grid.parameters]),
    )


def _is_laid_out(stored: StoredGroup, layout: Layout) -> bool:
    """Whether a stored group can be used as it is, with no rewriting."""
    return (
        stored.files.manifest is not None
        and stored.grid.identity == layout.grid.identity
        and comparable(stored.definition) == comparable(layout.definition)
        and set(stored.files.variables) == set(layout.stored_names)
    )


def _uncut_part(group: Group, layout: Layout, stored: StoredGroup | None, recompute: bool) -> Part:
    if stored and stored.files.manifest:  # it remembers files that have left their pattern
        layout = replace(layout, readings={**layout.readings, **stored.files.manifest.readings})
    if stored and (unknown := set(stored.variables) - {v.name for v in layout.all_variables}):
        cause = f"{stored.key} has {listed(sorted(unknown))}, which this release does not compute"
        raise InputError(cause, "Upgrade blaschke-sweep, or use another store.")
    rewrite = stored is None or not _is_laid_out(stored, layout)
    cost, results = group.cost(layout.grid), bytes_per_cell(layout.variables, len(group.index))
    cost = replace(
        cost,
        cell=cost.cell + _BYTE_SECONDS * results,
        cell_bytes=cost.cell_bytes + _RESULT_COPIES * results,
    )
    return Part(group, layout, cost, Cost(0), stored, rewrite, recompute)


def _with_screening_costs(parts: list[Part]) -> Iterator[Part]:
    """Fill in the cost of each part's screening, estimating a shared one only once."""
    costs: dict[object, Cost] = {}
    for part in parts:
        if (screening := part.group.screening) and part.screening_key not in costs:
            costs[part.screening_key] = screening.cost(part.layout.grid)
        yield replace(part, screening_cost=costs.get(part.screening_key, Cost(0)))


def _cut_into_blocks(part: Part, seconds: float) -> Part:
    """Choose blocks that take about ``seconds``. A group that is not rewritten keeps its own."""
    if part.stored and not part.rewrite:
        block = part.stored.tiling.tile
    else:
        block = block_shape(part.layout.grid, part.block_cost, seconds)
    return replace(part, layout=replace(part.layout, block=block))
