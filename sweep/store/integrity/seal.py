"""The seal that ties a chunk to its place: its group, its array and its block.

A checksum shows only that a chunk is whole, and not that it belongs where it lies. So each chunk
ends with a seal, which holds a hash of its place. The seal is a *skippable frame* of Zstandard
(RFC 8878, section 3.1.2), which every decoder passes over. Any zarr reader therefore sees an
ordinary chunk, and the seal is written and replaced together with the values that it vouches for.

    Zstandard frame with the values | skippable frame with the seal | CRC-32C of both
"""

from __future__ import annotations

import hashlib
import struct
from typing import NamedTuple

import google_crc32c
import numpy as np
from numcodecs import VLenUTF8, Zstd

from sweep._typing import Array

LEVEL = -7  # a fast setting: digits hardly shrink at any level, and repeats still do at this one

_SKIPPABLE = 0x184D2A50
_CONTENT = struct.Struct("<I?16s")  # the revision, whether unchecked, and the hash
_HEADER = struct.pack("<II", _SKIPPABLE, _CONTENT.size)
_CRC_BYTES = 4
TAIL_BYTES = len(_HEADER) + _CONTENT.size + _CRC_BYTES
"""So many bytes at the end of a chunk are enough to check its seal."""


class Seal(NamedTuple):
    """What a seal says of its block, besides its place."""

    revision: int = 0
    """How often the block had been written before. No chunk may be older than its status."""
    unchecked: bool = False
    """Whether its done cells come from an older release, and may lack newer variables.

    The next run computes those cells again, compares them, and fills in what they lack.
    """


def sealed_chunk(values: Array, place: str, seal: Seal) -> bytes:
    """Encode a whole chunk as the array's codecs would, with a seal for ``place``."""
    if values.dtype == object:
        raw = VLenUTF8().encode(values.flatten())
    else:
        raw = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    frame, tail = bytes(Zstd(LEVEL).encode(raw)), _HEADER + _CONTENT.pack(*seal, _hash(place, seal))
    checksum = google_crc32c.extend(google_crc32c.value(frame), tail)
    return b"".join([frame, tail, checksum.to_bytes(_CRC_BYTES, "little")])


def seal_of(chunk: bytes, place: str) -> Seal | None:
    """The seal of a chunk, or of its tail. None if it has none, or has that of another place."""
    tail = chunk[-TAIL_BYTES:]
    if len(tail) < TAIL_BYTES or not tail.startswith(_HEADER):
        return None
    revision, unchecked, digest = _CONTENT.unpack(tail[len(_HEADER) : -_CRC_BYTES])
    seal = Seal(revision, unchecked)
    return seal if digest == _hash(place, seal) else None


def _hash(place: str, seal: Seal) -> bytes:
    return hashlib.sha256(f"{place} {seal.revision} {seal.unchecked:d}".encode()).digest()[:16]
