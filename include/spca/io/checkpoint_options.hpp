#pragma once

#include <functional>
#include <optional>
#include <string>

namespace spca {

/// With a path, a run saves its progress there, and resumes from what it finds there, on any number of ranks.
struct CheckpointOptions {
  std::string path;
  double interval = 60;             ///< Seconds between saves.
  std::optional<double> wall_time;  ///< Save and throw Stopped before this many seconds have passed.
  /// Asked often, on every rank. Once it is true on any, the run saves and throws Stopped.
  std::function<bool()> stop_requested;
  double seconds_spent = 0;  ///< Of the wall time, before the call.
  bool keep = false;         ///< Leave the file when the run ends, for a caller that has yet to store the result.
};

}  // namespace spca
