#!/bin/bash
# A batch script to copy, for when a run needs modules or steps of its own around it:
#   sbatch slurm.sbatch job.yaml
# Submitting it again resumes an unfinished run. `wavesweep launch slurm` writes one for you.
#SBATCH --job-name=wavesweep
#SBATCH --nodes=4
#SBATCH --time=2:00:00
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --output=wavesweep-%j.log
#SBATCH --open-mode=append
# Go on if a node fails, and stop in good order before the time limit.
#SBATCH --no-kill
#SBATCH --signal=B:TERM@30

# module load nodejs gcc

# Slurm signals only this shell, so wavesweep has to take its place.
exec wavesweep launch slurm --here "$@"
