#!/usr/bin/env bash
#SBATCH --job-name=spca
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
# Usage: sbatch [--ntasks=R ...] jobscripts/command.sbatch COMMAND ARGUMENT...
# Runs any command of spca. A fit or a path requeues itself and resumes.
set -euo pipefail
# SLURM runs a copy of this script, and knows where the original is.
original=$(scontrol show job "${SLURM_JOB_ID:?submit this with sbatch}" | sed -n '0,/^ *Command=/s///p')
# shellcheck source=jobscripts/common.sh
source "${SPCA_JOBSCRIPTS:-$(dirname "${original%%.sbatch*}")}/common.sh"

if [[ ${1:-} == fit || ${1:-} == path ]]; then
  run_to_the_end "$@"
else
  trap '' USR1
  (become_spca "$ranks" "$@")
fi
