"""Planning blocks of cells and running them on Dask. It knows no mathematics."""
