# A Dask scheduler that is already running. Its workers are yours to start and stop.
#
# They need this version of blaschke-sweep, and must see the store under the same path or URL.
# Give each one thread: dask worker ADDRESS --nworkers 8 --nthreads 1
kind: scheduler

address: tcp://127.0.0.1:8786
# scheduler_file: scheduler.json    # in place of address; paths start from this file's folder

# tls:                      # for a tls:// address; by default as Dask is configured
#   ca_file: ca.pem
#   cert: client.pem
#   key: client.key
