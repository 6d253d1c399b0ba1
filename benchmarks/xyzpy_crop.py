"""The peer for light cells: xyzpy's ``Crop``, to zarr, with a cell that computes nothing."""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
import xyzpy

from benchmarks.processes import WORKERS

_NOTHING = np.zeros(64)


def cell(a: int, b: int) -> tuple[float, np.ndarray]:
    return float(a + b), _NOTHING


def harvest(folder: Path, cells: int) -> None:
    runner = xyzpy.Runner(
        cell, var_names=["x", "y"], var_dims={"y": ["step"]}, var_coords={"step": range(64)}
    )
    harvester = xyzpy.Harvester(runner, str(folder / "xyzpy.zarr"), engine="zarr")
    crop = harvester.Crop(name="crop", parent_dir=str(folder), batchsize=10_000)
    crop.sow_combos({"a": range(cells // 1000), "b": range(1000)}, verbosity=0)
    crop.grow_missing(num_workers=WORKERS, verbosity=0)
    assert crop.reap().x.sel(a=7, b=5) == 12


if __name__ == "__main__":
    harvest(Path(sys.argv[1]), int(sys.argv[2]))
