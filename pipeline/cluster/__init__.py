"""Where tasks run.

`workers` chooses a place for each job, and `pool` hands its tasks to dask. A cluster of processes
is held by a `keeper`, whose workers are `local`, `queued` as batch jobs, or `steps` of our own job.
"""
