"""The mathematics of Blaschke products and unwinding on the polydisk, without Dask or zarr.

The names in ``__all__`` are the public library. Submodules are the batched code behind it and
behind the sweeps, and may change.

>>> from sweep import polydisk
>>> polydisk.unwind_fixed("1", "1 - z/2", steps=3).residual
array([0.5  , 0.25 , 0.125])
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__all__ = [
    "Convergence",
    "Expansion",
    "HardyFunction",
    "InfiniteProduct",
    "InnerFunction",
    "Polynomial",
    "Projection",
    "Samples",
    "TaylorSeries",
    "convergence_criterion",
    "disk",
    "interval",
    "malmquist_takenaka",
    "moebius_complement",
    "project",
    "projection_kernel",
    "unwind_adaptive",
    "unwind_fixed",
    "unwind_greedy",
    "unwind_inner_outer",
]

if TYPE_CHECKING:
    from sweep.polydisk.library.expansion import Expansion
    from sweep.polydisk.library.families import Samples, disk, interval
    from sweep.polydisk.library.functions import HardyFunction, TaylorSeries
    from sweep.polydisk.library.inner import InnerFunction
    from sweep.polydisk.library.polynomial import Polynomial
    from sweep.polydisk.library.products import Convergence, InfiniteProduct, convergence_criterion
    from sweep.polydisk.library.projections import (
        Projection,
        malmquist_takenaka,
        moebius_complement,
        project,
        projection_kernel,
    )
    from sweep.polydisk.library.unwindings import (
        unwind_adaptive,
        unwind_fixed,
        unwind_greedy,
        unwind_inner_outer,
    )
else:
    # Names load on first use, so that a worker which wants one kernel imports only that.
    _HOMES = {
        "expansion": ("Expansion",),
        "families": ("Samples", "disk", "interval"),
        "functions": ("HardyFunction", "TaylorSeries"),
        "inner": ("InnerFunction",),
        "polynomial": ("Polynomial",),
        "products": ("Convergence", "InfiniteProduct", "convergence_criterion"),
        "projections": (
            "Projection",
            "malmquist_takenaka",
            "moebius_complement",
            "project",
            "projection_kernel",
        ),
        "unwindings": ("unwind_adaptive", "unwind_fixed", "unwind_greedy", "unwind_inner_outer"),
    }

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(_import_module(f"{__name__}.library.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
