"""Letting one run at a time write to a store, without the file locks that NFS may not honour.

A claim is a small JSON file in the store that describes its holder. A run writes its claim and only
then looks for others, so of two that start together at least one sees the other. A claim is a
lease, which a thread renews. It is dead if its process is known to be gone or, where that cannot be
seen, if it has not been renewed for ``LEASE`` seconds.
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
"""In seconds. It must outlast a stall of the file system, but a dead run blocks others so long."""
_FOLDER = ".claims"

Holder = Mapping[str, Any]


class Claim:
    """This process's claim. Claims with the same ``share`` do not exclude each other.

    The tasks of one batch submission use that to hold the store together.
    """

    def __init__(self, location: Location, share: str | None = None) -> None:
        self.location = location
        self.key = f"{_FOLDER}/{uuid.uuid4().hex}.json"
        self.lost = False
        self.renewed = time.monotonic()
        self.fault: Exception | None = None  # of the latest renewal
        self.holder = {
            "user": _user(),
            "host": socket.gethostname(),
            "machine": _machine(),
            "pid": os.getpid(),
            "born": _start_time(os.getpid()),
            "since": datetime.now(UTC).isoformat(timespec="seconds"),
            "share": share,
        }

    def write(self) -> None:
        try:
            self.location.write(self.key, json.dumps(self.holder).encode())
        except FileNotFoundError:  # another run, as it left, removed the empty folder
            self.location.write(self.key, json.dumps(self.holder).encode())

    def renew(self) -> None:
        """Write the claim again, unless another run has taken it for dead and removed it.

        It never raises, since it runs in a thread. ``check`` reports a fault that lasts.
        """
        try:
            self.lost |= self.location.read(self.key) is None
            if not self.lost:
                self.write()
                # If the lease had run out, a run may have taken over while the write was held up.
                self.lost = self._has_lapsed() and any(self._others())
                if self.lost:
                    self.release()
        except Exception as error:
            self.fault = error
        else:
            self.renewed, self.fault = time.monotonic(), None

    def check(self) -> None:
        """Stop the run if it has lost its claim, or has failed to renew it for a whole lease."""
        if self.lost:
            raise StoreError(f"this run stalled, and another has taken over {self.location}")
        if (fault := self.fault) and self._has_lapsed():
            if isinstance(fault, StoreError):
                raise fault
            raise StoreError(
                f"cannot renew this run's claim on {self.location}: {fault}",
                "Finished cells are kept. Fix the cause, and run the same command again.",
            ) from fault

    def _has_lapsed(self) -> bool:
        return time.monotonic() - self.renewed > LEASE

    def _others(self) -> dict[str, Holder]:
        """The claims that exclude this one if they are live, by key."""
        share = self.holder["share"]
        return {
            key: holder
            for key, holder in holders(self.location).items()
            if key != self.key and not (share and holder.get("share") == share)
        }

    def release(self) -> None:
        _remove_claim(self.location, self.key)

    def rivals(self, is_queued: Callable[[Holder], bool]) -> list[Holder]:
        """The holders of the other live claims. Dead claims are removed on the way.

        Ages are measured against this claim's own file, so the clocks of two hosts need not agree.
        """
        now, found = self.location.modified(self.key), []
        for key, holder in self._others().items():
            try:
                age = now - self.location.modified(key)
            except FileNotFoundError:
                continue
            is_live = is_queued(holder) if "job" in holder else _is_alive(holder, age)
            if is_live:
                found.append(holder)
            else:
                self.location.remove(key)
        return found


@contextmanager
def claimed(
    location: Location, is_queued: Callable[[Holder], bool], share: str | None = None
) -> Iterator[Claim]:
    """Hold the store for as long as the context lasts, or refuse if another run holds it.

    ``is_queued`` tells whether the batch job that a holder names is still waiting or running. The
    claim is renewed twelve times in each lease, so that a few renewals may fail.
    """
    claim, stop = Claim(location, share), threading.Event()

    def keep_renewing() -> None:
        while not stop.wait(LEASE / 12):
            claim.renew()

    renewing = threading.Thread(target=keep_renewing, daemon=True)
    try:
        _acquire(claim, is_queued)
        renewing.start()  # only now, or it could take a claim not yet written for a lost one
        yield claim
    finally:
        stop.set()
        if renewing.is_alive():
            renewing.join()
        with suppress(OSError, StoreError):  # the claim then lapses
            claim.release()


def hand_over(location: Location, holder: Holder) -> None:
    """Leave a claim that lasts as long as the batch job that it names."""
    location.write(f"{_FOLDER}/{holder['share']}.json", json.dumps(holder).encode())


def withdraw(location: Location, share: str) -> None:
    """Remove the claim that ``hand_over`` left."""
    _remove_claim(location, f"{_FOLDER}/{share}.json")


def holders(location: Location) -> dict[str, Holder]:
    """The holder of each claim, by its key. That of an unreadable claim is empty."""
    found: dict[str, Holder] = {}
    for name in location.names(_FOLDER):
        key = f"{_FOLDER}/{name}"
        if name.endswith(".json") and (text := location.read(key)) is not None:
            found[key] = {}
            with suppress(ValueError, TypeError):
                found[key] = dict(json.loads(text))
    return found


def _acquire(claim: Claim, is_queued: Callable[[Holder], bool]) -> None:
    """Write the claim and look for rivals, and refuse if there is one at each of three tries.

    Two runs that start together both step back for a random time, so that one of them can win.
    """
    for _ in range(3):
        try:
            claim.write()
        except OSError as error:
            cause = f"cannot write to {claim.location}: {error.strerror or error}"
            raise InputError(cause) from error
        if not (rivals := claim.rivals(is_queued)):
            return
        claim.release()
        time.sleep(random.SystemRandom().uniform(0, 0.3))
    rival = max(rivals, key=lambda holder: "job" in holder)  # a job, rather than one of its tasks
    who = f"batch job {rival['job']}" if "job" in rival else f"process {rival.get('pid')}"
    fix = "Wait for it, stop it, or use another store."
    if rival.get("machine") != _machine() and "job" not in rival:
        fix += f" If it has died, its claim lapses within {LEASE:.0f} seconds."
    raise InputError(
        f"{claim.location} is busy: {who} of {rival.get('user')} on {rival.get('host')} "
        f"has held it since {rival.get('since')}",
        fix,
    )


def _remove_claim(location: Location, key: str) -> None:
    location.remove(key)
    if location.is_local:
        with suppress(OSError):
            Path(location.url, _FOLDER).rmdir()


def _is_alive(holder: Holder, age: float) -> bool:
    """On this machine, look for the process itself. Elsewhere, go by the age of its claim.

    Start times are compared within two seconds, because the time of boot is known only roughly.
    """
    if holder.get("machine") == _machine():
        born = _start_time(holder["pid"])
        return born is not None and abs(born - holder["born"]) < 2
    return age < LEASE


def _start_time(pid: int) -> float | None:
    """The seconds from boot to the start of a process, or None if it is not running.

    This tells it from a later process with the same number, even if the clock has been set.
    """
    try:
        process = psutil.Process(pid)
        alive = process.status() != psutil.STATUS_ZOMBIE
        return process.create_time() - psutil.boot_time() if alive else None
    except psutil.NoSuchProcess:
        return None


def _machine() -> str:
    """A name that is equal for two processes only if each can see the other's process number."""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {os.readlink('/proc/self/ns/pid')} {_user()}"
    return f"{socket.gethostname()} {_user()}"


def _user() -> str:
    with suppress(OSError, KeyError):
        return getpass.getuser()
    return "an unknown user"
