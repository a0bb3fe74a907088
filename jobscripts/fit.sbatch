#!/usr/bin/env bash
#SBATCH --job-name=spca-fit
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
# Usage: sbatch [--nodes=N --ntasks=R ...] jobscripts/fit.sbatch INPUT -o RESULT.h5 -k K ...
# Runs spca fit. Near the time limit it saves its progress, goes back in the queue, and resumes.
set -euo pipefail
# SLURM runs a copy of this script, and knows where the original is.
original=$(scontrol show job "${SLURM_JOB_ID:?submit this with sbatch}" | sed -n '0,/^ *Command=/s///p')
# shellcheck source=jobscripts/common.sh
source "${SPCA_JOBSCRIPTS:-$(dirname "${original%%.sbatch*}")}/common.sh"

run_to_the_end fit "$@"
