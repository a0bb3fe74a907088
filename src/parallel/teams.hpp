#pragma once

#include <exception>
#include <functional>

#include "core/threads.hpp"
#include "core/thresholds.hpp"
#include "parallel/partition.hpp"
#include "spca/core/errors.hpp"

namespace spca {

/// The ranks in teams of neighbours, each of which works on a task of its own.
class Teams {
 public:
  /// As many as there are tasks, but so few that each can hold a copy of these bytes. Collective.
  Teams(const Communicator& all, Index tasks, Index bytes_of_copy = 0)
      : all_(all),
        count_(std::clamp<Index>(
            std::min(tasks, thresholds().team_bytes * all.size() / std::max<Index>(bytes_of_copy, 1)), 1, all.size())),
        own_(count_ == 1            ? all
             : count_ == all.size() ? Communicator()
                                    : Communicator(all.transport().split(static_cast<int>(index())))) {}

  const Communicator& all() const { return all_; }
  /// This rank's team.
  const Communicator& own() const { return own_; }
  Index count() const { return count_; }
  Index index() const { return all_.rank() * count_ / all_.size(); }

 private:
  Communicator all_;
  Index count_;
  Communicator own_;
};

/// Numbered tasks, whose values are taken in order as if they ran one after another. The teams work ahead, a task each.
template <class T>
class DealtTasks {
 public:
  /// `task` is collective in a team, and its value counts on the team's first rank.
  DealtTasks(const Teams& teams, Index end, std::function<T(Index)> task)
      : teams_(teams), end_(end), task_(std::move(task)) {}

  /// Collective over all the teams.
  T take(Index number) {
    if (teams_.count() == 1) return task_(number);
    if (number < first_ || number >= first_ + std::ssize(ready_)) work_from(number);
    return ready_[number - first_];
  }

  /// What the tasks depend on has changed.
  void forget() { ready_.clear(); }

 private:
  void work_from(Index first) {
    std::vector<T> own;
    std::exception_ptr failure;
    // A team has agreed on these two errors. Any other is one rank's, whose team would wait for it, and ends the job.
    try {
      if (first + teams_.index() < end_) own.push_back(task_(first + teams_.index()));
    } catch (const InputError&) {
      failure = std::current_exception();
    } catch (const RunError&) {
      failure = std::current_exception();
    }
    teams_.all().agree([&] {
      if (failure) std::rethrow_exception(failure);
    });
    ready_ = teams_.all().allgatherv(teams_.own().is_root() ? own : std::vector<T>());
    first_ = first;
    // A request to stop rides on this.
    teams_.all().allreduce_max(0.0);
  }

  const Teams& teams_;
  Index end_;
  std::function<T(Index)> task_;
  Index first_ = 0;
  std::vector<T> ready_;
};

/// The values of tasks that do not communicate. They are shared among the ranks and their threads. Collective.
template <class Task>
auto share_tasks(const Communicator& comm, Index threads, Index count, Task&& task) {
  const Partition shares = Partition::even(comm, count);
  std::vector<decltype(task(0))> own(shares.count());
  for_each_slice(static_cast<int>(std::clamp<Index>(shares.count(), 1, threads)), shares.count(),
                 [&](int /*slice*/, Index begin, Index end) {
                   for (Index i = begin; i < end; ++i) own[i] = task(shares.first() + i);
                 });
  return comm.allgatherv(own);
}

}  // namespace spca
