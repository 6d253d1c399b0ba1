"""Where the workers come from: this machine, a scheduler that exists, a batch system, SSH hosts.

``choice`` turns a run's options and its ``settings`` into a ``Cluster``. For ``batch`` and ``ssh``,
``remote`` starts a scheduler here and a ``fleet`` keeps jobs alive, each of which runs ``worker``.
``scripts`` writes what a batch system reads, and ``queues`` talks to it.
"""
