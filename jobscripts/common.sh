# shellcheck shell=bash
# Sourced by the job scripts: starts spca, and requeues a job that it has stopped.
# shellcheck source=jobscripts/site.sh
source "${SPCA_SITE:-$(dirname "${BASH_SOURCE[0]}")/site.sh}"

# Usage: become_spca RANKS ARGUMENT...   Replaces this shell, so run it in a subshell.
become_spca() {
  local cores=${SLURM_CPUS_PER_TASK:-1}
  case $SPCA_LAUNCHER in
    srun) exec srun --mpi="$SPCA_SRUN_MPI" --ntasks="$1" --nodes="1-${SLURM_JOB_NUM_NODES:-1}" \
      --cpus-per-task="$cores" --kill-on-bad-exit "$SPCA" "${@:2}" ;;
    mpirun)
      ((cores == 1)) || exec mpirun -n "$1" --bind-to none "$SPCA" "${@:2}"
      exec mpirun -n "$1" "$SPCA" "${@:2}"
      ;;
  esac
  echo "SPCA_LAUNCHER is '$SPCA_LAUNCHER'; set it to mpirun or srun" >&2
  exit 2
}

ranks=${SLURM_NTASKS:-${SLURM_JOB_NUM_NODES:-1}}

# Usage: wait_through_warnings PID   A signal ends a wait, but not the process. The trap sets `woken`.
wait_through_warnings() {
  local status woken=yes
  while [[ $woken ]]; do
    woken='' status=0
    wait "$1" || status=$?
  done
  return "$status"
}

requeue_this_job() {
  # One task of an array has the number of the whole array.
  local job=$SLURM_JOB_ID
  [[ -z ${SLURM_ARRAY_JOB_ID:-} ]] || job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
  echo "Requeueing job $job" >&2
  scontrol requeue "$job" || return
  # SLURM now ends this script. Were it to exit first, its code could be taken for the job's failure.
  sleep 60
}

# Usage: run_to_the_end fit|path ARGUMENT...
# SLURM warns this shell with SIGUSR1; spca saves and exits with 75; and the job goes back in the queue.
run_to_the_end() {
  local checkpoint=(--checkpoint "spca-${SLURM_JOB_ID:-$$}.checkpoint") argument scratch copier
  local launcher='' status=0 warned=''
  for argument in "$@"; do
    [[ $argument != --checkpoint && $argument != --checkpoint=* ]] || checkpoint=()
  done
  trap 'warned=yes woken=yes; kill -USR1 "$launcher" 2>/dev/null || true' USR1
  scratch=$(mktemp -d)
  mkfifo "$scratch/pipe"
  (trap '' USR1 && exec tee "$scratch/messages" <"$scratch/pipe" >&2) &
  copier=$!
  become_spca "$ranks" "$@" "${checkpoint[@]}" 2>"$scratch/pipe" &
  launcher=$!
  [[ -z $warned ]] || kill -USR1 "$launcher" 2>/dev/null || true
  wait_through_warnings "$launcher" || status=$?
  wait_through_warnings "$copier" || echo "Some of spca's messages may be lost" >&2
  # When one rank exits with 75, srun kills the rest, and may report their signal in place of that code.
  if ((status != 0)) && grep -q 'spca: stopped early: ' "$scratch/messages"; then status=75; fi
  rm -r "$scratch"
  # A warning that comes while the ranks are starting kills them.
  [[ $status == 75 || ($warned && $status -gt 128) ]] || return "$status"
  ((${SLURM_RESTART_COUNT:-0} >= SPCA_MAX_REQUEUES)) || requeue_this_job
  return 75
}
