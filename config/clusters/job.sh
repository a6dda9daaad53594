#!/bin/bash
# The whole study as one SLURM job, with a worker on each of its CPUs. From the project's folder:
#   sbatch config/clusters/job.sh
# Add your site's partition and account, here or as options of sbatch, which win over these lines.

#SBATCH --job-name=hopperband
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --mem-per-cpu=2G
#SBATCH --time=00:30:00

set -e
source .venv/bin/activate
dvc repro
