#include "methods/search/problem.hpp"

#include <algorithm>

namespace spca {

Indices SearchProblem::candidates() const {
  Indices units;
  if (constraints.has_groups()) {
    Indices live;
    const auto varies = [&](Index i) { return a.partition().owns(i) && a.norm_of(i) > 0; };
    for (const Indices& group : constraints.groups) live.push_back(std::ranges::count_if(group, varies));
    a.comm().allreduce_sum(live);
    units = index_range(std::ssize(live));
    std::erase_if(units, [&](Index unit) { return live[unit] == 0; });
  } else {
    units = a.comm().allgatherv(a.own_live());
  }
  std::erase_if(units, [&](Index unit) { return constraints.is_required(unit); });
  return units;
}

DataMatrix SearchProblem::usable() const {
  DataMatrix grouped = a;
  if (!constraints.has_groups()) return grouped;
  Indices ungrouped;
  std::ranges::set_difference(a.own_live(), constraints.variables_of(index_range(std::ssize(constraints.groups))),
                              std::back_inserter(ungrouped));
  grouped.exclude(ungrouped);
  return grouped;
}

SearchProblem problem_of(const DataMatrix& a, const Task& task) {
  const FitOptions& options = task.options;
  return {a,
          task.constraints_or_none(),
          task.k,
          1,
          task.signs(),
          options.robust ? Loss::absolute : Loss::variance,
          options.shared_support};
}

SearchProblem shared_support_problem(const DataMatrix& a, const Run& run) {
  SearchProblem problem = problem_of(a, task_for(run, a, 0));
  problem.dimensions = component_count(run.options);
  return problem;
}

Schedule schedule_of(const Task& task) {
  return {task.monitor,
          task.random(),
          task.options.tolerance,
          task.stop_rule(0).max_iterations,
          task.options.starts.value_or(kDefaultStarts),
          task.earlier_variance,
          task.only_start};
}

}  // namespace spca
