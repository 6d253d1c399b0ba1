# Processes on this machine, listening on loopback only. This is the default.
kind: local
# workers: 4                # by default one for each core; --workers overrides it
# memory: 4 GiB             # of each worker; by default an equal share of the machine's
