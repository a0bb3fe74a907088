#pragma once

#include "io/results/checkpoint_file.hpp"
#include "methods/common/monitor.hpp"
#include "spca/io/checkpoint_options.hpp"

namespace spca {

/// While it lives, it saves the monitor's journal when that is due, and stops the run when it must.
class Checkpoint final : private Interrupter {
 public:
  /// Loads the file, if there is one. Collective.
  Checkpoint(const Dataset& data, CheckpointOptions options, RunIdentity identity, Monitor& monitor);
  ~Checkpoint() override { comm_.set_interrupter(nullptr); }
  Checkpoint(const Checkpoint&) = delete;
  Checkpoint& operator=(const Checkpoint&) = delete;

  bool has_resumed() const { return has_resumed_; }
  /// Ends the interruptions, and saves what is new, so that a failure to write the result loses nothing.
  void finish();

 private:
  bool is_wanted() override;
  void interrupt() override;
  bool must_stop() const;
  bool has_news() const { return monitor_.journal().new_steps() > saved_steps_; }
  void save();

  Communicator comm_;
  CheckpointOptions options_;
  RunIdentity identity_;
  Monitor& monitor_;
  Stopwatch clock_;
  bool has_resumed_ = false;
  Index saved_steps_ = 0;
  double last_save_ = 0;
  double last_poll_ = 0;
  double longest_gap_ = 0;  ///< Between polls, saves included.
};

/// Collective.
void remove_checkpoint(const Communicator& comm, const CheckpointOptions& options);

}  // namespace spca
