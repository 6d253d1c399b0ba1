"""Where a store is: a folder, or any fsspec URL. Every write to a folder is atomic and durable."""

from __future__ import annotations

import asyncio
import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import fsspec
from zarr.abc.buffer import Buffer
from zarr.abc.store import Store
from zarr.storage import FsspecStore, LocalStore

from sweep.errors import InputError, StoreError


@dataclass(frozen=True)
class Location:
    """Keys are paths inside the store, with ``/`` between their parts."""

    url: str  # absolute, so that it means the same on every worker

    @staticmethod
    def of(store: str | os.PathLike[str]) -> Location:
        text = os.fspath(store).removeprefix("file://")
        if not text:
            raise InputError("the store's path is empty")
        if "://" not in text:
            return Location(str(Path(text).expanduser().resolve()))
        if text.startswith("memory://"):
            raise InputError(f"{text} exists in one process only", "Give a folder or a shared URL.")
        try:
            fsspec.core.url_to_fs(text)
        except (ImportError, ValueError) as error:
            raise InputError(f"cannot use {text}: {error}") from error
        return Location(text.rstrip("/"))

    def __str__(self) -> str:
        with suppress(ValueError, OSError):
            return str(Path(self.url).relative_to(Path.cwd()))
        return self.url

    @property
    def is_local(self) -> bool:
        return "://" not in self.url

    def zarr(self, *, read_only: bool = False) -> Store:
        if self.is_local:
            return _DurableStore(self.url, read_only=read_only)
        options = {"use_listings_cache": False}
        return FsspecStore.from_url(self.url, storage_options=options, read_only=read_only)

    def _at(self, key: str) -> tuple[Any, str]:
        if self.is_local:  # a folder's name may hold characters that mean something in a URL
            return fsspec.filesystem("file"), str(Path(self.url, key))
        files, root = fsspec.core.url_to_fs(self.url, use_listings_cache=False)
        return files, f"{root}/{key}".rstrip("/")

    def names(self, key: str = "") -> list[str]:
        """What lies directly under a key. Only the store itself must not be a file."""
        if self.is_local:
            with suppress(FileNotFoundError, *[NotADirectoryError] * bool(key)):
                return sorted(os.listdir(Path(self.url, key)))
            return []
        files, path = self._at(key)
        try:
            entries = [entry.rstrip("/") for entry in files.ls(path, False)]
        except FileNotFoundError:
            return []
        return sorted(entry.rpartition("/")[2] for entry in entries if not key or entry != path)

    def read(self, key: str) -> bytes | None:
        files, path = self._at(key)
        try:
            return files.cat_file(path)
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, key: str, data: bytes) -> None:
        files, path = self._at(key)
        if self.is_local:
            _write(Path(path), data)
        else:
            files.pipe_file(path, data)

    def modified(self, key: str) -> float:
        """When a key was written, in seconds by the file server's own clock."""
        files, path = self._at(key)
        return files.modified(path).timestamp()

    def remove(self, key: str) -> None:
        """Delete a key and all below it, if it is there."""
        files, path = self._at(key)
        with suppress(FileNotFoundError):
            if self.is_local:
                files.rm_file(path) if os.path.isfile(path) else shutil.rmtree(path)
            else:
                files.rm(path, recursive=True)

    def move(self, source: str, target: str) -> None:
        """Rename a folder. An object store cannot, so there it is copied and the source stays."""
        (files, old), (_, new) = self._at(source), self._at(target)
        if self.is_local:
            _make_folder(Path(new).parent)
            os.rename(old, new)
            _sync_folder(Path(new).parent)
        else:
            paths = files.find(old)
            files.copy(paths, [new + path.removeprefix(old) for path in paths])


@contextmanager
def writing(location: Location) -> Iterator[None]:
    """A full disk is no cell's fault."""
    try:
        yield
    except OSError as error:
        raise StoreError(
            f"cannot write to {location}: {error.strerror or error}",
            "Finished cells are kept. Put this right, and run the same command again.",
        ) from error


class _DurableStore(LocalStore):
    """zarr's own local store never syncs, so a status could reach the disk before its values."""

    def set_sync(self, key: str, value: Buffer) -> None:
        self._check_writable()
        _write(self.root / key, value.to_bytes())

    async def set(self, key: str, value: Buffer) -> None:
        await asyncio.to_thread(self.set_sync, key, value)

    async def set_if_not_exists(self, key: str, value: Buffer) -> None:
        if not await self.exists(key):
            await self.set(key, value)


def _write(path: Path, data: bytes) -> None:
    _make_folder(path.parent)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except BaseException:
        partial.unlink(missing_ok=True)
        raise
    _sync_folder(path.parent)


def _make_folder(path: Path) -> None:
    if not path.is_dir():
        _make_folder(path.parent)
        path.mkdir(exist_ok=True)
        _sync_folder(path.parent)


def _sync_folder(path: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno != errno.EINVAL:  # some network file systems cannot sync a folder
                raise
        finally:
            os.close(descriptor)
