#!/usr/bin/env bash
#SBATCH --job-name=spca-scaling
#SBATCH --time=01:00:00
# Usage: sbatch --ntasks=R [--nodes=N] jobscripts/scaling.sbatch TIMES.csv INPUT -k K [FIT_OPTION...]
# Runs one fit on 1, 2, 4, ... R ranks, from SPCA_FEWEST_RANKS if the matrix needs several nodes.
set -euo pipefail
# SLURM runs a copy of this script, and knows where the original is.
original=$(scontrol show job "${SLURM_JOB_ID:?submit this with sbatch}" | sed -n '0,/^ *Command=/s///p')
# shellcheck source=jobscripts/common.sh
source "${SPCA_JOBSCRIPTS:-$(dirname "${original%%.sbatch*}")}/common.sh"

table=${1:?name the table to write}
result=$table.$SLURM_JOB_ID.h5
trap 'rm -f "$result"' EXIT
echo ranks,read_seconds,solve_seconds >"$table"
for ((count = ${SPCA_FEWEST_RANKS:-1}; ; count *= 2)); do
  ((count < ranks)) || count=$ranks
  summary=$(become_spca "$count" fit "${@:2}" -o "$result" --json)
  [[ $summary =~ \"read_seconds\":([^,]+),\"solve_seconds\":([^,]+) ]]
  echo "$count,${BASH_REMATCH[1]},${BASH_REMATCH[2]}" >>"$table"
  ((count < ranks)) || break
done
