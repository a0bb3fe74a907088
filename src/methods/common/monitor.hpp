#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <utility>

#include "core/profile.hpp"
#include "core/stopwatch.hpp"
#include "parallel/communicator.hpp"
#include "parallel/journal.hpp"
#include "spca/methods/result.hpp"

namespace spca {

/// A run's link to its caller.
class Monitor {
 public:
  Monitor() = default;
  Monitor(const Communicator& comm, ProgressCallback progress)
      : progress_(comm.is_root() ? std::move(progress) : nullptr) {}

  /// Since the run began, with those of the runs that it resumes.
  double seconds() const { return earlier_seconds_ + clock_.seconds(); }

  Journal& journal() { return journal_; }
  void resume(Journal::Records records, double earlier_seconds) {
    if (const auto found = records.find(kProofSecondsKey); found != records.end())
      unpack(found->second.shared, proof_seconds_);
    journal_.keep(std::move(records));
    earlier_seconds_ = earlier_seconds;
  }
  /// What a checkpoint stores.
  const Journal::Records& records() {
    journal_.annotate(kProofSecondsKey, pack(proof_seconds()));
    return journal_.records();
  }

  /// The part of seconds() that proofs have taken.
  double proof_seconds() const { return proof_seconds_ + (proof_clock_ ? proof_clock_->seconds() : 0); }
  /// Runs `prove`, and counts its time as the proofs'.
  template <class Prove>
  void time_proof(Prove&& prove) {
    const ProfiledStage stage("proofs");
    proof_clock_.emplace();
    prove();
    proof_seconds_ = proof_seconds();
    proof_clock_.reset();
  }

  /// A stretch of the run, as fractions of the whole.
  struct Span {
    double start = 0;
    double end = 1;

    double at(double fraction) const { return start + (end - start) * fraction; }
  };

  /// While it lives, all progress lies within this share of what is left of the current step.
  class Part {
   public:
    Part(Monitor& monitor, double share) : monitor_(monitor), outer_part_(monitor.part_), outer_step_(monitor.step_) {
      monitor.part_ =
          monitor.step_ = {monitor.done_, Span{monitor.done_, std::max(monitor.step_.end, monitor.done_)}.at(share)};
      monitor.report(0);
    }
    ~Part() {
      monitor_.done_ = std::max(monitor_.done_, std::exchange(monitor_.part_, outer_part_).end);
      monitor_.step_ = outer_step_;
    }
    Part(const Part&) = delete;
    Part& operator=(const Part&) = delete;

   private:
    Monitor& monitor_;
    Span outer_part_;
    Span outer_step_;
  };

  /// Starts step `done` + 1 of the `total` in the current part.
  void begin(std::string stage, Index done, Index total) {
    stage_ = std::move(stage);
    step_ = {part_.at(static_cast<double>(done) / static_cast<double>(total)),
             part_.at(static_cast<double>(done + 1) / static_cast<double>(total))};
    report(0);
  }

  /// `fraction` of the current step is done. A loop that starts again does not take the progress back.
  void report(double fraction) {
    done_ = std::clamp(step_.at(fraction), done_, 1.0);
    if (progress_ && !stage_.empty()) progress_({stage_, done_});
  }

  /// For the passes that prepare the data, whose number is not known. Each takes a share of what is left.
  ProgressCallback for_passes() {
    return [this](const Progress& within) {
      constexpr double kShareOfPass = 0.2;
      if (std::exchange(stage_, within.stage) != within.stage) pass_ = {done_, Span{done_, 1}.at(kShareOfPass)};
      report(pass_.at(within.fraction));
    };
  }

  /// For the last pass, which takes all that is left, and may outlive this.
  ProgressCallback for_last_pass() const {
    if (!progress_) return nullptr;
    return [progress = progress_, rest = Span{done_, 1}](const Progress& within) {
      progress({within.stage, rest.at(within.fraction)});
    };
  }

  /// For loops of unknown length: the bar slows as they go on.
  void report_iteration(Index iteration) { report(1 - 20 / (20 + static_cast<double>(iteration))); }

 private:
  static constexpr const char* kProofSecondsKey = "proof seconds";

  Stopwatch clock_;
  std::optional<Stopwatch> proof_clock_;
  double proof_seconds_ = 0;
  double earlier_seconds_ = 0;
  Journal journal_;
  ProgressCallback progress_;
  std::string stage_;
  Span part_;
  Span step_;
  Span pass_;
  double done_ = 0;
};

}  // namespace spca
