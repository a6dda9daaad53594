# Where the study runs. Changing this file reruns nothing.
# clusters/ has examples for a running scheduler, SLURM, PBS, SGE and LSF.

cluster:
  workers: null  # dask's local workers; null means as many as the CPUs and memory allow
