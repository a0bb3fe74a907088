#include "session/launch.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <optional>
#include <string>

namespace spca {
namespace {

std::optional<Index> number_in(const char* variable) {
  const char* text = std::getenv(variable);
  return text == nullptr ? std::nullopt : std::optional<Index>(std::strtoll(text, nullptr, 10));
}

bool has_terminal() {
  const int terminal = open("/dev/tty", O_RDONLY | O_NONBLOCK);
  if (terminal >= 0) close(terminal);
  return terminal >= 0;
}

/// The shell of `srun --pty` passes on the variables of its own step. The tasks of an srun that is typed there inherit
/// SLURM_PTY_PORT too, but have no terminal.
bool is_typed_in_slurm_shell(bool has_process_manager) {
  const std::optional<Index> task = number_in("SLURM_TASK_PID");
  if (!number_in("SLURM_PTY_PORT") || task == getpid() || !has_terminal()) return false;
  // A script that wraps each rank keeps it in the task's process group, and an interactive shell does not.
  return !has_process_manager || task != getpgrp();
}

/// A batch job inherits the variables of the step from which it was submitted. Only the title of the daemon that
/// started the script tells it from a task of that step.
bool is_in_batch_script() {
  const std::optional<Index> task = number_in("SLURM_TASK_PID");
  if (!task) return false;
  std::ifstream status("/proc/" + std::to_string(*task) + "/status");
  std::string word;
  while (status >> word && word != "PPid:") {
  }
  std::string title;
  if (status >> word) std::getline(std::ifstream("/proc/" + word + "/cmdline"), title);
  return title.starts_with("slurmstepd") && title.find(".batch]") != std::string::npos;
}

}  // namespace

Launch Launch::of_this_process() {
  // mpirun's ranks also carry the variables of the SLURM step that its daemons run in.
  if (const auto ranks = number_in("OMPI_COMM_WORLD_SIZE")) {
    return {true, *ranks, number_in("OMPI_COMM_WORLD_RANK").value_or(0) == 0};
  }
  const std::optional<Index> rank = number_in("PMIX_RANK") ? number_in("PMIX_RANK") : number_in("PMI_RANK");
  if (is_typed_in_slurm_shell(rank.has_value())) return {};
  const Index tasks = is_in_batch_script() ? 1 : number_in("SLURM_STEP_NUM_TASKS").value_or(1);
  if (rank) return {true, number_in("PMI_SIZE").value_or(tasks), *rank == 0};
  return {false, tasks, tasks == 1 || number_in("SLURM_PROCID").value_or(0) == 0};
}

}  // namespace spca
