"""Results as netCDF, Parquet, CSV or MATLAB files, written a block at a time."""

from sweep.analysis.export.formats import export

__all__ = ["export"]
