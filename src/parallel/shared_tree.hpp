#pragma once

#include <functional>

#include "parallel/deadline.hpp"

// Depth-first branch and bound, shared among the ranks. Each has a stack of open nodes, and works on it in slices.
namespace spca {

/// Each idle rank gets the oldest node, and so the largest, of a busy one. Returns whether any work is left.
template <class Node>
bool share_nodes(const Communicator& comm, std::vector<Node>& stack) {
  const Index idle = comm.allreduce_sum(Index{stack.empty()});
  if (idle == 0 || idle == comm.size()) return idle == 0;
  Indices before{Index{stack.empty()}, Index{stack.size() > 1}};
  comm.exscan_sum(before);
  std::vector<Node> given;
  if (stack.size() > 1 && before[1] < idle) {
    given.push_back(std::move(stack.front()));
    stack.erase(stack.begin());
  }
  given = comm.allgatherv(given);
  if (stack.empty() && before[0] < std::ssize(given)) stack.push_back(std::move(given[before[0]]));
  return true;
}

/// Gives all ranks the value of the first that has the highest score.
template <class T>
void bcast_best(const Communicator& comm, T& value, double score) {
  const double best = comm.allreduce_max(score);
  comm.bcast(value, static_cast<int>(comm.allreduce_min(score == best ? comm.rank() : comm.size())));
}

struct TreeWork {
  /// Works on this rank's stack for about so many seconds, and sends no message.
  std::function<void(double seconds)> work;
  /// Shares the best answer, and returns whether to go on.
  std::function<bool()> exchange;
  /// Records the stacks for a checkpoint, at growing intervals. It may be empty.
  std::function<void()> keep = {};
};

/// Returns whether the tree is finished.
template <class Node>
bool search_shared_tree(std::vector<Node>& stack, const Deadline& deadline, const TreeWork& tree) {
  constexpr double kSecondsBetweenRecords = 2;
  double last_kept = 0;
  for (double slice = 2e-4;; slice = std::min(1.3 * slice, 0.02)) {
    tree.work(slice);
    const bool goes_on = tree.exchange();
    const bool is_finished = !share_nodes(deadline.comm(), stack);
    if (const double now = tree.keep ? deadline.elapsed() : 0;
        now > last_kept + std::min(2 * last_kept, kSecondsBetweenRecords)) {
      tree.keep();
      last_kept = now;
    }
    if (is_finished || !goes_on || deadline.passed()) return is_finished;
  }
}

}  // namespace spca
