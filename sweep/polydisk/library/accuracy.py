"""Warnings for results that are less accurate than a caller would assume."""

from __future__ import annotations

import inspect
import warnings

from sweep.errors import SweepWarning

ASSUMED = 1e-9  # a relative error above this gets a warning


def warn(message: str) -> None:
    """Warn at the caller's own line, however deep in the library the cause was met."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("sweep."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, SweepWarning, stacklevel=level)


def check(what: str, error: float, cause: str) -> None:
    """Warn if an estimated error is too large to pass in silence."""
    if not error <= ASSUMED:
        warn(f"{what} is accurate only to {error:.0e}, because {cause}")
