# A dask scheduler that is already running. It and its workers need this same hopperband.

cluster:
  kind: address
  # For tls://, give dask its certificates as usual: distributed.comm.tls in its own settings.
  address: tcp://127.0.0.1:8786
  wait_minutes: 5  # give up after this long without a worker
