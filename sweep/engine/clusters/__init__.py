"""Where the workers come from: this machine, a running scheduler, a batch system or SSH hosts.

``choice`` turns the options of a run and its cluster file (``settings``) into a ``Cluster``, whose
interface is in ``cluster``. There are three sorts: ``local`` starts processes here, ``existing``
connects to workers that someone else started, and ``jobs`` starts workers on other machines.
``checks`` then makes sure that the workers can do the run. ``fork_server`` lets local workers start
quickly.
"""
