"""Making a group from its layout, and finding the layout of a group that exists."""

from __future__ import annotations

import hashlib
import json
from enum import IntEnum
from typing import Any

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec, ZstdCodec
from zarr.storage import MemoryStore

from sweep._typing import Array
from sweep.errors import InputError
from sweep.grid import FILE_HASH
from sweep.store.group import StoredGroup
from sweep.store.integrity import manifest, seal
from sweep.store.integrity.manifest import GROUP, Manifest, metadata_hash
from sweep.store.layout import REASON, STATUS, DataVariable, Layout
from sweep.store.location import Location

_LONG_NAMES = {
    "step": "terms of the unwinding",
    "n": "number of terms of the sum",
    "dimension": "number of variables",
    FILE_HASH: "SHA-256 of the file",
}


def create(location: Location, key: str, layout: Layout, late: list[str]) -> StoredGroup:
    """Write the metadata, the manifest and the coordinates of a group whose cells are all pending.

    No chunk of results is written, so the time does not grow with the number of cells. ``late`` is
    as in ``Manifest``.
    """
    coordinates = _coordinates(layout)
    documents = _documents(layout, coordinates)
    for name, document in documents.items():
        twin = next((n for n in documents if n != name and n.casefold() == name.casefold()), None)
        if twin and location.names(f"{key}/{name}"):
            cause = f"the file system of {location} ignores case, so '{name}' and '{twin}' clash"
            raise InputError(cause, "Rename the parameter.")
        location.write(f"{key}/zarr.json" if name == GROUP else f"{key}/{name}/zarr.json", document)
    hashes = {name: metadata_hash(name, document) for name, document in documents.items()}
    location.write(f"{key}/{manifest.KEY}", Manifest(hashes, layout.readings, late).to_bytes())
    group = StoredGroup(location, key)
    for name, (_, values) in coordinates.items():
        group.write_chunk(group.files.chunk_key(name, ()), values, seal.Seal())
    return group


def layout_of(group: StoredGroup) -> Layout:
    """The layout that would make this group again, with no study at hand."""
    grid, found = group.grid, group.files.manifest
    results = [name for name in group.variables if name not in (REASON.name, STATUS.name)]
    return Layout(
        path=group.path,
        definition=group.definition,
        traits=group.traits,
        grid=grid,
        index=group.index,
        variables=tuple(_variable(group, name) for name in results),
        block=group.tiling.tile,
        dimension_grid=grid.only(group.dimensions("dimension")),
        dimension=group.coordinate("dimension"),
        readings=found.readings if found else {},
        parameters=frozenset(name for name in results if group.stored_name(name) != name),
    )


def _variable(group: StoredGroup, name: str) -> DataVariable:
    array = group.array(group.stored_name(name))
    attributes: Any = array.attrs
    members = zip(
        attributes.get("flag_meanings", "").split(), attributes.get("flag_values", ()), strict=True
    )
    make_enumeration: Any = IntEnum
    flags = make_enumeration("Flags", dict(members)) if "flag_values" in attributes else None
    inner_axes = array.ndim - len(group.grid.axes)
    return DataVariable(
        name,
        attributes["long_name"],
        per_step=inner_axes > 0,
        dtype="str" if array.dtype.kind == "T" else array.dtype.name,
        flags=flags,
        per_zero=inner_axes > 1,
    )


def _coordinates(layout: Layout) -> dict[str, tuple[tuple[str, ...], Array]]:
    """The dimensions and the values of each coordinate, in the order of ``GroupFiles.names``."""
    found = {axis.name: ((axis.name,), axis.values) for axis in layout.grid.axes}
    for axis in layout.grid.axes:
        found |= {name: ((axis.name,), column) for name, column in axis.coordinates.items()}
    return {
        **found,
        layout.index.name: ((layout.index.name,), layout.index.values),
        "dimension": (layout.dimension_grid.names, np.asarray(layout.dimension)),
    }


def _documents(
    layout: Layout, coordinates: dict[str, tuple[tuple[str, ...], Array]]
) -> dict[str, bytes]:
    """The ``zarr.json`` of the group and of each array. zarr composes them, in memory."""
    names = [*coordinates, *layout.stored_names]
    definition = json.dumps(layout.definition, sort_keys=True)
    question = definition, layout.grid.identity, layout.index.labels, names
    attributes = {
        "definition": json.dumps(layout.definition),
        "traits": layout.traits.to_json(),
        "arrays": " ".join(names),
        "generation": hashlib.sha256(repr(question).encode()).hexdigest()[:32],
        "manifest": manifest.KEY,
    }
    memory: dict[str, Any] = {}
    group = zarr.create_group(MemoryStore(memory), attributes=attributes)
    encoding: dict[str, Any] = {  # as ``seal.sealed_chunk`` writes it
        "compressors": [ZstdCodec(level=seal.LEVEL), Crc32cCodec()],
        "chunk_key_encoding": {"name": "default", "separator": "."},
    }
    for name, (dimensions, values) in coordinates.items():
        group.create_array(
            name,
            dimension_names=dimensions,
            shape=values.shape,
            chunks=values.shape,
            dtype="str" if values.dtype == object else values.dtype,
            attributes={"long_name": _LONG_NAMES.get(name, name)},
            **encoding,
        )
    along = [name for axis in layout.grid.axes for name in axis.coordinates]
    for variable in layout.all_variables:
        inner = variable.inner_shape(len(layout.index))
        inner_names = (layout.index.name, layout.stored_name("zero"))[: len(inner)]
        group.create_array(
            layout.stored_name(variable.name),
            dimension_names=(*layout.grid.names, *inner_names),
            shape=(*layout.grid.shape, *inner),
            chunks=(*layout.block, *inner),
            dtype=variable.dtype,
            fill_value=variable.fill,
            attributes=variable.attributes | {"coordinates": " ".join(["dimension", *along])},
            **encoding,
        )
    return {key.rpartition("/")[0] or GROUP: value.to_bytes() for key, value in memory.items()}
