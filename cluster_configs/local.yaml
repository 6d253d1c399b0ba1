# Processes on this machine, listening on loopback only. This is the default.
kind: local
