#pragma once

#include "command.hpp"

// What the commands that solve share.
namespace spca::cli {

/// From now on SIGUSR1 asks a run with a checkpoint to stop, and does nothing to any other.
void catch_stop_signal();

/// The run's settings, tied to the console and the signal. It sets the threads, and checks the checkpoint's path.
RunSettings run_settings(const Invocation& call);

/// Reads the input, runs `solve`, and saves the result. The checkpoint goes only once the result is safe.
std::pair<Data, Result> solve_and_save(const Invocation& call,
                                       Result (*solve)(const Data&, const FitOptions&, const RunSettings&));

}  // namespace spca::cli
