#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/bytes.hpp"
#include "core/stopwatch.hpp"
#include "parallel/partition.hpp"

namespace spca {

/// Gives each entry of these vectors, wherever it is, to its owner. Collective.
void redistribute(const Communicator& comm, std::span<SparseVector* const> vectors, const Partition& partition);

/// The work that a run has finished, for a checkpoint to store. A resumed run starts from the top, and each loop
/// finds its last step here, under the names of the frames that enclose it. All ranks make the same calls.
class Journal {
 public:
  struct Record {
    Bytes shared;                      ///< The same on every rank.
    std::vector<SparseVector> spread;  ///< This rank's parts.
  };
  using Records = std::map<std::string, Record>;

  static Journal& unkept() {
    static Journal journal;
    return journal;
  }

  /// Until this is called, nothing is recorded.
  void keep(Records earlier) {
    records_ = std::move(earlier);
    is_kept_ = true;
  }
  bool is_kept() const { return is_kept_; }
  const Records& records() const { return records_; }
  /// Stores a value outside all frames. Only rank 0's is saved.
  void annotate(const std::string& key, Bytes value) { records_[key] = {std::move(value), {}}; }
  /// Spreads the records' vectors for work on a matrix with this partition. Collective.
  void repartition(const Communicator& comm, const Partition& partition);
  /// The annotation of a run whose first checkpoint had format 1.
  static constexpr const char* kFormatOneKey = "format 1";
  bool began_in_format_1() const { return records_.contains(kFormatOneKey); }

  /// Steps that this run has added.
  Index new_steps() const { return new_steps_; }

 private:
  friend class Frame;

  struct Scope {
    std::string key;
    std::map<std::string, Index> uses = {};  ///< Tells apart inner frames of one name.
  };

  bool is_kept_ = false;
  Records records_;
  std::vector<Scope> scopes_{Scope{}};
  Index new_steps_ = 0;
};

/// A loop's place in the journal. Its name must tell it from any other loop that could stand in its place. Its state
/// must mean the same on any number of ranks, so data over the variables goes in SparseVectors. Names and states are
/// part of the checkpoint format.
class Frame {
 public:
  Frame(Journal& journal, const std::string& name);
  /// Without a journal, it keeps nothing.
  Frame(Journal* journal, const std::string& name) : Frame(journal != nullptr ? *journal : Journal::unkept(), name) {}
  ~Frame();
  Frame(const Frame&) = delete;
  Frame& operator=(const Frame&) = delete;

  bool is_kept() const { return journal_.is_kept(); }

  /// Sets the state to that of the last step, and returns false if there is none.
  template <class... T>
  bool restore(T&... state) {
    const auto found = journal_.records_.find(key_);
    if (found == journal_.records_.end()) return false;
    Unpacker(found->second.shared, &found->second.spread)(state...);
    may_repeat_ = true;
    return true;
  }

  /// Records the state, and forgets the inner frames that led to it.
  template <class... T>
  void step(const T&... state) {
    if (!is_kept()) return;
    update(state...);
    forget_inner_frames();
  }

  /// Records the state alone.
  template <class... T>
  void update(const T&... state) {
    if (!is_kept()) return;
    Journal::Record record;
    Packer packer(&record.spread);
    packer(state...);
    record.shared = packer.take();
    store(std::move(record));
  }

  /// Records something that is no progress.
  template <class... T>
  void note(const T&... state) {
    may_repeat_ = true;
    update(state...);
  }

 private:
  void store(Journal::Record record);
  void forget_inner_frames();

  Journal& journal_;
  std::string key_;
  bool may_repeat_ = false;  ///< The first step after a restore may be the one that was restored.
};

/// Spaces the steps of a loop whose state is dear to record, so that they take a twentieth of the time at most.
class StepSpacer {
 public:
  /// Collective.
  bool is_due(const Communicator& comm, const Frame& frame) const {
    constexpr double kLeastSeconds = 0.1;
    return frame.is_kept() && comm.allreduce_or(since_step_.seconds() > std::max(kLeastSeconds, 20 * step_seconds_));
  }

  void take(const std::function<void()>& step) {
    const Stopwatch clock;
    step();
    step_seconds_ = clock.seconds();
    since_step_ = Stopwatch();
  }

 private:
  Stopwatch since_step_;
  double step_seconds_ = 0;
};

/// The value of `compute`, which a resumed run does not compute again.
template <class AnyJournal, class Compute>
auto remembered(AnyJournal&& journal, const std::string& name, Compute&& compute) {
  Frame frame(journal, name);
  decltype(compute()) value{};
  if (frame.restore(value)) return value;
  value = compute();
  frame.step(value);
  return value;
}

}  // namespace spca
