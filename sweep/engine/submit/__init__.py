"""``sweep submit``: hand a whole run to a batch system, as a job array.

A job array runs one script several times, as numbered *tasks*. They share no Dask scheduler and
never talk to each other. ``array`` lays out the store, saves an ``order`` that says which blocks
are pending, and queues the job. Each ``task`` then computes its ``share`` of those blocks on a
local Dask cluster. The last to end completes the store's record of the run, which stays open if a
task was killed outright or never started. ``standing`` tells other commands how a submission is
doing.
"""
