"""A store as a lazy ``xarray.DataTree``, also while a run is writing it."""

from __future__ import annotations

from typing import Any

import xarray as xr
from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import ByteRequest, Store
from zarr.storage import WrapperStore

from sweep.errors import StoreError
from sweep.store import root
from sweep.store.location import Location


def open_tree(location: Location) -> xr.DataTree:
    nodes = {"/": xr.Dataset(attrs=root.attributes(location))}
    for path, group in root.groups(location).items():
        if group.is_original:
            group.check_whole()
        key = f"{group.key}/zarr.json"
        store: Any = _Pinned(location.zarr(read_only=True), key, location.read(key))
        with group.reading(""):
            nodes[path] = xr.open_dataset(
                store,
                engine="zarr",
                group=group.key,
                consolidated=False,
                cache=False,
                zarr_format=3,
            )
    tree = xr.DataTree.from_dict(nodes)
    tree.encoding["source"] = location.url
    return tree


class _Pinned(WrapperStore[Store]):
    """Refuses to read a group that has been rewritten: old labels would meet new values."""

    def __init__(self, store: Store, key: str, metadata: bytes | None) -> None:
        super().__init__(store)
        self.key, self.metadata = key, metadata

    def _with_store(self, store: Store) -> _Pinned:
        return _Pinned(store, self.key, self.metadata)

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        value = await self._store.get(key, prototype, byte_range)
        if not key.endswith("zarr.json"):
            now = await self._store.get(self.key, prototype)
            if now is None or now.to_bytes() != self.metadata:
                raise StoreError(
                    "the group has been grown or recomputed since it was opened",
                    "Open the store again.",
                )
        return value
