#!/usr/bin/env bash
#SBATCH --job-name=spca-array
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
# Usage: sbatch --array=5,10,20 [--ntasks=R ...] jobscripts/array.sbatch INPUT PREFIX [FIT_OPTION...]
# One fit for each cardinality in the array, into PREFIX-k5.h5 and so on.
set -euo pipefail
# SLURM runs a copy of this script, and knows where the original is.
original=$(scontrol show job "${SLURM_JOB_ID:?submit this with sbatch}" | sed -n '0,/^ *Command=/s///p')
# shellcheck source=jobscripts/common.sh
source "${SPCA_JOBSCRIPTS:-$(dirname "${original%%.sbatch*}")}/common.sh"

k=${SLURM_ARRAY_TASK_ID:?give sbatch the cardinalities with --array}
run_to_the_end fit "${1:?name the input}" -k "$k" -o "${2:?name a prefix for the results}-k$k.h5" "${@:3}"
