"""One zarr group of a store, read and written a block at a time.

A block is a box of cells with one chunk in each array of results. Its chunk of ``status`` is
written last, so a block that has one is whole. docs/store.md describes the format.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from typing import Any

import numpy as np
import zarr

from sweep._typing import Array
from sweep.errors import InputError
from sweep.grid import Axis, Grid, Region, Tiling
from sweep.store.integrity.files import GroupFiles, Place
from sweep.store.integrity.seal import Seal, sealed_chunk
from sweep.store.integrity.view import CheckedView
from sweep.store.layout import PREFIX, STATUS, Status
from sweep.store.location import Location
from sweep.store.traits import Traits, traits_of

_WRITERS = 4  # threads for one block: most of a write is spent waiting for the disk
_READERS = 16  # threads that check seals on an object store, where each read is a round trip
_CHUNK_NAME = re.compile(r"c(\.[0-9]+)*")


class StoredGroup:
    """The group at ``key``, as it was when first read. Variables go by their declared names."""

    def __init__(self, location: Location, key: str) -> None:
        self.location, self.key, self.files = location, key, GroupFiles(location, key)
        self._arrays: dict[str, zarr.Array[Any]] = {}

    def __reduce__(self) -> Any:
        return StoredGroup, (self.location, self.key)

    @cached_property
    def view(self) -> CheckedView:
        return CheckedView(self.files)

    def array(self, name: str) -> zarr.Array[Any]:
        """One of the group's arrays, by the name that it is stored under."""
        if name not in self._arrays:
            with self.files.reading(f"{name}/zarr.json"):
                path = f"{self.key}/{name}"
                self._arrays[name] = zarr.open_array(self.view, path=path, mode="r", zarr_format=3)
        return self._arrays[name]

    @property
    def generation(self) -> str:
        """A hash that changes whenever the definition, the grid, the index or the variables do."""
        with self.files.reading("zarr.json"):
            return self.files.attributes["generation"]

    @property
    def traits(self) -> Traits:
        with self.files.reading("zarr.json"):
            return traits_of(self.files.attributes)

    @property
    def definition(self) -> dict[str, Any]:
        """A study with this group alone: all that its values depend on, apart from the grid."""
        with self.files.reading("zarr.json"):
            return json.loads(self.files.attributes["definition"])

    @property
    def path(self) -> str:
        """Where the group belongs in a store, according to its definition."""
        sections = (self.definition.get(key, ()) for key in ("methods", "families", "functions"))
        return "/".join(name for section in sections for name in section)

    @property
    def variables(self) -> list[str]:
        """The declared names of the arrays that hold results, with ``status`` last."""
        return [name.removeprefix(PREFIX) for name in self.files.variables]

    def stored_name(self, variable: str) -> str:
        return PREFIX + variable if PREFIX + variable in self.files.variables else variable

    def dimensions(self, name: str) -> tuple[str, ...]:
        return getattr(self.array(name).metadata, "dimension_names", None) or ()

    @cached_property
    def grid(self) -> Grid:
        """The grid of cells, rebuilt from the stored coordinates."""
        names, axes = self.files.names, self.dimensions(STATUS.name)
        others = names[len(axes) : names.index("dimension") - 1]

        def axis(name: str) -> Axis:
            along = {o: self.coordinate(o) for o in others if self.dimensions(o) == (name,)}
            return Axis(name, self.coordinate(name), along)

        return Grid(tuple(map(axis, axes)))

    @cached_property
    def index(self) -> Axis:
        """The axis of the curves: ``step``, or ``n``."""
        name = self.files.names[self.files.names.index("dimension") - 1]
        return Axis(name, self.coordinate(name))

    @cached_property
    def tiling(self) -> Tiling:
        return Tiling(self.array(STATUS.name).shape, self.array(STATUS.name).chunks)

    def chunks(self, variable: str) -> set[Place]:
        """The blocks for which a variable has a chunk. Stray files beyond the grid are ignored."""
        if not self.files.is_original:
            raise InputError(
                f"{self.location} was rewritten by another program, so it can only be read",
                "Use the store that the run wrote, or a copy of its whole folder.",
            )
        name = self.stored_name(variable)
        leaves = filter(_CHUNK_NAME.fullmatch, self.location.names(f"{self.key}/{name}"))
        places = {f"{name}/{leaf}": self.files.place_of(leaf) for leaf in leaves}
        return {
            place
            for key, place in places.items()
            if self.tiling.has(place) and key == self.files.chunk_key(name, place)
        }

    def coordinate(self, name: str) -> Array:
        return self._read(name, ())

    def read(self, variable: str, region: Region) -> Array:
        return self._read(self.stored_name(variable), region)

    def write(self, region: Region, values: Mapping[str, Array], seal: Seal) -> None:
        """Write one block. Its status goes last, when the rest is on disk."""
        place = self.tiling.place(region)

        def put(variable: str) -> None:
            block = values[variable]
            room = [
                (0, side - size) for side, size in zip(self.tiling.tile, block.shape, strict=False)
            ]
            if any(after for _, after in room):  # a chunk at the edge has the full size too
                block = np.pad(block, room + [(0, 0)] * (block.ndim - len(room)), mode="edge")
            self.write_chunk(self.files.chunk_key(self.stored_name(variable), place), block, seal)

        with ThreadPoolExecutor(_WRITERS) as writers:
            list(writers.map(put, values.keys() - {STATUS.name}))
        put(STATUS.name)

    def write_chunk(self, key: str, values: Array, seal: Seal) -> None:
        chunk = sealed_chunk(values, self.files.sealed_place(key), seal)
        self.location.write(f"{self.key}/{key}", chunk)

    def statuses(self) -> Iterator[tuple[Region, Array]]:
        """Each block with the status of its cells. Only blocks that were written are read."""
        tiling, written = self.tiling, self.chunks(STATUS.name)
        for region in tiling.regions():
            if tiling.place(region) in written:
                yield region, self.read(STATUS.name, region)
            else:
                shape = tuple(part.stop - part.start for part in region)
                yield region, np.broadcast_to(np.int8(Status.PENDING), shape)

    def is_unchecked(self, place: Place) -> bool:
        """Whether a block was written by an older release. See ``Seal.unchecked``."""
        return (self.files.block_seal(place) or Seal()).unchecked

    def check_description(self) -> None:
        """Refuse a group whose metadata or coordinates are missing or altered."""
        for name in self.files.names:
            if name not in self.files.variables:
                self.coordinate(name)
            elif self.files.manifest is not None:
                self.files.document(name)
            else:  # with no hash to go by, zarr must at least be able to open it
                self.array(name)

    def check_present(self) -> None:
        """Refuse a group in which a written block has lost a chunk. It reads no chunk."""
        written = self.chunks(STATUS.name)
        for name in self.files.variables if written else []:
            for place in sorted(written - self.chunks(name)):
                raise self.files.damage(self.files.chunk_key(name, place), "the chunk is missing")

    def check_whole(self) -> None:
        """Refuse a group with any chunk missing or out of place. It reads only the seals."""
        self.check_present()
        if self.files.manifest is None:
            return
        names = self.files.variables
        keys = (self.files.chunk_key(name, place) for name in names for place in self.chunks(name))
        with ThreadPoolExecutor(_READERS) as readers:
            each = map if self.location.is_local else readers.map
            for _ in each(partial(self.files.chunk, tail_only=True), keys):
                pass

    def _read(self, name: str, region: Region) -> Array:
        """Text comes as Python objects, for the reason that ``DataVariable.blank`` gives."""
        array = self.array(name)
        with self.files.reading(name):
            return np.array(array[region], object if array.dtype.kind == "T" else array.dtype)
