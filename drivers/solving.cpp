#include "solving.hpp"

#include <sched.h>

#include <atomic>
#include <csignal>
#include <filesystem>

#include "input.hpp"
#include "spca/process.hpp"
#include "world.hpp"

namespace spca::cli {
namespace {

std::atomic<bool> stop_was_signalled = false;

int usable_cores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : CPU_SETSIZE;
}

void check_checkpoint_path(const Arguments& arguments, const std::string& checkpoint) {
  namespace fs = std::filesystem;
  Names others = input_files(arguments);
  others.push_back(arguments.required("output"));
  std::error_code ignored;
  const auto resolved = [&](const std::string& file) {
    return fs::weakly_canonical(fs::absolute(file, ignored), ignored);
  };
  const auto is_same = [&](const std::string& other) {
    return !resolved(other).empty() && resolved(other) == resolved(checkpoint);
  };
  if (on_any_rank(is_root() && std::ranges::any_of(others, is_same)))
    refuse("the checkpoint {} is also an input or the output; name another file", checkpoint);
  check_output(MPI_COMM_WORLD, checkpoint, others);
}

}  // namespace

void catch_stop_signal() {
  struct sigaction action {};
  action.sa_handler = [](int /*signal*/) { stop_was_signalled = true; };
  action.sa_flags = SA_RESTART;
  sigaction(SIGUSR1, &action, nullptr);
}

RunSettings run_settings(const Invocation& call) {
  check_settings(call.settings(), call.command);
  RunSettings run = call.settings().run;
  const int threads = run.execution.threads;
  if (on_any_rank(threads > usable_cores())) {
    call.console.warn({fmt::format(
        "a rank has fewer than {0} cores; give mpirun --map-by slot:PE={0}, or srun --cpus-per-task={0}", threads)});
  }
  process::set_blas_threads(threads);
  if (!run.checkpoint.path.empty()) {
    check_checkpoint_path(call.arguments, run.checkpoint.path);
  } else if (call.arguments.has("checkpoint-interval")) {
    refuse("--checkpoint-interval needs --checkpoint");
  }
  run.checkpoint.stop_requested = [] { return stop_was_signalled.load(); };
  run.checkpoint.keep = true;
  run.hold_scores = run.hold_sample_names = false;
  run.progress = call.console.progress_callback();
  run.notify = [&call](const std::string& text) { call.console.notice(text); };
  return run;
}

std::pair<Data, Result> solve_and_save(const Invocation& call,
                                       Result (*solve)(const Data&, const FitOptions&, const RunSettings&)) {
  check_settings(call.settings(), call.command);
  const std::string output = checked_output(call);
  RunSettings run = run_settings(call);
  const Data data = open_input(call, call.settings().reading, run);
  run.preprocessing.missing = missing_policy(call, data);
  run.checkpoint.seconds_spent = call.console.seconds();
  Result result = solve(data, call.settings().fit, run);
  result.command = call.command_line;
  result.options = call.arguments.options();
  std::ranges::move(save(MPI_COMM_WORLD, result, output), std::back_inserter(result.warnings));
  warn_if_named_as_table(call, output);
  std::error_code ignored;
  if (is_root() && !run.checkpoint.path.empty())
    std::filesystem::remove(std::filesystem::canonical(run.checkpoint.path, ignored), ignored);
  return {data, std::move(result)};
}

}  // namespace spca::cli
