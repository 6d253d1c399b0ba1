"""A run handed whole to a batch system, as a job array with no scheduler between its tasks.

``array`` lays out the store and queues the job, leaving an ``order`` that says what was pending.
Each ``task`` computes its ``share`` of that on local Dask, and the last to end closes the record.
"""
