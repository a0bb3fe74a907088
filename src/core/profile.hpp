#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/stopwatch.hpp"

namespace spca {

/// What one rank has spent.
struct Tallies {
  double seconds = 0;
  double passes = 0;
  double bytes_read = 0;
  double collectives = 0;
  double bytes_sent = 0;
};

/// While it lives, it charges what this thread spends to the innermost ProfiledStage.
class Profile {
 public:
  using ByStage = std::map<std::string, Tallies>;

  Profile();
  ~Profile() { active_ = outer_; }
  Profile(const Profile&) = delete;
  Profile& operator=(const Profile&) = delete;

  /// Null if there is none.
  static Profile* active() { return active_; }
  Tallies& current() { return tallies_[current_]; }
  /// Returns the stage that it leaves.
  std::string switch_to(std::string stage);
  void catch_up() { switch_to(current_); }
  const ByStage& by_stage() const { return tallies_; }
  /// The stages, as they were first met.
  const std::vector<std::string>& order() const { return order_; }

 private:
  static inline thread_local Profile* active_ = nullptr;

  Profile* outer_;
  std::string current_ = "other";
  std::vector<std::string> order_{current_};
  ByStage tallies_;
  Stopwatch clock_;
  double bytes_read_;
};

/// Marks a stage of the work for as long as it lives. Without a profile it costs one test.
class ProfiledStage {
 public:
  explicit ProfiledStage(std::string_view name) {
    if (profile_ != nullptr) outer_ = profile_->switch_to(std::string(name));
  }
  ~ProfiledStage() {
    if (profile_ != nullptr) profile_->switch_to(std::move(outer_));
  }
  ProfiledStage(const ProfiledStage&) = delete;
  ProfiledStage& operator=(const ProfiledStage&) = delete;

 private:
  Profile* profile_ = Profile::active();
  std::string outer_;
};

inline void tally(double Tallies::*kind, double amount = 1) {
  if (Profile* profile = Profile::active()) profile->current().*kind += amount;
}

}  // namespace spca
