#pragma once

#include <optional>
#include <string>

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
    proof_clock_.emplace();
    prove();
    proof_seconds_ = proof_seconds();
    proof_clock_.reset();
  }

  /// Starts step `done` + 1 of `total`.
  void begin(std::string stage, Index done, Index total) {
    stage_ = std::move(stage);
    share_ = 1 / static_cast<double>(total);
    start_ = static_cast<double>(done) * share_;
    report(0);
  }

  /// `fraction` of the current step is done.
  void report(double fraction) const {
    if (progress_) progress_({stage_, start_ + share_ * fraction});
  }

  /// For loops of unknown length: the bar slows as they go on.
  void report_iteration(Index iteration) const { report(1 - 20 / (20 + static_cast<double>(iteration))); }

 private:
  static constexpr const char* kProofSecondsKey = "proof seconds";

  Stopwatch clock_;
  std::optional<Stopwatch> proof_clock_;
  double proof_seconds_ = 0;
  double earlier_seconds_ = 0;
  Journal journal_;
  ProgressCallback progress_;
  std::string stage_;
  double start_ = 0;
  double share_ = 1;
};

}  // namespace spca
