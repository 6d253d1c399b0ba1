"""Parameter sweeps of Blaschke products and unwinding on the polydisk.

The public interface is the list below. Its names are imported when first used, so that
``sweep.polydisk`` needs neither Dask nor zarr.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sweep.errors import ClusterError, InputError, StoreError, SweepWarning

if TYPE_CHECKING:
    from sweep import polydisk
    from sweep.analysis.export import export
    from sweep.analysis.pictures import plot, report
    from sweep.analysis.tables import rates, summary
    from sweep.api import open, replay, run, status

__version__ = "0.1.0"

__all__ = [
    "ClusterError",
    "InputError",
    "StoreError",
    "SweepWarning",
    "export",
    "open",
    "plot",
    "polydisk",
    "rates",
    "replay",
    "report",
    "run",
    "status",
    "summary",
]

_HOMES = {
    "export": "analysis.export",
    "plot": "analysis.pictures",
    "report": "analysis.pictures",
    "rates": "analysis.tables",
    "summary": "analysis.tables",
}


def __getattr__(name: str) -> Any:
    if name == "polydisk":
        return import_module("sweep.polydisk")
    if name in __all__:
        return getattr(import_module(f"sweep.{_HOMES.get(name, 'api')}"), name)
    raise AttributeError(f"module 'sweep' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
