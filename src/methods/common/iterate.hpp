#pragma once

#include "methods/common/task.hpp"

namespace spca {

/// Runs a method's loop: from `start()`, it applies `step` to the state until `is_done`. It reports progress, and
/// keeps the state after each step so that a checkpoint can resume there. `name` and the state's `fields` are part of
/// the checkpoint format.
template <class Start, class IsDone, class Step>
auto iterate(const Run& run, const std::string& name, Start&& start, IsDone&& is_done, Step&& step) {
  Frame frame(run.journal(), name);
  decltype(start()) state;
  if (!frame.restore(state)) state = start();
  for (Index steps = 1; !is_done(state); ++steps) {
    step(state);
    frame.step(state);
    run.monitor.report_iteration(steps);
  }
  return state;
}

}  // namespace spca
