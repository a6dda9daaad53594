# Each worker is a PBS job of one CPU. Run on a node that can submit jobs and that they can reach.

cluster:
  kind: pbs
  workers: 16  # jobs, which are all submitted at once
  time_limit_minutes: 60  # workers retire before this, and are replaced
  memory_gb: 2  # for each job
  wait_minutes: 30  # give up after this long without a worker
  # queue: normal  # qsub -q
  # account: my-project  # qsub -A
  # interface: ib0  # the network between this node and the workers
  # setup:  # shell lines to run before the worker starts
  #   - module load python
  # directives:  # more lines for the job's header, each after #PBS
  #   - -m n
