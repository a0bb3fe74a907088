#include "io/results/checkpoint.hpp"

#include <algorithm>
#include <filesystem>

#include "core/profile.hpp"

namespace spca {

Checkpoint::Checkpoint(const Dataset& data, CheckpointOptions options, RunIdentity identity, Monitor& monitor)
    : comm_(data.comm),
      options_(std::move(options)),
      identity_(std::move(identity)),
      monitor_(monitor),
      clock_(options_.seconds_spent) {
  std::optional<SavedRun> saved = read_checkpoint(comm_, options_.path, identity_, data.partition);
  has_resumed_ = saved.has_value();
  SavedRun run = std::move(saved).value_or(SavedRun{});
  monitor_.resume(std::move(run.records), run.seconds);
  last_save_ = last_poll_ = clock_.seconds();
  comm_.set_interrupter(this);
}

bool Checkpoint::must_stop() const {
  if (options_.stop_requested && options_.stop_requested()) return true;
  // A run that stopped before it had added a step would be requeued for ever.
  if (!options_.wall_time || monitor_.journal().new_steps() == 0) return false;
  const double margin = 2 * longest_gap_ + std::min(0.05 * *options_.wall_time, 60.0);
  return last_poll_ + margin >= *options_.wall_time;
}

bool Checkpoint::is_wanted() {
  const double now = clock_.seconds();
  longest_gap_ = std::max(longest_gap_, now - last_poll_);
  last_poll_ = now;
  return must_stop() || (has_news() && now - last_save_ >= options_.interval);
}

void Checkpoint::save() {
  const ProfiledStage stage("checkpoints");
  write_checkpoint(comm_, options_.path, identity_, monitor_.seconds(), monitor_.records());
  saved_steps_ = monitor_.journal().new_steps();
  last_save_ = clock_.seconds();
}

void Checkpoint::interrupt() {
  const bool stops = comm_.allreduce_or(must_stop());
  save();
  if (stops) throw Stopped(fmt::format("the progress is saved in {}; the same command resumes", options_.path));
}

void Checkpoint::finish() {
  comm_.set_interrupter(nullptr);
  if (has_news()) save();
}

void remove_checkpoint(const Communicator& comm, const CheckpointOptions& options) {
  comm.agree_on_root([&] {
    std::error_code ignored;
    if (!options.path.empty()) std::filesystem::remove(std::filesystem::canonical(options.path, ignored), ignored);
  });
}

}  // namespace spca
