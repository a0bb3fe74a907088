#pragma once

#include "spca/data/options.hpp"
#include "spca/io/checkpoint_options.hpp"
#include "spca/methods/result.hpp"

namespace spca {

/// All that surrounds the method.
struct RunSettings {
  Preprocessing preprocessing = {};
  Execution execution = {};
  CheckpointOptions checkpoint = {};
  ProgressCallback progress = {};
  /// Told, on rank 0, what a user may like to know at once, such as that the run resumes.
  std::function<void(const std::string&)> notify = {};
  /// If false, the tall route leaves the scores to `save`, which streams them to its file.
  bool hold_scores = true;
  /// Asked often, on every rank. Once it is true on any, the run saves its checkpoint if it has one, and throws
  /// Stopped.
  std::function<bool()> cancelled = {};
  /// If false too, as `hold_scores` is, the samples' names go to `save` in the same way, and a rank holds only a share.
  bool hold_sample_names = true;
};

}  // namespace spca
