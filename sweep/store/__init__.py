"""The zarr store: where it is, how it is laid out, and how it is created, written and grown."""
