"""One run at a time on a store, without file locks, which network file systems do not honour.

A run writes its claim and only then looks for others, so of two that start together at least one
sees the other. It renews the claim as it goes. A claim is dead if its process is known to be gone,
or, where that cannot be seen, if it has not been renewed for ``LEASE`` seconds.
"""

from __future__ import annotations

import getpass
import json
import os
import random
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import psutil

from sweep.errors import InputError, StoreError
from sweep.store.location import Location

LEASE = 120.0
_FOLDER = ".claims"

Holder = Mapping[str, Any]


class Claim:
    """``share`` lets the tasks of one submission hold the store together."""

    def __init__(self, location: Location, share: str | None = None) -> None:
        self.location = location
        self.key = f"{_FOLDER}/{uuid.uuid4().hex}.json"
        self.lost = False
        self.holder = {
            "user": _user(),
            "host": socket.gethostname(),
            "machine": _machine(),
            "pid": os.getpid(),
            "born": _born(os.getpid()),
            "since": datetime.now(UTC).isoformat(timespec="seconds"),
            "share": share,
        }

    def write(self) -> None:
        try:
            self.location.write(self.key, json.dumps(self.holder).encode())
        except FileNotFoundError:  # another run, as it left, removed the empty folder
            self.location.write(self.key, json.dumps(self.holder).encode())

    def renew(self) -> None:
        self.lost |= self.location.read(self.key) is None
        if not self.lost:
            self.write()

    def check(self) -> None:
        if self.lost:
            raise StoreError(f"this run stalled, and another has taken over {self.location}")

    def release(self) -> None:
        _drop(self.location, self.key)

    def rivals(self, is_queued: Callable[[Holder], bool]) -> list[Holder]:
        """The other live claims. Dead ones are cleared on the way."""
        now, found = self.location.modified(self.key), []
        for key, holder in holders(self.location).items():
            if key == self.key or (holder.get("share") and holder["share"] == self.holder["share"]):
                continue
            try:
                age = now - self.location.modified(key)
            except FileNotFoundError:
                continue
            if is_queued(holder) if "job" in holder else _is_alive(holder, age):
                found.append(holder)
            else:
                self.location.remove(key)
        return found


@contextmanager
def claimed(
    location: Location, is_queued: Callable[[Holder], bool], share: str | None = None
) -> Iterator[Claim]:
    """Hold the store, or refuse. ``is_queued`` tells whether a submission still holds it."""
    claim, stop = Claim(location, share), threading.Event()

    def keep_alive() -> None:
        while not stop.wait(LEASE / 12):
            with suppress(OSError):  # a full disk is reported by the writes that matter
                claim.renew()

    renewing = threading.Thread(target=keep_alive, daemon=True)
    renewing.start()
    try:
        _take(claim, is_queued)
        yield claim
    finally:
        stop.set()
        renewing.join()
        with suppress(OSError):
            claim.release()


def hand_over(location: Location, holder: Holder) -> None:
    """Leave a claim that lasts as long as the batch job that it names."""
    location.write(f"{_FOLDER}/{holder['share']}.json", json.dumps(holder).encode())


def withdraw(location: Location, share: str) -> None:
    _drop(location, f"{_FOLDER}/{share}.json")


def holders(location: Location) -> dict[str, Holder]:
    found: dict[str, Holder] = {}
    for name in location.names(_FOLDER):
        if name.endswith(".json") and (text := location.read(f"{_FOLDER}/{name}")) is not None:
            try:
                found[f"{_FOLDER}/{name}"] = dict(json.loads(text))
            except (ValueError, TypeError):
                found[f"{_FOLDER}/{name}"] = {}
    return found


def _take(claim: Claim, is_queued: Callable[[Holder], bool]) -> None:
    for _ in range(3):  # two runs that start together both step back, for different times
        try:
            claim.write()
        except OSError as error:
            raise InputError(
                f"cannot write to {claim.location}: {error.strerror or error}"
            ) from error
        if not (rivals := claim.rivals(is_queued)):
            return
        claim.release()
        time.sleep(random.SystemRandom().uniform(0, 0.3))
    rival = rivals[0]
    who = f"batch job {rival['job']}" if "job" in rival else f"process {rival.get('pid')}"
    fix = "Wait for it, stop it, or use another store."
    if rival.get("machine") != _machine() and "job" not in rival:
        fix += f" If it has died, its claim lapses within {LEASE:.0f} seconds."
    raise InputError(
        f"{claim.location} is busy: {who} of {rival.get('user')} on {rival.get('host')} "
        f"has held it since {rival.get('since')}",
        fix,
    )


def _drop(location: Location, key: str) -> None:
    location.remove(key)
    if location.is_local:
        with suppress(OSError):
            Path(location.url, _FOLDER).rmdir()


def _is_alive(holder: Holder, age: float) -> bool:
    if holder.get("machine") == _machine():
        born = _born(holder["pid"])
        return born is not None and abs(born - holder["born"]) < 2
    return age < LEASE


def _born(pid: int) -> float | None:
    """When a live process began, after the machine's start: numbers are reused, clocks are set."""
    try:
        process = psutil.Process(pid)
        alive = process.status() != psutil.STATUS_ZOMBIE
        return process.create_time() - psutil.boot_time() if alive else None
    except psutil.NoSuchProcess:
        return None


def _machine() -> str:
    """Equal for two processes only if each can see the other's process number."""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {os.readlink('/proc/self/ns/pid')} {_user()}"
    return f"{socket.gethostname()} {_user()}"


def _user() -> str:
    with suppress(OSError, KeyError):
        return getpass.getuser()
    return "an unknown user"
